package protocol

import (
	"encoding/json"
	"net/url"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// status is what the waiting page's script is told.
type status struct{ State, Mode, Stage, Message, QR, AppLink, TimeLeft string }

func stateOf(t harness.T, b *harness.Browser, page string) (s status) {
	t.Helper()
	resp, err := b.Client.Get(page + "/status")
	assert.Check(t, err)
	defer resp.Body.Close()
	assert.Check(t, json.NewDecoder(resp.Body).Decode(&s))
	return s
}

// awaitState polls as the script does, until done.
func (l *login) awaitState(t *testing.T, what string, done func(status) bool) (s status) {
	t.Helper()
	harness.Eventually(t, what, func() bool {
		s = stateOf(t, l.browser, l.page.URL.String())
		return done(s)
	})
	return s
}

// A polled is a method that shows a QR code, and what its service calls things.
type polled struct{ method, service, create, poll string }

func polledMethods() []polled {
	return []polled{{"bankid", control.Signicat, "create", "get"}, {"freja", control.Freja, "init", "getOneResult"}}
}

func TestPolledLogins(t *testing.T) {
	t.Parallel()
	for _, p := range polledMethods() {
		t.Run(p.method, func(t *testing.T) {
			w := start(t, harness.Options{})
			for name, test := range map[string]func(*testing.T, *world){
				"stages": p.stages, "cancel": p.cancel, "decline": p.decline, "retry": p.retry,
				"extend": p.extend, "switch device": p.switchDevice, "fast polling": p.fastPolling,
			} {
				t.Run(name, func(t *testing.T) {
					assert.Check(t, w.Sim.Control.Reset(t.Context()))
					allowSlowScans(t, w.World)
					test(t, w)
				})
			}
		})
	}
}

func (p polled) stages(t *testing.T, w *world) {
	l := w.begin(t, p.method)
	first := l.awaitState(t, "a QR code", func(s status) bool { return s.QR != "" })
	if p.service == control.Signicat {
		l.awaitState(t, "the next QR code", func(s status) bool { return s.QR != "" && s.QR != first.QR })
	}
	order := w.act(t, l.page.Reload(), control.Action{Do: control.Open})
	if taken := l.awaitState(t, "the app", func(s status) bool { return s.Stage == "approving" }); taken.QR != "" || taken.Message == first.Message {
		t.Errorf("a taken order shows %+v", taken)
	}
	_, err := w.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, ID: order.ID})
	assert.Check(t, err)
	l.awaitState(t, "the approval", func(s status) bool { return s.State == "reload" })

	// A tap on the page that was still showing costs nothing.
	lost := l.Code(t, l.page.Click("#switch-device"))
	want(t, "the state after success", stateOf(t, l.browser, l.page.URL.String()).State, "reload")
	l.Finish(t, l.page.Reload().Expect("notice/finished").Click("#continue"))
	wantError(t, w.app.Post(t, "/token", url.Values{
		"grant_type": {"authorization_code"}, "code": {lost}, "redirect_uri": {harness.RedirectURI}, "code_verifier": {l.Verifier},
	}), 400, "invalid_grant")

	back := l.page.Reload().Expect("notice/finished")
	want(t, "the ways on after Back", []any{back.Has("#home"), back.Has("#continue")}, "[true false]")
	l.browser.Post(l.page.URL.String(), url.Values{"action": {"continue"}}).Expect("notice/finished")
	want(t, "the number of orders", len(w.orders(t, p.service)), 1)
}

func (p polled) cancel(t *testing.T, w *world) {
	l := w.begin(t, p.method)
	l.refused(t, l.page.Click("#cancel"), "access_denied")
	want(t, "pending after a cancel", w.orders(t, p.service)[0].Pending, false)
	l.refused(t, l.page.Reload().Expect("notice/ended").Click("#cancel"), "access_denied")

	l = w.begin(t, "", "acr_values", "")
	page := l.page.Click("[data-method=" + p.method + "]").Click("#choose").Expect("choose")
	want(t, "pending after choosing again", w.orders(t, p.service)[0].Pending, false)
	w.finish(t, l, page.Click("[data-method=eapi-bankid]"))
}

