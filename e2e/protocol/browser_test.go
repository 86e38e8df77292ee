package protocol

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestRule1ALoginFinishesOnlyInItsOwnBrowser(t *testing.T) {
	t.Parallel()
	for scheme, open := range map[string]func(*testing.T, harness.Options) *world{"http": start, "https": startSecure} {
		t.Run(scheme, func(t *testing.T) {
			w := open(t, harness.Options{})
			t.Run("an EAPI link is passed on", w.passOnEAPI)
			t.Run("the sender starts over", w.passOnAndStartOver)
			t.Run("a Signicat link is passed on", w.passOnSignicat)
			t.Run("a page is passed on", w.passOnPage)
			t.Run("forms from other sites", w.postFromOtherSites)
			t.Run("cookies", w.cookiesAreGuarded)
			t.Run("two tabs", w.twoTabsFinish)
		})
	}
}

// receiver is a browser with a login, and so a cookie, of its own.
func (w *world) receiver(t *testing.T) *harness.Browser { return w.begin(t, "eapi-telia").browser }

func (w *world) passOnEAPI(t *testing.T) {
	sender, receiver := w.begin(t, "eapi-bankid"), w.receiver(t)
	target, form := response(receiver.Get(sender.page.URL.String()), "accents")

	// The sender is quick, and gets in between the receiver's POST and the redirect that follows.
	resp, err := receiver.Client.PostForm(target, form)
	assert.Check(t, err)
	resp.Body.Close()
	sender.browser.Get(pageOf(target)).Expect("away")
	sender.browser.Post(pageOf(target), url.Values{"action": {"continue"}}).Expect("away")
	sender.browser.Get(target).Expect("away")
	want(t, "the status's state", stateOf(t, sender.browser, pageOf(target)).State, "reload")

	want(t, "the receiver's status", receiver.Get(pageOf(target)).Expect("notice/other_browser").Status, 403)
	page := sender.browser.Get(pageOf(target)).Expect("failure/wrong_browser")
	sender.browser.PostAcrossSites(target, form).Expect("failure/wrong_browser")
	w.finish(t, sender, page.Click("#retry"))
}

func (w *world) passOnAndStartOver(t *testing.T) {
	sender := w.begin(t, "eapi-bankid")
	target, form := response(sender.page, "coordination")
	resp, err := w.browser(t).Client.PostForm(target, form)
	assert.Check(t, err)
	resp.Body.Close()
	w.finish(t, sender, sender.browser.Get(pageOf(target)).Expect("away").Click("#retry"))
	wantIn(t, "the receiver's audit trail", w.Op("audit", "list", "--person", "196003612386"), "wrong_browser")
}

func (w *world) passOnSignicat(t *testing.T) {
	sender, receiver := w.begin(t, "bankid-redirect"), w.receiver(t)
	order := w.orders(t, control.Signicat)[0]
	success := w.returnAddress(t, receiver.Get(sender.page.URL.String()), "#approve")
	own, session := pageOf(callbacksOf(t, order).Abort), "?sessionId="+order.ID

	// The sender knows all but the secret in the address of success.
	sender.browser.Get(own).Expect("away")
	sender.browser.Get(callbacksOf(t, order).Abort + session).Expect("failure/unverified")
	sender.browser.Get(strings.Replace(own, "/login/", "/callback/", 1) + "/success" + session).Expect("failure/unverified")

	receiver.Get(success.String()).Expect("notice/other_browser")
	sender.browser.Get(own).Expect("failure/wrong_browser")
	sender.browser.Get(success.String()).Expect("failure/wrong_browser")
}

func (w *world) passOnPage(t *testing.T) {
	l := w.begin(t, "freja")
	address := l.page.URL.String()
	pry := func() {
		t.Helper()
		for _, stranger := range []*harness.Browser{w.browser(t), w.receiver(t)} {
			wantNotIn(t, "a stranger's page", stranger.Get(address).Expect("notice/other_browser").Body, "data:image", l.Params.Get("state"))
			want(t, "a stranger's status", stateOf(t, stranger, address), status{State: "reload"})
			for _, action := range []string{"cancel", "choose", "continue"} {
				stranger.Post(address, url.Values{"action": {action}}).Expect("notice/other_browser")
			}
		}
	}
	pry()
	w.act(t, l.page, control.Action{Do: control.Approve})
	harness.Eventually(t, "the approval", func() bool { return stateOf(t, l.browser, address).State == "reload" })
	pry()
	code := l.Code(t, l.page.Reload())
	pry()
	l.Exchange(t, code)
}

func (w *world) postFromOtherSites(t *testing.T) {
	l := w.begin(t, "", "acr_values", "")
	for _, header := range []http.Header{
		{"Sec-Fetch-Site": {"cross-site"}, "Origin": {"http://localhost:9"}},
		{"Sec-Fetch-Site": {"same-site"}, "Origin": {"http://127.0.0.1:9"}},
		{"Origin": {"http://localhost:9"}},
		{"Origin": {"null"}},
	} {
		l.browser.Header = header
		for _, button := range []string{"#cancel", "[data-method=freja]"} {
			want(t, "the status", l.page.Click(button).Expect("notice/bad_request").Status, 403)
		}
	}
	l.browser.Header = http.Header{"Sec-Fetch-Site": {"same-origin"}, "Origin": {w.Issuer}}
	l.browser.Get(l.page.URL.String() + "&action=cancel").Expect("choose")
	l.refused(t, l.page.Click("#cancel"), "access_denied")
}

func (w *world) cookiesAreGuarded(t *testing.T) {
	reply := w.send(t, "GET", "/authorize?"+w.app.Request().Params.Encode(), "")
	cookie, err := http.ParseSetCookie(reply.Header.Get("Set-Cookie"))
	assert.Check(t, err)
	secure, sameSite := strings.HasPrefix(w.Issuer, "https:"), http.SameSiteLaxMode
	if secure {
		sameSite = http.SameSiteNoneMode
	}
	want(t, "the cookie", []any{cookie.HttpOnly, cookie.Secure, strings.HasPrefix(cookie.Name, "__Host-"), cookie.SameSite, cookie.Domain, cookie.Path},
		[]any{true, secure, secure, sameSite, "", "/"})

	path := strings.TrimPrefix(reply.Header.Get("Location"), w.Issuer)
	want(t, "the status with the cookie", w.send(t, "GET", path, "", "Cookie", cookie.Name+"="+cookie.Value).Status, 200)
	// A neighbouring site can set any cookie but one whose name begins so.
	if unguarded, ok := strings.CutPrefix(cookie.Name, "__Host-"); ok {
		page, _, _ := strings.Cut(path, "?")
		want(t, "the status with a neighbour's cookie", w.send(t, "GET", page+"?cookie=offered", "", "Cookie", unguarded+"="+cookie.Value).Status, 403)
	}
}

func (w *world) twoTabsFinish(t *testing.T) {
	first := w.begin(t, "eapi-bankid", "scope", "openid nin")
	second, third := w.beginIn(first.browser, "eapi-bankid", "scope", "openid nin"), w.beginIn(first.browser, "freja")
	want(t, "the second tab's nin", second.Finish(t, w.Approve(t, second.page, "accents")).Claims["nin"], accentsNumber)
	want(t, "the first tab's nin", w.finish(t, first, first.page).Claims["nin"], defaultNumber)
	w.finish(t, third, third.page)
}
