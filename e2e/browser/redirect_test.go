package browser

import (
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/security"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/testonly/assert"
)

// eapiByPost is the simulators' EAPI account once more, with requests sent as forms.
func eapiByPost(sim *simulator.Simulator) string {
	_, rest, _ := strings.Cut(sim.Settings(), "  idfyed:\n")
	entry := "  idfyed-post:\n    request_method: post\n"
	for line := range strings.Lines(rest) {
		if !strings.HasPrefix(line, "    ") {
			break
		}
		entry += line
	}
	return entry
}

func TestEAPIReturnsByCrossSitePost(t *testing.T) {
	s := newFixture(t, harness.Options{Path: "/id"})
	for method, amr := range map[string]string{
		"eapi-bankid": "bankid", "eapi-otherunit": "bankid-otherunit", "eapi-norbankid": "norbankid",
		"eapi-telia": "telia", "eapi-diglias": "diglias",
	} {
		s.run(t, method, func(t *testing.T) {
			l := s.beginWith(newBrowser(t, desktop), method)
			l.approveAtVendor().succeeds(amr)
			if all, withCookie := l.countCrossSitePosts(""), l.countCrossSitePosts("portvakt"); all != 1 || withCookie != 0 {
				t.Errorf("%d cross-site POSTs, %d with our cookie; want one without", all, withCookie)
			}
		})
	}
	s.run(t, "request and response as forms", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "eapi-post", "response_mode", "form_post")
		l.approveAtVendor().see("p#response[data-method=POST]")
		l.succeeds("bankid")
	})
	s.run(t, "forms without script", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, noScript), "eapi-post", "response_mode", "form_post")
		l.follow("#onward button")
		l.approveAtVendor().follow("#onward button").see("p#response[data-method=POST]")
		l.succeeds("bankid")
	})
	s.run(t, "a cancel as a form", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "eapi-bankid", "response_mode", "form_post")
		l.follow("#cancel").see("p#response[data-method=POST]")
		l.isDenied()
	})
	s.run(t, "two tabs both finish", func(t *testing.T) {
		first := s.beginWith(newBrowser(t, desktop), "eapi-bankid")
		second := s.beginWith(first.newWindow(), "eapi-telia")
		first.approveAtVendor().succeeds("bankid")
		second.approveAtVendor().succeeds("telia")
	})
	s.run(t, "a link that is passed on logs nobody in", func(t *testing.T) {
		sender := s.begin(newBrowser(t, desktop), bank)
		loginPage, _, _ := strings.Cut(sender.address(), "?")
		link := sender.follow("[data-method=eapi-telia]").see("#approve").address()
		newBrowser(t, desktop).open(link).follow("#approve").see("[data-notice=other_browser]")
		if sender.open(loginPage).see("[data-reason=wrong_browser]").shows("#switch-device") {
			t.Error("the page offers a choice of device, which this method does not have")
		}
		sender.follow("#cancel")
		sender.isDenied()
	})
}

func withTLS(s *fixture) { s.client = s.ServeTLS() }

func TestHTTPSCookiesAreHostOnlyAndCrossSites(t *testing.T) {
	s := newFixture(t, harness.Options{}, withTLS)
	b := newBrowser(t, desktop)
	call(b, security.SetIgnoreCertificateErrors, security.SetIgnoreCertificateErrorsParams{Ignore: true})
	s.beginWith(b, "eapi-bankid").approveAtVendor().succeeds("bankid")
	if n := b.countCrossSitePosts("__Host-portvakt-browser-"); n != 1 {
		t.Errorf("%d cross-site POSTs had the browser's cookie, want 1", n)
	}
	s.begin(b, bank, "acr_values", "method:bankid", "response_mode", "form_post").approve().succeeds("bankid-otherunit")

	cookies := call(b, network.GetCookies, network.GetCookiesParams{URLs: []string{s.Issuer}}).Cookies
	if len(cookies) != 3 {
		t.Errorf("%d cookies, want the browser's, its orders' and the session's", len(cookies))
	}
	for _, c := range cookies {
		if !strings.HasPrefix(c.Name, "__Host-") || !c.Secure || !c.HTTPOnly || c.SameSite != network.CookieSameSiteNone {
			t.Errorf("the cookie is %+v", c)
		}
	}
}

