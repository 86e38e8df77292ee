package simulator_test

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// The examples of Signicat's guide, with an official test number.
const (
	attributes = `"requestedAttributes":["name","firstName","lastName","dateOfBirth","nin","sbidDeviceIp"]`
	prefilled  = `"prefilledInput":{"nin":"199001012385"}`
	intention  = "TG9nIGludG8gbXkgb25saW5lIGJhbmtpbmcgYWNjb3VudA=="
	qrFlow     = `{"allowedProviders":["sbid"],"flow":"headless",` + attributes + `,"additionalParameters":
		{"sbid_flow":"QR","sbid_end_user_ip":"192.0.2.1","sbid_intention_text":"` + intention + `"}}`
	phoneFlow = `{"allowedProviders":["sbid"],"flow":"headless",` + attributes + `,` + prefilled + `,
		"additionalParameters":{"sbid_auth_type":"PHONE","sbid_phone_initiator":"OPERATOR"}}`
	redirectFlow = `{"allowedProviders":["sbid"],"flow":"redirect",` + attributes + `,
		"additionalParameters":{"sbid_initial_flow":"REMOTE_FLOW","sbid_intention_text":"` + intention + `"},
		"callbackUrls":{"success":"https://example.com/success?a=b","abort":"https://example.com/abort","error":"https://example.com/error"}}`
)

func (w *fixture) requestToken(secret, scope string) response {
	return w.post(w.URL+"/auth/open/connect/token", url.Values{
		"grant_type": {"client_credentials"}, "scope": {scope}, "client_id": {"acme"}, "client_secret": {secret},
	})
}

func (w *fixture) withToken() *fixture {
	w.token = w.requestToken(w.Credentials.SignicatSecret, "signicat-api").field("access_token")
	return w
}

func (w *fixture) signicat(method, path, body string) response {
	return w.send(method, w.URL+"/auth/rest/sessions"+path+"?signicat-accountId="+w.Credentials.SignicatAccountID, "application/json", body)
}

func (w *fixture) create(body string) response { return w.signicat(http.MethodPost, "", body) }

func (w *fixture) session(created response) response {
	return w.signicat(http.MethodGet, "/"+created.field("id"), "")
}

func TestSignicatTokens(t *testing.T) {
	w := newFixture(t)
	equal(t, "secret", w.requestToken("wrong", "signicat-api").field("error"), "invalid_client")
	equal(t, "scope", w.requestToken(w.Credentials.SignicatSecret, "openid").field("error"), "invalid_scope")
	equal(t, "no token", w.create(qrFlow).field("code"), "authorization_header_missing")
	w.withToken().advanceClock(600 * time.Second)
	equal(t, "old token", w.create(qrFlow).field("code"), "invalid_token")
	equal(t, "new token", w.withToken().create(qrFlow).status, http.StatusOK)
	for query, want := range map[string]int{"": http.StatusBadRequest, "?signicat-accountId=other": http.StatusForbidden} {
		equal(t, "account "+query, w.send(http.MethodPost, w.URL+"/auth/rest/sessions"+query, "application/json", qrFlow).status, want)
	}
	assert.Check(t, w.Control.ExpireTokens(t.Context()))
	equal(t, "ended token", w.create(qrFlow).status, http.StatusUnauthorized)
}

