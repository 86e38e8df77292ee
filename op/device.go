package op

import (
	"cmp"
	"strings"

	"portvakt/internal/seal"
	"portvakt/op/internal/login"
	"portvakt/upstream"
)

// maxUserAgent bounds what a browser can have stored with its login.
const maxUserAgent = 512

// device describes the visit's browser, which runs on platform.
func (p *Provider) device(v *visit, platform upstream.Platform) upstream.Device {
	agent := v.r.UserAgent()
	return upstream.Device{
		Platform: platform, UserAgent: strings.ToValidUTF8(agent[:min(len(agent), maxUserAgent)], ""),
		PageURL: p.pageURL(v), ReturnLink: v.Client.AppReturnLink,
	}
}

// describeDevice adds the browser to choice, and gives it a lasting cookie, for a service that judges risk by them.
func (p *Provider) describeDevice(v *visit, choice *login.Choice) {
	secret := cmp.Or(p.cookies.get(v.r, deviceCookie, ""), seal.NewSecret())
	p.cookies.set(v.w, deviceCookie, "", secret)
	choice.Device, choice.DeviceID = p.device(v, upstream.PlatformOf(v.r.UserAgent(), choice.Touch)), seal.Text(seal.Hash(secret))
}
