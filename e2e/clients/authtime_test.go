package clients

import (
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestAuthTimeIsTheApprovalsThoughTheBrowserComesBackLate(t *testing.T) {
	w := start(t, harness.Client("shop"))
	shop := w.App(t, "shop")
	// stayAway approves at a page, and holds back the redirect that follows.
	stayAway := func(b *harness.Browser, page *harness.Page) func() *harness.Page {
		target, fields := page.Form("#approve")
		reply := assert.Must(b.Client.PostForm(target, fields))
		assert.Check(t, reply.Body.Close())
		return func() *harness.Page { return b.Get(assert.Must(reply.Location()).String()) }
	}
	type login struct {
		method, scope string
		request       *harness.Request
		browser       *harness.Browser
		page          *harness.Page
		comeBack      func() *harness.Page
		from, until   int64
	}
	logins := []*login{
		{method: "freja"}, {method: "bankid-direct"}, {method: "bankid"}, {method: "bankid-redirect"}, {method: "nbid"},
		{method: "eapi-bankid", scope: " evidence"},
	}
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 30}))
	for _, l := range logins {
		l.request, l.browser = shop.Request("acr_values", "method:"+l.method, "scope", "openid"+l.scope), harness.NewBrowser(t)
		l.page = l.browser.Get(l.request.URL())
		if l.page.Kind() == "post" {
			l.page = l.page.Click("form#onward")
		}
	}
	// The start must not pass for the approval either.
	time.Sleep(time.Second)
	for _, l := range logins {
		l.from = time.Now().Unix()
		switch {
		case l.page.Kind() == "wait":
			action := w.OrderOf(t, l.page)
			action.Do = control.Approve
			assert.Must(w.Sim.Control.Act(t.Context(), action))
			l.comeBack = l.page.Await
		case l.method == "eapi-bankid":
			response := l.page.Click("#approve")
			l.comeBack = func() *harness.Page { return response.Click("form#response") }
		default:
			l.comeBack = stayAway(l.browser, l.page)
		}
		l.until = time.Now().Unix()
	}
	time.Sleep(2 * time.Second)
	for _, l := range logins {
		got, _ := l.request.Finish(t, l.comeBack()).Claims["auth_time"].(float64)
		if at := int64(got); at < l.from || at > l.until {
			t.Errorf("with %s, auth_time is %d seconds from the approval", l.method, at-l.from)
		}
	}
}
