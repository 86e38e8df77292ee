package clients

import (
	"bytes"
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const (
	signScope      = "https://id.oidc.se/scope/sign"
	approveScope   = "https://id.oidc.se/scope/signApproval"
	signParam      = "https://id.oidc.se/param/signRequest"
	signatureClaim = "https://id.oidc.se/claim/userSignature"

	// contract has what a careless hand would trim, strip or normalise.
	contract = "  Jag köper *en* <cykel> & betalar 1 200 kr.\r\n\n\t# Villkor: e\u0301 🚲\n"
	digest   = "+/8AAQIDBAUGBwgJCgsMDQ4PEBESExQVFhcYGRobHB0="
)

func base64Of(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

// signer returns a client that may ask for signatures.
func signer(id string, settings ...string) string {
	return harness.Client(id, append([]string{withKeys, "scopes: [profile, nin, " + signScope + ", " + approveScope + "]"}, settings...)...)
}

func toSign(text string) object {
	return object{"tbs_data": digest, "sign_message": object{"message": base64Of(text)}}
}

func requiring(number string) string {
	return toJSON(object{"id_token": object{"nin": object{"essential": true, "value": number}}})
}

// signJWT is signRequest as a JWT of its own.
func signJWT(t *testing.T, w *harness.World, app *harness.App, content object) string {
	t.Helper()
	return sign(t, "ES256", changed(jwtClaims(w, app.OAuth.ClientID), content))
}

// signing returns a request for a signature. params are added to it, as for App.Request.
func signing(t *testing.T, w *harness.World, app *harness.App, content object, params ...string) *harness.Request {
	t.Helper()
	return app.Request(append([]string{"scope", "openid nin " + signScope, "prompt", "login consent", signParam, signJWT(t, w, app, content)}, params...)...)
}

func post(t *testing.T, w *harness.World, r *harness.Request) *harness.Page {
	t.Helper()
	return harness.NewBrowser(t).Post(w.Issuer+"/authorize", r.Params)
}

// inObject returns the claims of a request object that holds r, with content as its signRequest.
func inObject(w *harness.World, r *harness.Request, content object) object {
	return objectClaims(w, r, object{signParam: content})
}

// wantSigned checks the app's side, the ID token and the audit record of the newest signature. data is "" for an approval.
func wantSigned(t *testing.T, w *harness.World, claims object, text, data string) {
	t.Helper()
	order := newestOrder(t, w)
	if !order.Signing || order.Intention != text || !bytes.Contains(order.Request, []byte(data)) {
		t.Errorf("the app showed %.100q (signing: %v), want %.100q and its data", order.Intention, order.Signing, text)
	}
	var record audit.Record
	w.OpJSON(&record, "audit", "show", claims["txn"].(string))
	if record.Signing == nil || record.Signing.Message.Text != text || record.Signing.Data != data || record.Evidence.Signature == "" {
		t.Fatalf("the record lacks the text, the data or the proof: %.300s", toJSON(record))
	}
	if data == "" {
		wantMembers(t, claims, object{signatureClaim: nil})
	} else if claims[signatureClaim] != record.Evidence.Signature {
		t.Error("the ID token lacks the record's signature")
	}
	if at := time.Unix(int64(claims["auth_time"].(float64)), 0); at.Before(order.Created.Add(-time.Second)) || at.After(time.Now()) {
		t.Errorf("auth_time is %v, for an order from %v", at, order.Created)
	}
}

func TestSigningByEveryWay(t *testing.T) {
	// With evidence off, a signature's proof is still kept.
	w := startWith(t, harness.Options{Settings: "audit: {evidence: false}", Methods: "  freja-nin: {upstream: freja, identify_by: nin}"},
		signer("shop"), signer("centre", "grant_types: [ciba]", "redirect_uris:", "methods: [bankid-phone, bankid-direct-phone, freja-nin]"))
	app, centre := w.App(t, "shop"), w.App(t, "centre")
	finish := func(t *testing.T, r *harness.Request, page *harness.Page) object {
		t.Helper()
		return r.Finish(t, w.Approve(t, page, "")).Claims
	}
	for _, method := range []string{"bankid-direct", "bankid-direct-phone", "freja", "freja-orgid"} {
		t.Run(method, func(t *testing.T) {
			r := signing(t, w, app, toSign(contract), "acr_values", "method:"+method)
			wantSigned(t, w, finish(t, r, open(t, r)), contract, digest)
		})
	}
	t.Run("an approval, in a request object", func(t *testing.T) {
		r := signing(t, w, app, nil, "acr_values", "method:bankid-direct", "scope", "openid "+approveScope)
		token := sign(t, "RS256", inObject(w, r, changed(toSign(contract), object{"tbs_data": nil})))
		claims := finish(t, r, openWith(t, w, r, "request", token))
		wantSigned(t, w, claims, contract, "")
		wantMembers(t, claims, object{"nin": nil, "name": nil})
	})
	t.Run("both scopes, encrypted and pushed", func(t *testing.T) {
		r := signing(t, w, app, toSign(contract), "acr_values", "method:freja", "scope", "openid "+approveScope+" "+signScope)
		key := providerEncKey(t, app)
		r.Params.Set(signParam, encrypt(t, key, "RSA-OAEP-256", "A256GCM", r.Params.Get(signParam)))
		uri := wantStatus(t, app.Post(t, "/par", r.Params), http.StatusCreated).Text("request_uri")
		wantSigned(t, w, finish(t, r, openWith(t, w, r, "request_uri", uri)), contract, digest)
	})
	t.Run("Markdown", func(t *testing.T) {
		const text = "# Avtal\n\nJag *godkänner* villkoren."
		r := signing(t, w, app, object{"tbs_data": digest, "sign_message": object{"message": base64Of(text), "mime_type": "text/markdown"}})
		page := open(t, r).Expect("choose")
		if page.Has("[data-method^=freja]") {
			t.Error("Freja is offered for Markdown")
		}
		wantSigned(t, w, finish(t, r, page.Click("[data-method=bankid-direct]")), text, digest)
		if !bytes.Contains(newestOrder(t, w).Request, []byte("simpleMarkdownV1")) {
			t.Error("BankID was not told of the markup")
		}
	})
	t.Run("the text stays when the page changes language", func(t *testing.T) {
		messages := object{"message#sv": base64Of("Jag godkänner"), "message#en": base64Of("I agree")}
		r := signing(t, w, app, object{"tbs_data": digest, "sign_message": messages}, "acr_values", "method:freja", "ui_locales", "sv")
		page := open(t, r).Expect("wait")
		page = page.Click("#extend", "action", "language", "language", "en")
		if title := page.Find("h1").Text(); title != "Sign with Freja" {
			t.Errorf("the title is %q", title)
		}
		wantSigned(t, w, finish(t, r, page), "Jag godkänner", digest)
	})
	t.Run("CIBA, without prompt", func(t *testing.T) {
		// The client's first method reaches the phone, but cannot sign.
		for _, acr := range []string{"", "method:freja-nin"} {
			started := ask(t, centre, number, "scope", "openid "+signScope, "acr_values", acr, signParam, signJWT(t, w, centre, toSign(contract)))
			wantOK(t, started)
			act(t, w, control.Action{Do: control.Approve})
			wantSigned(t, w, idClaims(t, centre, outcome(t, centre, started)), contract, digest)
		}
	})
	t.Run("the audit trail", func(t *testing.T) {
		records := w.AuditList("--outcome", "success")
		if got := w.Op("audit", "verify", "--outcome", "success"); len(records) != 10 || !strings.Contains(got, "10 verified, 0 failed") {
			t.Errorf("of %d records: %s", len(records), got)
		}
		if records[0].Detail != "signature" || records[4].Detail != "approval" {
			t.Errorf("the list tells %q and %q", records[0].Detail, records[4].Detail)
		}
		if shown := w.Op("audit", "show", records[0].Txn); !strings.Contains(shown, "Jag köper *en* <cykel>") || !strings.Contains(shown, digest) {
			t.Errorf("op audit show printed %.500s", shown)
		}
		var clear int
		assert.Check(t, harness.OpenSQL(t, w.Database).QueryRowContext(t.Context(),
			`SELECT count(*) FROM audit a WHERE a::text LIKE '%cykel%' OR position('cykel'::bytea in sealed) > 0`).Scan(&clear))
		if clear > 0 || strings.Contains(w.Log(), "cykel") {
			t.Error("the text can be read in the database or the log")
		}
		w.Op("audit", "erase", "--person", number)
		if output, err := w.Command("audit", "show", records[0].Txn).CombinedOutput(); err == nil || strings.Contains(string(output), "cykel") {
			t.Errorf("after an erasure, op audit show printed %.500s", output)
		}
	})
}

func TestSigningAtTheLimits(t *testing.T) {
	w := start(t, signer("shop"), harness.Client("plain", withKeys))
	app := w.App(t, "shop")
	data := base64Of(strings.Repeat("\xfb\xff\x00", 50_000))
	for method, text := range map[string]string{"bankid-direct": strings.Repeat("å", 15_000), "freja": strings.Repeat("å", 4096)} {
		content := func(text, data string) object {
			messages := object{}
			for _, language := range []string{"sv", "en", "nb", "da", "fi"} {
				messages["message#"+language] = base64Of(text)
			}
			return object{"tbs_data": data, "sign_message": messages}
		}
		t.Run(method+" by POST", func(t *testing.T) {
			r := signing(t, w, app, content(text, data), "acr_values", "method:"+method)
			tokens := r.Finish(t, w.Approve(t, post(t, w, r), ""))
			wantSigned(t, w, tokens.Claims, text, data)
			var largest int
			assert.Check(t, harness.OpenSQL(t, w.Database).QueryRowContext(t.Context(), `SELECT max(length(sealed)) FROM logins`).Scan(&largest))
			if largest > 4000 {
				t.Errorf("a redeemed signature leaves a row of %d bytes", largest)
			}
		})
		t.Run(method+" by PAR, in an encrypted object", func(t *testing.T) {
			r, key := signing(t, w, app, nil, "acr_values", "method:"+method), providerEncKey(t, app)
			token := encrypt(t, key, "RSA-OAEP-256", "A256GCM", sign(t, "RS256", inObject(w, r, content(text, data))))
			uri := wantStatus(t, app.Post(t, "/par", form("request", token)), http.StatusCreated).Text("request_uri")
			wantSigned(t, w, r.Finish(t, w.Approve(t, openWith(t, w, r, "request_uri", uri), "")).Claims, text, data)
		})
		t.Run(method+" one past", func(t *testing.T) {
			before := countOrders(t, w)
			for cause, content := range map[string]object{
				"shows at most": content(text+"a", data), "limit is 150000": content(text, data+"AA=="),
			} {
				r := signing(t, w, app, content, "acr_values", "method:"+method)
				wantRefusal(t, r, post(t, w, r), "invalid_request", cause)
				r = signing(t, w, app, content, "acr_values", "method:"+method)
				wantError(t, app.Post(t, "/par", r.Params), http.StatusBadRequest, "invalid_request", cause)
			}
			if countOrders(t, w) != before {
				t.Error("an order was made")
			}
		})
	}
	wantError(t, app.Post(t, "/par", form(signParam, strings.Repeat("a", 1<<20))), http.StatusRequestEntityTooLarge, "invalid_request", "1024 KiB")
	wantError(t, w.App(t, "plain").Post(t, "/par", form("request", strings.Repeat("a", 64<<10+1))), http.StatusBadRequest, "invalid_request", "too long")
}

func TestOnlyWhatWasAskedCountsAsSigned(t *testing.T) {
	w := startWith(t, harness.Options{Settings: "person_rate_limit: 3"}, signer("shop", "methods: [bankid-direct, freja, bankid]"))
	app := w.App(t, "shop")
	for _, c := range [][2]string{
		{"bankid-direct", control.TamperOtherText}, {"bankid-direct", control.TamperOtherLogin}, {"bankid-direct", control.TamperUnsigned},
		{"freja", control.TamperOtherText}, {"freja", control.TamperOtherData},
	} {
		t.Run(c[0]+" "+c[1], func(t *testing.T) {
			r := signing(t, w, app, toSign(contract), "acr_values", "method:"+c[0])
			page := open(t, r).Expect("wait")
			act(t, w, control.Action{Do: control.Approve, Tamper: c[1]})
			wantRefusal(t, r, page.Await().Expect("failure/unverified").Click("#cancel"), "access_denied", "unverified")
		})
	}
	t.Run("declined", func(t *testing.T) {
		r := signing(t, w, app, toSign(contract), "acr_values", "method:freja")
		page := open(t, r)
		act(t, w, control.Action{Do: control.Decline})
		wantRefusal(t, r, page.Await(), "access_denied", "cancelled")
	})
	for method, mode := range map[string]string{"bankid-direct": "qr", "freja": "push"} {
		t.Run(method+" with a required signer", func(t *testing.T) {
			r := signing(t, w, app, toSign(contract), "claims", requiring(number), "https://id.oidc.se/param/userMessage", toJSON(toSign(contract)["sign_message"]))
			choice := open(t, r).Expect("choose")
			page := choice.Click("[data-method=" + method + "]").Expect("wait")
			if choice.Has("[data-method=bankid]") || strings.Contains(choice.Body+page.Body, "cykel") || !page.Has("main[data-mode="+mode+"]") {
				t.Errorf("the pages are %s and %s", choice, page)
			}
			if _, err := w.Sim.Control.Act(t.Context(), control.Action{Do: control.Open, Newest: true, Person: "accents"}); err == nil {
				t.Error("someone else could open the order")
			}
			act(t, w, control.Action{Do: control.Approve, Person: "accents", Force: true})
			page = page.Await().Expect("failure/wrong_person")
			wantMembers(t, r.Finish(t, w.Approve(t, page.Click("#retry"), "default")).Claims, object{"nin": number})
		})
	}
	t.Run("a push to a signer yields to the next, and is counted", func(t *testing.T) {
		browser, first := harness.NewBrowser(t), ""
		for i, want := range []string{"wait", "wait", "wait", "failure/rate_limited"} {
			browser.Get(signing(t, w, app, toSign(contract), "claims", requiring(otherNumber), "acr_values", "method:freja").URL()).Expect(want)
			if i == 0 {
				first = newestOrder(t, w).ID
			}
		}
		pending, err := w.Sim.Control.Pending(t.Context(), control.Freja)
		if err != nil || slices.ContainsFunc(pending, func(o control.Order) bool { return o.ID == first }) {
			t.Errorf("the first order is still pending (%v)", err)
		}
	})
}

func TestASignatureIsNoSession(t *testing.T) {
	w := start(t, signer("shop", "methods: [freja]", "session_lifetime: 10m", "grant_types: [authorization_code, refresh_token]",
		"scopes: [nin, evidence, "+signScope+"]"))
	app, browser := w.App(t, "shop"), harness.NewBrowser(t)
	silently := func() (*harness.Request, *harness.Page) {
		r := app.Request("prompt", "none")
		return r, browser.Get(r.URL())
	}
	r := signing(t, w, app, toSign(contract), "claims", `{"id_token":{"`+signatureClaim+`":{"essential":true},"https://id.oidc.se/claim/authnEvidence":null}}`)
	tokens := r.Finish(t, w.Approve(t, browser.Get(r.URL()), "default"))
	wantSigned(t, w, tokens.Claims, contract, digest)
	r, page := silently()
	wantRefusal(t, r, page, "login_required", "")

	orders := countOrders(t, w)
	refreshed := app.Post(t, "/token", form("grant_type", "refresh_token", "refresh_token", tokens.RefreshToken, "scope", "openid nin "+signScope))
	wantMembers(t, idClaims(t, app, refreshed), object{"nin": number, signatureClaim: nil, "https://id.oidc.se/claim/authnEvidence": nil})
	if refreshed.Text("scope") != "openid nin" || countOrders(t, w) != orders {
		t.Errorf("the refresh gave the scope %q, or made an order", refreshed.Text("scope"))
	}

	r = app.Request("scope", "openid nin evidence")
	loggedIn := r.Finish(t, w.Approve(t, browser.Get(r.URL()), "default")).Claims["sub"]
	r = signing(t, w, app, toSign(contract))
	wantMembers(t, r.Finish(t, w.Approve(t, browser.Get(r.URL()).Expect("wait"), "accents")).Claims, object{"nin": otherNumber})
	r, page = silently()
	wantMembers(t, r.Finish(t, page).Claims, object{"sub": loggedIn, signatureClaim: nil})
}

func TestARefreshOpensNoSignature(t *testing.T) {
	const evidenceClaim = "https://id.oidc.se/claim/authnEvidence"
	w := start(t, signer("shop", "methods: [freja]", withRefresh, "scopes: [nin, evidence, "+signScope+", "+approveScope+"]"))
	app := w.App(t, "shop")
	for scope, data := range map[string]any{signScope: digest, approveScope: nil} {
		r := signing(t, w, app, changed(toSign(contract), object{"tbs_data": data}), "scope", "openid nin evidence "+scope,
			"claims", toJSON(object{"userinfo": object{signatureClaim: nil, evidenceClaim: nil}}))
		first := r.Finish(t, w.Approve(t, open(t, r), "default"))
		refreshed := wantOK(t, app.Post(t, "/token", form("grant_type", "refresh_token", "refresh_token", first.RefreshToken)))

		wantMembers(t, wantOK(t, app.Userinfo(t, refreshed.Text("access_token"))).JSON,
			object{"nin": number, "evidence": nil, signatureClaim: nil, evidenceClaim: nil})
		wantMembers(t, introspect(t, app, refreshed.Text("refresh_token")), object{"scope": "openid nin evidence"})
		if proof := wantOK(t, app.Userinfo(t, first.AccessToken)).JSON; proof["evidence"] == nil || proof[signatureClaim] == nil {
			t.Error("the first access token no longer opens the proof")
		}
	}
}

func TestAWithdrawnSignatureNeverBecomesALogin(t *testing.T) {
	w := start(t, signer("shop", "methods: [freja]"))
	app := w.App(t, "shop")
	approved := signing(t, w, app, toSign(contract))
	grant := codeGrant(t, approved, w.Approve(t, open(t, approved), ""))
	waiting, pushed := signing(t, w, app, toSign(contract)), signing(t, w, app, toSign(contract))
	page := open(t, waiting).Expect("wait")
	uri := app.Post(t, "/par", pushed.Params).Text("request_uri")

	w.Stop()
	w.Clients = signer("shop", "methods: [freja]", "scopes: [nin, "+approveScope+"]")
	w.Replica.Start()
	wantError(t, app.Post(t, "/token", grant), http.StatusBadRequest, "invalid_grant", "registration has changed")
	wantRefusal(t, waiting, page.Reload(), "access_denied", "rejected")
	wantRefusal(t, pushed, openWith(t, w, pushed, "request_uri", uri), "unauthorized_client", "signing scope")
}