func TestSignicatRefuses(t *testing.T) {
	w := newFixture(t).withToken()
	swap := func(body, from, to string) string { return strings.Replace(body, from, to, 1) }
	for body, reason := range map[string]string{
		`{"flow":"headless"}`:                                     "requestedAttributes",
		with(qrFlow, `"Language":"sv"`):                           "unknown key",
		with(qrFlow, `"language":"sv-SE"`):                        "language",
		with(qrFlow, `"prefilledInput":{}`):                       "at least one",
		swap(qrFlow, `["sbid"]`, `["nbid"]`):                      "exactly sbid",
		swap(qrFlow, `"sbid_flow":"QR",`, ""):                     "sbid_flow",
		swap(qrFlow, "192.0.2.1", "192.0.2.1:80"):                 "idp:sbid:invalid-parameter",
		swap(qrFlow, intention, "Log in"):                         "Base64",
		swap(qrFlow, intention, b64(strings.Repeat("x", 1126))):   "over 1500",
		swap(phoneFlow, "199001012385", "9001012385"):             "12 digits",
		swap(phoneFlow, prefilled+",", ""):                        "nin is required",
		swap(phoneFlow, `,"sbid_phone_initiator":"OPERATOR"`, ""): "sbid_phone_initiator",
		swap(redirectFlow, "https://example.com/abort", ""):       "callbackUrls",
	} {
		got := w.create(body)
		equal(t, body, got.status, http.StatusBadRequest)
		contains(t, got.body, reason)
	}
	contains(t, w.create(swap(qrFlow, intention, b64("+1")+`","sbid_intention_text_format":"simpleMarkdownV1`)).body, "idp:sbid:invalid-parameter", "list item")
	equal(t, "longest intention", w.create(swap(qrFlow, intention, b64(strings.Repeat("x", 1125)))).status, http.StatusOK)
	assert.Check(t, w.Control.FailNext(t.Context(), control.Signicat, "idp:sbid:rp-service-error"))
	equal(t, "planned", w.create(qrFlow).status, http.StatusInternalServerError)
}

func TestSignicatQRAndAppLaunch(t *testing.T) {
	w := newFixture(t).withToken()
	created := w.create(with(qrFlow, prefilled))
	w.advanceClock(6 * time.Second)
	w.wantRefused(control.Action{Do: control.Open, QR: created.field("idpData", "qrData")}, "stale")
	frame := w.session(created).field("idpData", "qrData")
	w.wantRefused(control.Action{Do: control.Open, QR: strings.Replace(frame, ".6.", ".7.", 1)}, "not genuine")
	w.wantRefused(control.Action{Do: control.Open, QR: frame, Person: "accents"}, "someone else")
	order := w.act(control.Action{Do: control.Open, QR: frame})
	equal(t, "asked for", order.Intention+" from "+order.EndUserIP, "Log into my online banking account from 192.0.2.1")
	w.advanceClock(time.Minute)
	equal(t, "opened", w.session(created).field("idpData", "sbidStatus"), "USER_SIGN")
	w.act(control.Action{Do: control.Approve, Person: "default"})
	contains(t, w.session(created).field("subject"), `"value":"199001012385"`, `"sbidDeviceIp":"192.0.2.10"`)

	launched := w.create(strings.Replace(qrFlow, `"QR"`, `"APP_LAUNCH"`, 1))
	equal(t, "no QR", launched.field("idpData", "qrData"), "")
	link := "https://app.bankid.com/?autostarttoken=" + launched.field("idpData", "autoStartToken") + "&redirect="
	w.wantRefused(control.Action{Do: control.Approve, Link: link + "https://example.com/?a=b&c=d"}, "wrongly escaped")
	w.act(control.Action{Do: control.Approve, Link: link + "null"})
	equal(t, "same device", w.session(launched).field("subject", "sbidDeviceIp"), "192.0.2.1")
}

func TestSignicatEndings(t *testing.T) {
	w := newFixture(t).withToken()
	ending := func(created response) string {
		s := w.session(created)
		return strings.TrimSpace(s.field("status") + " " + s.field("error", "code"))
	}
	first := w.create(phoneFlow)
	equal(t, "second order", w.create(phoneFlow).field("code"), "idp:sbid:already-in-progress")
	equal(t, "first order", ending(first), "ERROR idp:sbid:cancelled")
	equal(t, "cancel", w.signicat(http.MethodPost, "/"+w.create(phoneFlow).field("id")+"/cancel", "").field("status"), "CANCELLED")
	for a, want := range map[control.Action]string{
		{Do: control.Decline}: "ABORT", {Do: control.Expire}: "ERROR idp:sbid:start-failed",
		{Do: control.Set, Status: "INVALID"}: "INVALID", {Do: control.Fail, ErrorCode: "new"}: "ERROR new",
	} {
		created := w.create(qrFlow)
		a.ID = created.field("id")
		w.act(a)
		equal(t, string(a.Do), ending(created), want)
	}

	qr, phone, redirect := w.create(qrFlow), w.create(phoneFlow), w.create(with(redirectFlow, `"sessionLifetime":1`))
	w.advanceClock(30 * time.Second)
	equal(t, "unscanned", ending(qr), "ERROR idp:sbid:start-failed")
	equal(t, "phone", ending(phone), "WAITING_FOR_USER")
	w.advanceClock(270 * time.Second)
	equal(t, "phone", ending(phone), "ERROR idp:sbid:timeout")
	equal(t, "redirect", ending(redirect), "EXPIRED")
	w.advanceClock(5 * time.Minute)
	equal(t, "dropped", w.withToken().session(qr).status, http.StatusNotFound)
}

