package protocol

import (
	"encoding/json"
	"net/url"
	"sync/atomic"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestRule2OnlyWhatIsVerifiedIsBelieved(t *testing.T) {
	w := start(t, harness.Options{
		Methods: "  freja-nin: {upstream: freja, identify_by: nin}",
		Clients: harness.Client(harness.ClientID, "methods: [eapi-bankid, freja, freja-nin, bankid-redirect, bankid-phone]"),
	})
	t.Run("EAPI", w.believesOnlyEAPIsMAC)
	t.Run("Freja", w.believesOnlyFrejasDetails)
	t.Run("Signicat", w.believesOnlyTheFetchedSession)
}

func (w *world) believesOnlyEAPIsMAC(t *testing.T) {
	for name, change := range map[string][]string{
		"another person":     {"auth_userid", accentsNumber},
		"an added attribute": {"auth_a_email", "tva@example.se"},
		"no MAC":             {"mac", ""},
		"another RelayState": {"RelayState", "eA=="},
	} {
		w.refusesResponse(t, name, func(_ *testing.T, form url.Values) url.Values { return changed(form, change...) })
	}
	w.refusesResponse(t, "another method", func(_ *testing.T, form url.Values) url.Values {
		return w.signed(changed(form, "auth_authnmethod", "bankid-otherunit"))
	})
	w.refusesResponse(t, "another login's response", func(t *testing.T, form url.Values) url.Values {
		_, foreign := response(w.begin(t, "eapi-bankid").page, "accents")
		return changed(foreign, "RelayState", form.Get("RelayState"))
	})
	t.Run("a response is used once", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid")
		target, form := response(l.page, "default")
		var codes atomic.Int32
		atOnce(t, 30, func(t harness.T, _ int) {
			tab := w.browser(t)
			tab.Client.Jar = l.browser.Client.Jar
			if page := tab.Post(target, form); page.Response.Has("code") {
				codes.Add(1)
			} else {
				page.Expect("notice/finished")
			}
		})
		want(t, "the number of codes", codes.Load(), 1)
		l.browser.PostAcrossSites(target, form).Expect("notice/finished")
		w.browser(t).PostAcrossSites(target, form).Expect("notice/other_browser")
	})
}

func (w *world) believesOnlyFrejasDetails(t *testing.T) {
	for _, tamper := range []string{control.TamperAltered, control.TamperUnsigned, control.TamperOtherKey, control.TamperUnknownX5T, control.TamperOtherLogin} {
		t.Run(tamper, func(t *testing.T) {
			page := w.begin(t, "freja").page
			w.act(t, page, control.Action{Do: control.Approve, Tamper: tamper})
			page.Await().Expect("failure/unverified")
		})
	}
	wantIn(t, "the log", w.Log(), "x5t")
	t.Run("a level too low", func(t *testing.T) {
		page := w.begin(t, "freja").page
		w.act(t, page, control.Action{Do: control.Approve, Person: "extended", Force: true})
		page.Await().Expect("failure/level_too_low")
	})
	t.Run("another person than was asked for", func(t *testing.T) {
		page := w.begin(t, "freja-nin").identify(defaultNumber)
		w.act(t, page, control.Action{Do: control.Approve, Person: "accents", Force: true})
		page.Await().Expect("failure/wrong_person")
	})
}

// returnAddress has Signicat end a session by button, and returns where it would send the browser.
func (w *world) returnAddress(t *testing.T, page *harness.Page, button string) *url.URL {
	t.Helper()
	resp, err := w.browser(t).Client.PostForm(page.Form(button))
	assert.Check(t, err)
	defer resp.Body.Close()
	address, err := resp.Location()
	assert.Check(t, err)
	return address
}

func (w *world) believesOnlyTheFetchedSession(t *testing.T) {
	t.Run("a session that has not succeeded", func(t *testing.T) {
		l := w.begin(t, "bankid-redirect")
		order := w.orders(t, control.Signicat)[0]
		l.browser.Get(callbacksOf(t, order).Success + "?sessionId=" + order.ID).Expect("failure/unverified")
		w.finish(t, l, l.page)
	})
	t.Run("another login's session", func(t *testing.T) {
		foreign := w.returnAddress(t, w.begin(t, "bankid-redirect").page, "#approve")
		l := w.begin(t, "bankid-redirect")
		l.browser.Get(callbacksOf(t, w.orders(t, control.Signicat)[0]).Success + "?" + foreign.RawQuery).Expect("failure/unverified")
	})
	t.Run("a return is used once", func(t *testing.T) {
		l := w.begin(t, "bankid-redirect")
		address := w.returnAddress(t, l.page, "#approve").String()
		l.Finish(t, l.browser.Get(address))
		l.browser.Get(address).Expect("notice/finished")
	})
	t.Run("another person than was asked for", func(t *testing.T) {
		page := w.begin(t, "bankid-phone").identify(defaultNumber)
		w.act(t, page, control.Action{Do: control.Approve, Person: "accents", Force: true})
		page.Await().Expect("failure/wrong_person")
	})
}

type callbacks struct{ Success, Abort string }

// callbacksOf returns the return addresses that Signicat was given.
func callbacksOf(t *testing.T, order control.Order) callbacks {
	t.Helper()
	var request struct{ CallbackURLs callbacks }
	assert.Check(t, json.Unmarshal(order.Request, &request))
	return request.CallbackURLs
}
