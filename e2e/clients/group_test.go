package clients

import (
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

const inGroup = "session_group: town"

// enter must log in without an eID.
func (v visitor) enter(app *harness.App, params ...string) *harness.Tokens {
	v.t.Helper()
	r := app.Request(params...)
	return r.Finish(v.t, v.Get(r.URL()))
}

func TestAGroupSharesASession(t *testing.T) {
	const loa3 = "http://id.swedenconnect.se/loa/1.0/uncertified-loa3"
	w := start(t,
		harness.Client("library", inGroup, withSession, "methods: [freja, eapi-bankid]", "scopes: []", "subject: pairwise", "sector: library"),
		harness.Client("school", inGroup, "session_lifetime: 12h", "methods: [freja, eapi-bankid]", "subject: pairwise", "sector: school"),
		harness.Client("brief", inGroup, "session_lifetime: 1s", oneMethod),
		harness.Client("fresh", inGroup, oneMethod),
		harness.Client("lax", inGroup, withSession, "methods: [freja-extended, eapi-bankid]"),
		harness.Client("telia", inGroup, withSession, "methods: [eapi-telia]"),
		signer("contracts", inGroup, withSession, "methods: [freja]"),
		harness.Client("outside", "session_group: company", withSession, oneMethod))
	library, school, lax := w.App(t, "library"), w.App(t, "school"), w.App(t, "lax")

	t.Run("the second application needs no scan, and each gets only its own", func(t *testing.T) {
		v := newVisitor(t, w)
		first := v.logIn(library, "default", "acr_values", "method:freja", "scope", "openid")
		orders := countOrders(t, w)
		second := v.enter(school, "scope", "openid profile email nin")
		assert.Same(t, "orders", countOrders(t, w), orders)
		wantMembers(t, first.Claims, object{"name": nil, "email": nil, "nin": nil, "sid": nil})
		wantMembers(t, v.enter(library, "scope", "openid").Claims, object{"name": nil, "nin": nil, "sub": first.Claims["sub"]})

		alone := school.Login(t, "freja", "default", "scope", "openid profile email nin").Claims
		for _, name := range []string{"sub", "name", "email", "nin", "acr", "amr"} {
			assert.Same(t, name+" is there", alone[name] != nil, true)
			wantMembers(t, second.Claims, object{name: alone[name]})
		}
		wantMembers(t, second.Claims, object{"auth_time": first.Claims["auth_time"]})
		if second.Claims["sub"] == first.Claims["sub"] || strings.Contains(toJSON(second.Claims), first.Claims["txn"].(string)) {
			t.Errorf("the two can link the person: %v and %v", first.Claims, second.Claims)
		}
		entry := w.AuditList("--client", "school", "--outcome", "session")[0]
		assert.Same(t, "the entry's record", []any{entry.Txn, entry.Detail}, []any{second.Claims["txn"], "reuses " + first.Claims["txn"].(string)})

		contracts := w.App(t, "contracts")
		v.enter(contracts)
		v.Get(signing(t, w, contracts, toSign("I agree")).URL()).Expect("wait")
	})
	t.Run("each client's rules decide", func(t *testing.T) {
		v := newVisitor(t, w)
		first := v.logIn(w.App(t, "fresh"), "default")
		v.enter(library)
		awaitAge(first, 1)
		for _, id := range []string{"fresh", "brief", "telia", "outside"} {
			v.wantLoginRequired(w.App(t, id))
		}
		v.wantLoginRequired(school, "max_age", "1")
		v.enter(school)
	})
	t.Run("a stronger login upgrades the session", func(t *testing.T) {
		v := newVisitor(t, w)
		demand := []string{"claims", toJSON(object{"id_token": object{"acr": object{"essential": true, "value": loa3}}})}
		v.logIn(lax, "extended", "acr_values", "method:freja-extended")
		v.enter(lax)
		v.wantLoginRequired(lax, demand...)
		before := withCookiesOf(v)
		v.logIn(lax, "extended", append(demand, "acr_values", "method:eapi-bankid")...)
		wantMembers(t, v.enter(school).Claims, object{"acr": loa3})
		before.wantLoginRequired(school)

		// A weaker login does not take its place.
		v.logIn(lax, "extended", "acr_values", "method:freja-extended", "prompt", "login")
		wantMembers(t, v.enter(school).Claims, object{"acr": loa3})
		wantMembers(t, v.enter(lax, "acr_values", "method:freja-extended").Claims, object{"amr": []any{"freja"}})
	})
	t.Run("revoking one client's tokens ends the sessions that it has entered", func(t *testing.T) {
		entered, other := newVisitor(t, w), newVisitor(t, w)
		for _, v := range []visitor{entered, other} {
			v.logIn(library, "default", "acr_values", "method:eapi-bankid")
		}
		entered.enter(school)
		w.Op("tokens", "revoke", "--client", "school")
		entered.wantLoginRequired(school)
		other.enter(library)
	})
}