func TestSignicatRedirect(t *testing.T) {
	w := newFixture(t).withToken()
	for _, c := range []struct{ provider, do, callback, want string }{
		{"sbid", "approve", "success?a=b&", `"type":"PERSON"`},
		{"nbid", "approve", "success?a=b&", `"value":"10915596784","issuingCountry":"NO","type":"BIRTH"`},
		{"sbid", "cancel", "abort?", `"status":"ABORT"`},
		{"sbid", "fail", "error?", "idp:sbid:unknown-error"},
	} {
		created := w.create(strings.Replace(redirectFlow, "sbid", c.provider, 1))
		page := created.field("authenticationUrl")
		form := hiddenFields(w.get(page))
		form.Set("do", c.do)
		want := "https://example.com/" + c.callback + "sessionId=" + created.field("id")
		equal(t, "callback", w.post(page, form).location().String(), want)
		equal(t, "callback after Back", w.get(page).location().String(), want)
		contains(t, w.session(created).body, c.want)
	}
}

func TestSignicatRedirectTimesOutWithoutACode(t *testing.T) {
	w := newFixture(t).withToken()
	created := w.create(with(redirectFlow, `"sessionLifetime":300,"language":"nb"`))
	contains(t, w.get(created.field("authenticationUrl")).body, `id="language">en<`)
	w.advanceClock(300 * time.Second)
	equal(t, "ending", w.session(created).field("status")+w.session(created).field("error"), "ERROR")
}

func TestSignicatLevels(t *testing.T) {
	w := newFixture(t).withToken()
	for _, c := range []struct{ provider, asked, chosen, want string }{
		{"sbid", "", "", ""}, {"nbid", "", "", "substantial"}, {"nbid", "HIGH", "", "high"}, {"nbid", "low", "", "substantial"},
		{"mitid", "", "", "low"}, {"mitid", "high", "low", "low"}, {"mitid", "high", control.None, ""},
	} {
		created := w.create(with(strings.Replace(redirectFlow, "sbid", c.provider, 1), `"requestedLoa":"`+c.asked+`"`))
		w.act(control.Action{Do: control.Approve, ID: created.field("id"), Level: c.chosen})
		equal(t, c.provider+" "+c.asked, w.session(created).field("loa"), c.want)
		equal(t, "idpId unasked", w.session(created).field("subject", "idpId") != "", c.provider == "sbid")
	}
}

func TestSignicatEncryptsForFTN(t *testing.T) {
	w := newFixture(t).withToken()
	key := assert.Must(rsa.GenerateKey(rand.Reader, 2048))
	ftn := strings.Replace(redirectFlow, "sbid", "ftn", 1)
	jwk := `"encryptionPublicKey":{"kty":"RSA","use":"enc","alg":"RSA-OAEP","e":"AQAB","n":"` + base64.RawURLEncoding.EncodeToString(key.N.Bytes()) + `"}`
	contains(t, w.create(ftn).body, "required for ftn")
	contains(t, w.create(with(ftn, strings.Replace(jwk, `"enc"`, `"sig"`, 1))).body, "use enc")

	open := func(r response) response {
		equal(t, "type", r.header.Get("Content-Type"), "application/jose")
		sealed := assert.Must(jose.ParseEncryptedCompact(r.body, []jose.KeyAlgorithm{jose.RSA_OAEP}, []jose.ContentEncryption{jose.A256CBC_HS512}))
		return response{body: string(assert.Must(sealed.Decrypt(key)))}
	}
	created := open(w.create(with(ftn, jwk)))
	w.act(control.Action{Do: control.Approve, ID: created.field("id")})
	contains(t, open(w.session(created)).body, `"loa":"substantial"`, `"value":"070770-905D","issuingCountry":"FI"`)
}