func (p polled) decline(t *testing.T, w *world) {
	l := w.begin(t, p.method)
	w.act(t, l.page, control.Action{Do: control.Decline})
	l.refused(t, l.page.Await(), "access_denied")
}

func (p polled) retry(t *testing.T, w *world) {
	l := w.begin(t, p.method)
	order := w.act(t, l.page, control.Action{Do: control.Open})
	l.awaitState(t, "the app", func(s status) bool { return s.Stage == "approving" })
	_, err := w.Sim.Control.Act(t.Context(), control.Action{Do: control.Expire, ID: order.ID})
	assert.Check(t, err)
	failure := l.page.Await().Expect("failure/timeout")
	txn := w.finish(t, l, failure.Click("#retry")).Claims["txn"].(string)
	want(t, "the number of orders", len(w.orders(t, p.service)), 2)
	wantIn(t, "the first try's record", w.Op("audit", "show", failure.Find("#reference").Text()), "timeout")
	wantIn(t, "the second try's record", w.Op("audit", "show", txn), "success")
}

// Freja's orders are renewed by the same steps, but only after two minutes on the provider's own clock.
func TestADeadOrderIsRenewedOnceAmongParallelPolls(t *testing.T) {
	w, p := start(t, harness.Options{}), polledMethods()[0]
	l := w.begin(t, p.method)
	_, err := w.Sim.Control.Act(t.Context(), control.Action{Do: control.Expire, Newest: true})
	assert.Check(t, err)
	harness.Eventually(t, "a new order", func() bool {
		atOnce(t, 12, func(t harness.T, _ int) { stateOf(t, l.browser, l.page.URL.String()) })
		return w.calls(t, p.service, p.create) > 1
	})
	w.finish(t, l, l.page.Reload())
	want(t, "the number of orders", w.calls(t, p.service, p.create), 2)
}

func (p polled) extend(t *testing.T, w *world) {
	l := w.begin(t, p.method)
	// Minutes and seconds sort as text.
	before := l.awaitState(t, "time to pass", func(s status) bool { return s.TimeLeft != "" && s.TimeLeft <= "2:57" })
	harness.Eventually(t, "more time", func() bool { return l.page.Click("#extend").Find("#time-left").Text() > before.TimeLeft })
	want(t, "the query that keeps a large code large", l.page.Click("#extend", "qr", "large").URL.RawQuery, "qr=large")
	want(t, "the number of orders", w.calls(t, p.service, p.create), 1)
}

func (p polled) switchDevice(t *testing.T, w *world) {
	l := w.begin(t, p.method)
	page := l.page.Click("#switch-device")
	want(t, "the mode", page.Find("main").AttrOr("data-mode", ""), "app")
	orders := w.orders(t, p.service)
	want(t, "the orders that are pending", []any{len(orders), orders[0].Pending, orders[1].Pending}, "[2 true false]")
	want(t, "amr", w.finish(t, l, page).Claims["amr"], "["+p.method+"]")
}

func (p polled) fastPolling(t *testing.T, w *world) {
	began := time.Now()
	l := w.begin(t, p.method)
	atOnce(t, 8, func(t harness.T, _ int) {
		for range 25 {
			stateOf(t, l.browser, l.page.URL.String())
		}
	})
	calls := w.calls(t, p.service, p.poll)
	if most := int(time.Since(began)/(800*time.Millisecond)) + 1; calls > most {
		t.Errorf("200 polls made %d calls, want at most %d", calls, most)
	}
}

