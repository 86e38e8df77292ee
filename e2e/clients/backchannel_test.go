package clients

import (
	"net/http"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// ask starts a login without a browser.
func ask(t *testing.T, app *harness.App, hint string, params ...string) harness.Reply {
	t.Helper()
	return app.Post(t, "/backchannel", form(append([]string{"scope", "openid nin", "login_hint", hint}, params...)...))
}

func poll(t *testing.T, app *harness.App, started harness.Reply) harness.Reply {
	t.Helper()
	return app.Post(t, "/token", form("grant_type", "urn:openid:params:grant-type:ciba", "auth_req_id", wantOK(t, started).Text("auth_req_id")))
}

// outcome polls until the login has ended.
func outcome(t *testing.T, app *harness.App, started harness.Reply) (reply harness.Reply) {
	t.Helper()
	harness.Eventually(t, "the login to end", func() bool {
		reply = poll(t, app, started)
		return reply.Text("error") != "authorization_pending" && reply.Text("error") != "slow_down"
	})
	return reply
}

func callCentre(id string, settings ...string) string {
	return harness.Client(id, append([]string{"grant_types: [ciba]", "redirect_uris:", "methods: [bankid, bankid-phone, freja-email]"}, settings...)...)
}

func TestBackchannelLogins(t *testing.T) {
	w := startWith(t, harness.Options{Methods: "  freja-nin: {upstream: freja, identify_by: nin}"},
		callCentre("centre", "methods: [bankid, bankid-phone, freja-email, freja-nin]"))
	app := w.App(t, "centre")
	for _, method := range []string{"bankid-phone", "freja-nin"} {
		t.Run(method+" approved by another person", func(t *testing.T) {
			started := wantOK(t, ask(t, app, number, "acr_values", "method:"+method))
			act(t, w, control.Action{Do: control.Approve, Person: "accents", Force: true})
			wantError(t, outcome(t, app, started), http.StatusBadRequest, "access_denied", "wrong_person")
		})
	}
	for _, c := range []struct{ amr, hint, intention string }{
		{"bankid-phone", number, "Ärende 42"},
		{"freja", "ett@example.se", ""},
	} {
		t.Run(c.amr+" approved", func(t *testing.T) {
			started := wantOK(t, ask(t, app, c.hint, "binding_message", "Ärende 42"))
			wantMembers(t, started.JSON, object{"expires_in": 180, "interval": 2})
			if order := newestOrder(t, w); order.Person != "default" || order.Intention != c.intention {
				t.Errorf("the order is %+v", order)
			}
			wantError(t, poll(t, app, started), http.StatusBadRequest, "authorization_pending", "")
			harness.Eventually(t, "slow_down", func() bool { return poll(t, app, started).Text("error") == "slow_down" })
			time.Sleep(2 * time.Second)
			wantError(t, poll(t, app, started), http.StatusBadRequest, "authorization_pending", "")

			act(t, w, control.Action{Do: control.Approve})
			reply := outcome(t, app, started)
			wantMembers(t, idClaims(t, app, reply), object{"amr": []string{c.amr}, "acr": loa3, "nin": number})
			wantMembers(t, app.Userinfo(t, reply.Text("access_token")).JSON, object{"nin": number})
			wantError(t, poll(t, app, started), http.StatusBadRequest, "invalid_grant", "used")
		})
		for name, end := range map[string]struct {
			actions []control.Action
			code    string
		}{
			"declined":     {[]control.Action{{Do: control.Decline}}, "access_denied"},
			"never opened": {[]control.Action{{Do: control.Expire}}, "expired_token"},
			"left open":    {[]control.Action{{Do: control.Open}, {Do: control.Expire}}, "expired_token"},
		} {
			t.Run(c.amr+" "+name, func(t *testing.T) {
				started := wantOK(t, ask(t, app, c.hint))
				for _, action := range end.actions {
					act(t, w, action)
				}
				wantError(t, outcome(t, app, started), http.StatusBadRequest, end.code, "txn")
				wantError(t, poll(t, app, started), http.StatusBadRequest, end.code, "txn")
			})
		}
		t.Run(c.amr+" past requested_expiry", func(t *testing.T) {
			started := ask(t, app, c.hint, "requested_expiry", "1")
			wantMembers(t, started.JSON, object{"expires_in": 1})
			wantError(t, outcome(t, app, started), http.StatusBadRequest, "expired_token", "in time")
			if newestOrder(t, w).Pending {
				t.Error("the order can still be approved")
			}
		})
	}
}

func TestBackchannelRequests(t *testing.T) {
	w := startWith(t, harness.Options{Settings: "person_rate_limit: 3"},
		callCentre("centre", withKeys), callCentre("other"), harness.Client("shop"),
		harness.Client("both", "grant_types: [authorization_code, ciba]"))
	app := w.App(t, "centre")

	t.Run("bad ones reach no phone", func(t *testing.T) {
		for _, c := range []struct{ name, value, code, cause string }{
			{"login_hint", "", "invalid_request", "login_hint"},
			{"login_hint_token", "a.b.c", "invalid_request", "no other hint"},
			{"id_token_hint", "a.b.c", "invalid_request", "no other hint"},
			{"login_hint", "199001012386", "unknown_user_id", "login_hint"},
			{"scope", "nin", "invalid_scope", "openid"},
			{"binding_message", long(201), "invalid_binding_message", "200"},
			{"binding_message", "a\nb", "invalid_binding_message", "one line"},
			{"requested_expiry", "0", "invalid_request", "requested_expiry"},
			{"acr_values", "method:bankid", "invalid_request", "reaches a phone"},
			{"claims", valueOf("nin", otherNumber), "invalid_request", "more than one person"},
			{"request", sign(t, "none", jwtClaims(w, "centre")), "invalid_request", "request object"},
		} {
			wantError(t, ask(t, app, number, c.name, c.value), http.StatusBadRequest, c.code, c.cause)
		}
		wantError(t, ask(t, w.App(t, "shop"), number), http.StatusBadRequest, "unauthorized_client", "ciba")
		wantError(t, ask(t, withoutSecret(t, w, "centre"), number, "client_id", "centre"), http.StatusUnauthorized, "invalid_client", "")
		if started := countOrders(t, w); started != 0 {
			t.Errorf("%d logins were started", started)
		}
	})
	t.Run("a signed request counts alone, and once", func(t *testing.T) {
		token := sign(t, "ES256", changed(jwtClaims(w, "centre"), object{"scope": "openid nin", "login_hint": otherNumber, "requested_expiry": 100, "nbf": in(0)}))
		started := ask(t, app, number, "request", token)
		wantMembers(t, started.JSON, object{"expires_in": 100})
		act(t, w, control.Action{Do: control.Approve})
		wantMembers(t, idClaims(t, app, outcome(t, app, started)), object{"nin": otherNumber})
		wantError(t, ask(t, app, number, "request", token), http.StatusBadRequest, "invalid_request", "used before")
	})
	t.Run("an auth_req_id is its client's, and is no code", func(t *testing.T) {
		both := w.App(t, "both")
		started := wantOK(t, ask(t, both, number))
		act(t, w, control.Action{Do: control.Approve})
		wantError(t, poll(t, w.App(t, "other"), started), http.StatusBadRequest, "invalid_grant", "another client")
		wantError(t, poll(t, w.App(t, "shop"), started), http.StatusBadRequest, "unauthorized_client", "ciba")
		asCode := form("grant_type", "authorization_code", "code", started.Text("auth_req_id"), "redirect_uri", harness.RedirectURI)
		wantError(t, both.Post(t, "/token", asCode), http.StatusBadRequest, "invalid_grant", "code")
		wantOK(t, outcome(t, both, started))

		code := approvedGrant(t, w, both, "acr_values", "method:eapi-bankid").Get("code")
		asID := form("grant_type", "urn:openid:params:grant-type:ciba", "auth_req_id", code)
		wantError(t, both.Post(t, "/token", asID), http.StatusBadRequest, "invalid_grant", "auth_req_id")
	})
	t.Run("someone without Freja never answers", func(t *testing.T) {
		wantError(t, outcome(t, app, ask(t, app, "nobody@example.se", "requested_expiry", "1")), http.StatusBadRequest, "expired_token", "in time")
	})
	t.Run("a service that is down is no denial", func(t *testing.T) {
		assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.Freja, Operation: "init", Kind: control.ServerError}))
		wantError(t, ask(t, app, "fem@example.se"), http.StatusServiceUnavailable, "temporarily_unavailable", "txn")
		assert.Check(t, w.Sim.Control.ClearFaults(t.Context()))
	})
	t.Run("one person's phone is not flooded", func(t *testing.T) {
		for range 3 {
			wantOK(t, ask(t, app, "tre@example.se"))
			act(t, w, control.Action{Do: control.Decline})
		}
		wantError(t, ask(t, app, "tre@example.se"), http.StatusTooManyRequests, "slow_down", "too many")
	})
}

func TestBackchannelLoginsCountAgainstTheCapacity(t *testing.T) {
	w := startWith(t, harness.Options{Settings: "capacity: 1"}, callCentre("centre"), callCentre("keyed", "secret:", withKeys))
	app, keyed := w.App(t, "centre"), withoutSecret(t, w, "keyed")
	started := wantOK(t, ask(t, app, number))
	assert.Same(t, "people at the start", w.Metric("op_people"), 1)
	harness.Eventually(t, "room", func() bool { return w.Metric("op_people") == 0 })
	wantError(t, poll(t, app, started), http.StatusBadRequest, "authorization_pending", "")

	request := withAssertion(form("scope", "openid", "login_hint", "ett@example.se"), sign(t, "ES256", assertionClaims(w, "keyed", nil)))
	wantError(t, keyed.Post(t, "/backchannel", request), http.StatusServiceUnavailable, "temporarily_unavailable", "")
	harness.Eventually(t, "room", func() bool { return w.Metric("op_people") == 0 })
	// The refusal has not spent the assertion.
	wantOK(t, keyed.Post(t, "/backchannel", request))
}
