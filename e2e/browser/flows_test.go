package browser

import (
	"cmp"
	"net/url"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestFlowsOnADesktop(t *testing.T)    { testFlows(t, desktop) }
func TestFlowsOnAPhone(t *testing.T)      { testFlows(t, android) }
func TestFlowsWithoutScript(t *testing.T) { testFlows(t, noScript) }

func testFlows(t *testing.T, d device) {
	s := newFixture(t, harness.Options{})
	for _, c := range []struct{ method, mode, typed, amr string }{
		{"bankid-direct", "qr", "", "bankid-otherunit"},
		{"bankid-direct", "app", "", "bankid"},
		{"bankid", "qr", "", "bankid-otherunit"},
		{"bankid", "app", "", "bankid"},
		{"bankid-phone", "push", "900101-2385", "bankid-phone"},
		{"freja", "qr", "", "freja"},
		{"freja", "app", "", "freja"},
		{"freja-email", "push", " Ett@Example.se ", "freja"},
		{"freja-orgid", "qr", "", "freja-orgid"},
	} {
		s.run(t, c.method+" by "+c.mode, func(t *testing.T) {
			l := s.begin(newBrowser(t, d), shop)
			l.follow("[data-method=" + c.method + "]")
			first := map[bool]string{false: "qr", true: "app"}[d.touch]
			if c.mode == "push" {
				l.fill("#identifier", c.typed).follow("#submit-identifier")
			} else if l.see("[data-mode=" + first + "]"); c.mode != first {
				l.switchDevice(c.mode)
			}
			l.see("[data-mode=" + c.mode + "][data-stage=waiting]")
			waiting := l.text("#status")

			order := l.inApp(control.Open)
			if c.mode != "push" {
				l.see("[data-stage=approving]")
				if l.text("#status") == waiting || l.shows("#qr, #app-link, #extend") {
					t.Errorf("the app has the order, but the page says: %s", l.text("main"))
				}
			}
			s.act(t, control.Action{Do: control.Approve, ID: order.ID})
			l.succeeds(c.amr)
			if polls := l.countRequests("/status"); d.noScript && polls > 0 {
				t.Errorf("a script ran, and polled %d times", polls)
			}
		})
	}
	s.run(t, "bankid by redirect", func(t *testing.T) {
		l := s.begin(newBrowser(t, d), shop)
		l.follow("[data-method=bankid-redirect]")
		l.approveAtVendor().succeeds("bankid")
	})
}

func TestAPushToTheWrongAddressCanBeSentAgain(t *testing.T) {
	s := newFixture(t, harness.Options{})
	l := s.beginWith(newBrowser(t, android), "freja-email")
	l.fill("#identifier", "nobody@example.se").follow("#submit-identifier").see("[data-mode=push]")
	l.follow("#retry").fill("#identifier", "ett@example.se").follow("#submit-identifier")
	if link := l.attribute("#app-link", "href"); link != "frejaeid://" {
		t.Errorf("the link is %s, want one that only opens the app", link)
	}
	l.approve().succeeds("freja")
}

func TestAnAppOnAnotherDeviceLeadsToTheQRCode(t *testing.T) {
	s := newFixture(t, harness.Options{})
	l := s.beginWith(newBrowser(t, android), "bankid-checked")
	s.act(t, control.Action{Do: control.Approve, Link: l.attribute("#app-link", "href"), DeviceIP: "192.0.2.10"})
	l.see("[data-reason=wrong_device]").follow("#switch-device")
	l.approve().succeeds("bankid-otherunit")
}

// switchDevice changes between the QR code and the app link. Without script, a click can fall between two reloads.
func (l *login) switchDevice(to string) {
	l.t.Helper()
	harness.Eventually(l.t, "the other way to start", func() bool {
		return l.shows("[data-mode="+to+"]") || l.follow("#switch-device").shows("[data-mode="+to+"]")
	})
}

// docs/guides/mobile-apps.md says where each of these browsers comes back to.
func TestAppLinksLeadBackToTheSameBrowser(t *testing.T) {
	const (
		bankIDScheme, bankIDSite = "bankid:///?", "https://app.bankid.com/?"
		frejaScheme, frejaSite   = "frejaeid://bindUserToTransaction?", "https://app.prod.frejaeid.com/freja?"
	)
	s := newFixture(t, harness.Options{})
	phone := func(userAgent string) device {
		return device{userAgent: userAgent, width: 390, height: 740, touch: true}
	}
	for _, c := range []struct {
		name, client        string
		device              device
		bankID, freja, back string
	}{
		{"computer", shop, desktop, bankIDScheme, frejaScheme, ""},
		{"Android", shop, android, bankIDSite, frejaSite, ""},
		{"Safari", shop, iPhone, bankIDSite, frejaSite, "PAGE#returned"},
		{"iPad", shop, phone("Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7)" + webKit + "Version/18.6 Safari/605.1.15"), bankIDSite, frejaSite, "PAGE#returned"},
		{"Chrome on iOS", shop, phone(iOS + "CriOS/140.0 Mobile/15E148 Safari/604.1"), bankIDSite, frejaSite, "googlechromes://"},
		{"Firefox on iOS", shop, phone(iOS + "FxiOS/143.0 Mobile/15E148 Safari/605.1.15"), bankIDSite, frejaSite, "firefox://"},
		{"Opera on iOS", shop, phone(iOS + "Version/18.6 Mobile/15E148 Safari/604.1 OPX/3.1"), bankIDSite, frejaSite, ""},
		{"an app's own browser", shop, phone(iPhone.userAgent + " Line/15.1.0"), bankIDSite, frejaSite, ""},
		{"a native client", native, iPhone, bankIDSite, frejaSite, ""},
		{"inside an app", inApp, phone(iOS + "Mobile/15E148"), bankIDSite, frejaSite, inAppLink},
	} {
		s.run(t, c.name, func(t *testing.T) {
			l := s.begin(newBrowser(t, c.device), c.client)
			check := func(method, prefix, parameter, back string) {
				if l.follow("[data-method=" + method + "]"); !c.device.touch {
					l.follow("#switch-device")
				}
				link := l.attribute("#app-link[referrerpolicy=origin]", "href")
				parsed, err := url.Parse(link)
				assert.Check(t, err)
				back = strings.Replace(back, "PAGE", l.address(), 1)
				if !strings.HasPrefix(link, prefix) || parsed.Query().Get(parameter) != back {
					t.Errorf("the link is %s; want it to begin with %s and return to %q", link, prefix, back)
				}
			}
			check("bankid", c.bankID, "redirect", cmp.Or(c.back, "null"))
			l.follow("#choose")
			check("freja", c.freja, "originAppScheme", c.back)
		})
	}
}