func TestBrokenUpstreamsGiveAPageAndEndNoLogin(t *testing.T) {
	t.Parallel()
	for _, p := range polledMethods() {
		t.Run(p.method, func(t *testing.T) {
			w := start(t, harness.Options{})
			for _, kind := range []control.FaultKind{control.HTML, control.Huge, control.Reset, control.ServerError, control.TooMany} {
				t.Run(string(kind), func(t *testing.T) {
					mend := w.inject(t, control.Fault{Service: p.service, Operation: p.create, Kind: kind})
					l := w.begin(t, p.method)
					wantIn(t, "the log", w.Log(), l.page.Expect("failure/unavailable").Find("#reference").Text())
					mend()
					harness.Eventually(t, "a retry to work", func() bool { return l.page.Click("#retry").Kind() == "wait" })

					shown := l.awaitState(t, "a QR code", func(s status) bool { return s.QR != "" })
					mend = w.inject(t, control.Fault{Service: p.service, Operation: p.poll, Kind: kind})
					failed := l.awaitState(t, "a poll to fail", func(s status) bool { return s.Message != shown.Message })
					want(t, "the state and the code after a failed poll", []any{failed.State, failed.QR}, "[pending ]")
					mend()
					w.finish(t, l, l.page.Reload())
				})
			}
		})
	}
}

func TestSignicatsReturnCanBeBroughtAgain(t *testing.T) {
	w := start(t, harness.Options{})
	l := w.begin(t, "bankid-redirect")
	mend := w.inject(t, control.Fault{Service: control.Signicat, Operation: "get", Kind: control.ServerError})
	page := l.page.Click("#approve").Expect("notice/unavailable")
	mend()
	assert.Check(t, w.Sim.Control.ExpireTokens(t.Context()))
	l.Finish(t, page.Click("#retry"))
}

func TestDevicesAndLanguages(t *testing.T) {
	const (
		safari  = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 Version/18.0 Mobile/15E148 Safari/604.1"
		chrome  = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 CriOS/130.0 Mobile/15E148 Safari/604.1"
		android = "Mozilla/5.0 (Linux; Android 15) AppleWebKit/537.36 Chrome/130.0 Mobile Safari/537.36"
	)
	w := start(t, harness.Options{Clients: withClients(harness.Client("in-app", "app_return_link: shop://back"))})
	for _, c := range []struct{ method, agent, client, prefix, param, back string }{
		{"bankid", safari, "shop", "https://app.bankid.com/?autostarttoken=", "redirect", "PAGE#returned"},
		{"bankid", chrome, "shop", "https://app.bankid.com/", "redirect", "googlechromes://"},
		{"bankid", android, "shop", "https://app.bankid.com/", "redirect", "null"},
		{"bankid", safari, "in-app", "https://app.bankid.com/", "redirect", "shop://back"},
		{"freja", safari, "shop", "https://app.prod.frejaeid.com/freja?", "originAppScheme", "PAGE#returned"},
		{"freja", android, "shop", "https://app.prod.frejaeid.com/freja?", "originAppScheme", ""},
		{"freja", android, "in-app", "https://app.prod.frejaeid.com/freja?", "originAppScheme", "shop://back"},
	} {
		l := w.beginIn(w.browser(t, "User-Agent", c.agent), c.method, "client_id", c.client)
		link, err := url.Parse(l.page.Expect("wait").Find("#app-link").AttrOr("href", ""))
		assert.Check(t, err)
		wantIn(t, "the app link", link.String(), c.prefix)
		want(t, "the way back", link.Query().Get(c.param), strings.Replace(c.back, "PAGE", l.page.URL.String(), 1))
		want(t, "the other way", l.page.Click("#switch-device").Find("main").AttrOr("data-mode", ""), "qr")
	}

	messages := map[string]bool{}
	for _, c := range []struct{ uiLocales, accept, language string }{
		{"", "", "en"}, {"sv", "en", "sv"}, {"de nb-NO", "sv", "nb"}, {"fi", "sv", "fi"}, {"is", "de, sv-SE;q=0.8, en;q=0.5", "sv"}, {"", "nn", "nb"},
	} {
		b := w.browser(t, "Accept-Language", c.accept)
		l := w.beginIn(b, "freja", "ui_locales", c.uiLocales)
		refusal := w.beginIn(b, "freja", "ui_locales", c.uiLocales, "client_id", "nobody")
		want(t, "the languages", []string{languageOf(l.page), languageOf(refusal.page)}, []string{c.language, c.language})
		messages[stateOf(t, b, l.page.URL.String()).Message] = true
	}
	want(t, "the number of different status messages", len(messages), 4)
}

func languageOf(page *harness.Page) string { return page.Find("html").AttrOr("lang", "") }
