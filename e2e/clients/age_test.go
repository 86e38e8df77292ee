package clients

import (
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

const (
	transient = "subject: transient"
	ageScopes = "scopes: [age_over_18, age_over_110]"
	bothAges  = "openid age_over_18 age_over_110"
)

func TestAgeScopes(t *testing.T) {
	w := start(t, harness.Client("shop", ageScopes))
	app := w.App(t, "shop")
	for method, person := range map[string]string{
		"bankid-direct": "coordination", "bankid": "default", "eapi-bankid": "default", "eapi-diglias": "default",
		"freja-extended": "extended", "nbid": "norwegian",
	} {
		tokens := app.Login(t, method, person, "scope", bothAges)
		want := object{"age_over_18": true, "age_over_110": false, "birthdate": nil, "nin": nil}
		wantMembers(t, tokens.Claims, want)
		wantMembers(t, app.Userinfo(t, tokens.AccessToken).JSON, want)
	}
	byName := app.Login(t, "freja", "default", "claims", `{"id_token":{"age_over_18":null,"age_over_30":null}}`)
	wantMembers(t, byName.Claims, object{"age_over_18": true, "age_over_30": nil, "age_over_110": nil})

	r := app.Request("scope", bothAges, "acr_values", "method:freja-basic")
	page := open(t, r)
	assert.Same(t, "a client with a lasting sub is said to learn only the age", page.Has("#learns"), false)
	wantRefusal(t, r, w.Approve(t, page, "basic").Expect("failure/age_unknown").Click("#cancel"), "access_denied", "age_unknown")

	for scope, cause := range map[string]string{"age_over_30": "may not ask", "age_over_018": "is written as"} {
		r := app.Request("scope", "openid "+scope)
		wantRefusal(t, r, open(t, r), "invalid_scope", cause)
	}
}

func TestAnAgeCheckTakesIdfyedsNumberRatherThanANickname(t *testing.T) {
	const method = "  nick: {upstream: idfyed, authn_method: diglias, attributes: [givenname, nickname, personalIdentificationNumber]}\n"
	w := startWith(t, harness.Options{Methods: "\n" + method}, harness.Client("shop", "scopes: [age_over_18, profile]", "methods: [nick]"))
	tokens := w.App(t, "shop").Login(t, "nick", "default", "scope", "openid profile age_over_18")
	wantMembers(t, tokens.Claims, object{"age_over_18": true, "given_name": "Test", "nickname": nil, "nin": nil})
}

func TestATransientClientLearnsOnlyTheAnswer(t *testing.T) {
	w := startWith(t, harness.Options{Settings: "apis: [{id: 'urn:example:tickets', scopes: [tickets], claims: [age_over_18, nin]}]"},
		harness.Client("kiosk", "subject: transient", "scopes: [age_over_18, tickets]", "apis: ['urn:example:tickets']"))
	app := w.App(t, "kiosk")
	tokens := app.Login(t, "bankid", "default", "scope", "openid age_over_18 tickets")
	wantMembers(t, verified(t, app, "RS256", tokens.AccessToken), object{"age_over_18": true, "nin": nil, "sub": tokens.Claims["sub"]})

	// With BankID, age_unknown would tell the client that the person has the birthday this month.
	r := app.Request("scope", "openid age_over_18", "acr_values", "method:freja-basic")
	wantRefusal(t, r, w.Approve(t, open(t, r), "basic").Expect("failure/age_unknown").Click("#cancel"), "access_denied", "did not succeed")
}

func TestATransientLoginNamesNobody(t *testing.T) {
	w := start(t, harness.Client("kiosk", transient, ageScopes))
	app := w.App(t, "kiosk")

	subs := map[any]bool{}
	var last *harness.Tokens
	for _, method := range []string{"bankid-direct", "eapi-bankid", "freja-email"} {
		r := app.Request("scope", bothAges+" profile", "acr_values", "method:"+method, "ui_locales", "en")
		page := open(t, r)
		if text := page.Find("#learns").Text(); !strings.Contains(text, "only whether you have turned 18 and 110") {
			t.Errorf("%s: the page says %q", method, text)
		}
		last = r.Finish(t, w.Approve(t, page, "default"))
		wantMembers(t, last.Claims, object{"age_over_18": true, "name": nil})
		wantMembers(t, app.Userinfo(t, last.AccessToken).JSON, object{"sub": last.Claims["sub"]})
		subs[last.Claims["sub"]] = true
		page.Reload().Expect("notice/finished")
	}
	assert.Same(t, "different subs", len(subs), 3)
	w.Approve(t, open(t, app.Request("scope", bothAges, "acr_values", "method:freja-basic")), "basic").Expect("failure/age_unknown")
	pushed := open(t, app.Request("acr_values", "method:freja-email"))
	pushed.Click("#submit-identifier", "identifier", "ett@example.se").Expect("wait").Click("#cancel")

	records := w.AuditList("--client", "kiosk")
	assert.Same(t, "records", len(records), 5)
	for _, record := range records {
		var shown object
		w.OpJSON(&shown, "audit", "show", record.Txn)
		wantMembers(t, shown, object{"sub": nil, "address": nil, "person": nil, "user_id": nil, "evidence": nil, "asked_for": nil})
		if record.Outcome == "success" {
			assert.Same(t, "the answers", record.Detail, "age_over_18=true, age_over_110=false")
		}
	}
	assert.Same(t, "records found by the number", len(w.AuditList("--person", "199001012385")), 0)
	var withPerson int
	assert.Check(t, harness.OpenSQL(t, w.Database).QueryRow("SELECT count(*) FROM logins WHERE length(person) > 0").Scan(&withPerson))
	assert.Same(t, "logins with a person", withPerson, 0)

	for _, param := range [][]string{
		{"login_hint", "199001012385"}, {"id_token_hint", last.IDToken},
		{"claims", `{"id_token":{"sub":{"value":"x"}}}`}, {"claims", `{"userinfo":{"nin":{"value":"199001012385"}}}`},
	} {
		r := app.Request(param...)
		wantRefusal(t, r, open(t, r), "invalid_request", "may not name a person")
	}

	// The page has told the person that the client learns nothing more, so a lasting sub must not follow.
	r := app.Request("scope", bothAges, "acr_values", "method:eapi-bankid")
	page := open(t, r)
	w.Stop()
	w.Clients = harness.Client("kiosk", ageScopes)
	w.Replica.Start()
	if end := w.Approve(t, page.Reload(), "default"); end.Response.Has("code") {
		t.Error("the login went on after the client had lost subject: transient")
	}

	for setting, cause := range map[string]string{
		"scopes: [age_over_18, profile]": "remove profile", "grant_types: [ciba]": "ciba names", "connect_attributes: [id]": "writes attributes",
	} {
		w.Clients = harness.Client("kiosk", transient, ageScopes, setting)
		if output, err := w.Command("clients", "list").CombinedOutput(); err == nil || !strings.Contains(string(output), cause) {
			t.Errorf("%s: got %v: %s", setting, err, output)
		}
	}
}
