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

// device describes the request's browser, which runs on platform.
func (p *Provider) device(v *loginRequest, platform upstream.Platform) upstream.Device {
	agent := v.r.UserAgent()
	return upstream.Device{
		Platform: platform, UserAgent: strings.ToValidUTF8(agent[:min(len(agent), maxUserAgent)], ""),
		PageURL: p.pageURL(v), ReturnLink: v.Client.AppReturnLink, NativeClient: v.Client.ApplicationType == "native",
	}
}

// describeDevice adds a description of the browser to choice, for a service that uses it to judge risk. It also sets a
// long-lived cookie, so that the browser has the same device id next time.
func (p *Provider) describeDevice(v *loginRequest, choice *login.Choice) {
	secret := cmp.Or(p.cookies.get(v.r, deviceCookie, ""), seal.NewSecret())
	p.cookies.set(v.w, deviceCookie, "", secret)
	choice.Device = p.device(v, upstream.PlatformOf(v.r.UserAgent(), choice.Touch))
	choice.DeviceID = seal.Text(seal.Hash(secret))
}