func TestBackIsNoDeadEnd(t *testing.T) {
	s := newFixture(t, harness.Options{})
	// Each page on the way back must be the vendor's own, or one of ours that leads to the application.
	allTheWayBack := func(l *login, notice string) {
		steps := 0
		for ; l.back(); steps++ {
			if address := l.address(); !onLoopback(address) {
				l.t.Fatalf("step %d back is the browser's own error page: %s", steps+1, l.text("body"))
			}
			l.see("form#login, [data-notice=" + notice + "]")
		}
		if steps == 0 {
			l.t.Fatal("there was nothing to go back to")
		}
		if l.shows("form#login") {
			l.follow("#cancel")
		}
		l.follow("#home, #cancel").see("#application")
	}
	for _, mode := range []string{"query", "form_post"} {
		s.run(t, "after EAPI, by "+mode, func(t *testing.T) {
			l := s.begin(newBrowser(t, desktop), bank, "response_mode", mode)
			l.follow("[data-method=eapi-telia]")
			l.approveAtVendor().succeeds("telia")
			allTheWayBack(l, "finished")
		})
	}
	s.run(t, "after a mistyped address", func(t *testing.T) {
		l := s.begin(newBrowser(t, desktop), bank)
		l.follow("[data-method=freja-email]").fill("#identifier", "ett").follow("#submit-identifier").see("#fault")
		l.fill("#identifier", "ett@example.se").follow("#submit-identifier")
		l.approve().succeeds("freja")
		allTheWayBack(l, "finished")
	})
	s.run(t, "after a return that was refused", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "eapi-bankid")
		begin, err := url.Parse(l.address())
		assert.Check(t, err)
		l.navigating(func() {
			l.until(`!Object.assign(document.forms.login, {action: %s}).submit()`, begin.Query().Get("auth_returnlink"))
		})
		l.see("[data-reason=unverified]").follow("#continue").follow("#retry")
		l.approveAtVendor().succeeds("bankid")
		allTheWayBack(l, "finished")
	})
	s.run(t, "after a cancel", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "bankid")
		l.follow("#cancel")
		l.isDenied()
		allTheWayBack(l, "ended")
		l.isDenied()
	})
	s.run(t, "and approving once more", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "eapi-bankid")
		l.approveAtVendor().succeeds("bankid")
		l.back()
		l.approveAtVendor().see("[data-notice=finished]").follow("#home").see("#application")
	})
	s.run(t, "from the vendor to another method", func(t *testing.T) {
		l := s.begin(newBrowser(t, desktop), bank)
		l.follow("[data-method=eapi-telia]").see("form#login").back()
		// Chromium may have kept the list as it was left.
		if l.see("[data-page=away], [data-page=choose]").shows("#choose") {
			l.follow("#choose")
		}
		l.follow("[data-method=freja]")
		l.approve().succeeds("freja")
	})
}

func TestPagesCannotBeFramed(t *testing.T) {
	s := newFixture(t, harness.Options{})
	l := s.begin(newBrowser(t, desktop), bank)
	l.allowError("frame-ancestors")
	l.allowError("status of 404")
	for address, want := range map[string]bool{l.address(): false, s.Issuer + "/logout": false, s.Issuer + "/nothing": false, s.site: true} {
		l.open(s.site + "/?frame=" + url.QueryEscape(address))
		// A frame that is refused may be moved to a process of its own, and out of the tree.
		frames := call(l.tab, page.GetFrameTree, cdp.Empty{}).FrameTree.ChildFrames
		if shown := len(frames) == 1 && frames[0].Frame.UnreachableURL == ""; shown != want {
			t.Errorf("%s is shown in a frame: %v, want %v", address, shown, want)
		}
	}
	harness.Eventually(t, "Chromium to say why it refused each", func() bool { return l.countErrors("frame-ancestors") >= 3 })
}

func TestLogoutAsksAndEndsSingleSignOn(t *testing.T) {
	s := newFixture(t, harness.Options{})
	b := newBrowser(t, desktop)
	s.begin(b, bank, "acr_values", "method:eapi-telia").approveAtVendor().succeeds("telia")
	logout := s.Issuer + "/logout?" + url.Values{"client_id": {bank}, "post_logout_redirect_uri": {s.site + "/goodbye"}, "state": {"a b"}}.Encode()

	b.open(logout).see("[data-page=logout]").follow("#home").see("#application")
	s.begin(b, bank).succeeds("telia")

	if got, want := b.open(logout).follow("#logout").address(), s.site+"/goodbye?state=a%20b"; got != want {
		t.Errorf("logout led to %s, want %s", got, want)
	}
	s.begin(b, bank).see("[data-page=choose]")
}
