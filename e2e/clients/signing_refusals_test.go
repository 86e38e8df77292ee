package clients

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestRequestsToSignAreRefusedBeforeAnyOrder(t *testing.T) {
	w := start(t, signer("shop", "grant_types: [authorization_code, ciba]"), harness.Client("plain", withKeys, "grant_types: [authorization_code, ciba]"),
		signer("approves", "scopes: [nin, "+approveScope+"]"), signer("swedish", "profile: swedish"), signer("shared", "request_object_signing_alg: HS256"))
	app := w.App(t, "shop")
	saying := func(members object) object { return object{"tbs_data": digest, "sign_message": members} }
	with := func(changes object) object { return changed(toSign(contract), changes) }
	jwt := func(changes object) object { return changed(changed(jwtClaims(w, "shop"), toSign(contract)), changes) }
	essential := func(name, value string) string {
		return toJSON(object{"userinfo": object{name: object{"essential": true, "value": value}}})
	}
	key := providerEncKey(t, app)

	for name, c := range map[string]struct {
		content object
		params  []string
		cause   string
	}{
		"no signRequest":              {nil, []string{signParam, ""}, "signRequest is missing"},
		"no signRequest to approve":   {nil, []string{signParam, "", "scope", "openid " + approveScope}, "signRequest is missing"},
		"no scope":                    {toSign(contract), []string{"scope", "openid"}, "needs the scope"},
		"bare JSON":                   {nil, []string{signParam, toJSON(toSign(contract))}, "registered keys"},
		"alg none":                    {nil, []string{signParam, sign(t, "none", jwt(nil))}, "not a JWT signed with"},
		"the client's secret":         {nil, []string{signParam, sign(t, "HS256", jwt(nil))}, "not a JWT signed with"},
		"a stranger's key":            {nil, []string{signParam, signWith(t, "ES256", strangersKey, jwt(nil))}, "no key of the client"},
		"only encrypted":              {nil, []string{signParam, encrypt(t, key, "RSA-OAEP-256", "A256GCM", toJSON(jwt(nil)))}, "not a JWT signed with"},
		"another issuer":              {with(object{"iss": "plain"}), nil, "its iss"},
		"another audience":            {with(object{"aud": "https://example.com"}), nil, "its aud"},
		"expired":                     {with(object{"exp": in(-time.Hour)}), nil, "expired"},
		"no data":                     {with(object{"tbs_data": nil}), nil, "needs tbs_data"},
		"empty data":                  {with(object{"tbs_data": ""}), nil, "needs tbs_data"},
		"no data with both scopes":    {with(object{"tbs_data": nil}), []string{"scope", "openid " + approveScope + " " + signScope}, "needs tbs_data"},
		"data in an approval":         {toSign(contract), []string{"scope", "openid " + approveScope}, "must not have tbs_data"},
		"data in Base64url":           {with(object{"tbs_data": "-_8A"}), nil, "standard Base64"},
		"data with a space in it":     {with(object{"tbs_data": "AAAA AAAA"}), nil, "standard Base64"},
		"data that is no string":      {with(object{"tbs_data": 1}), nil, "tbs_data is a string"},
		"no sign_message":             {with(object{"sign_message": nil}), nil, "needs a sign_message"},
		"no message":                  {saying(object{"mime_type": "text/plain"}), nil, "needs a sign_message"},
		"a blank text":                {toSign(" \n"), nil, "not blank"},
		"a text that is not Base64":   {saying(object{"message": "Jag godkänner"}), nil, "in Base64"},
		"a text in Latin-1":           {toSign("godk\xe4nner"), nil, "UTF-8"},
		"HTML":                        {saying(object{"message": base64Of("<p>Ja"), "mime_type": "text/html"}), nil, "mime_type"},
		"one language twice":          {saying(object{"message#sv": base64Of("Ja"), "message#SV": base64Of("Nej")}), nil, "two messages"},
		"a direction override":        {toSign("Pay \u202e001"), nil, "direction control"},
		"a direction mark":            {saying(object{"message": base64Of("Ja"), "message#fi": base64Of("1\u200f2")}), nil, "direction control"},
		"a backspace":                 {toSign("100\b"), nil, "control character"},
		"a C1 control":                {toSign("100\u0085"), nil, "control character"},
		"a method that does not sign": {toSign(contract), []string{"acr_values", "method:bankid-phone"}, "can sign"},
		"Markdown for Freja":          {saying(object{"message": base64Of("*Ja*"), "mime_type": "text/markdown"}), []string{"acr_values", "method:freja-email"}, "only plain text"},
		"a signer by sub":             {toSign(contract), []string{"claims", essential("sub", "abc")}, "cannot keep the text"},
		"a signer by name":            {toSign(contract), []string{"claims", essential("name", "Test")}, "cannot be proved"},
		"a signer by country":         {toSign(contract), []string{"claims", essential("nin_issuing_country", "SE")}, "cannot be proved"},
		"a signer found by e-mail":    {toSign(contract), []string{"claims", requiring(number), "acr_values", "method:freja-email"}, "someone else"},
	} {
		t.Run(name, func(t *testing.T) {
			r := signing(t, w, app, c.content, c.params...)
			wantRefusal(t, r, open(t, r), "invalid_request", c.cause)
			wantError(t, app.Post(t, "/par", signing(t, w, app, c.content, c.params...).Params), http.StatusBadRequest, "invalid_request", c.cause)
			backchannel := signing(t, w, app, c.content, append([]string{"login_hint", number, "prompt", ""}, c.params...)...).Params
			wantError(t, app.Post(t, "/backchannel", backchannel), http.StatusBadRequest, "invalid_request", c.cause)
		})
	}
	t.Run("prompt", func(t *testing.T) {
		for _, prompt := range []string{"", "login", "consent", "none"} {
			r := signing(t, w, app, toSign(contract), "prompt", prompt)
			wantRefusal(t, r, open(t, r), "invalid_request", "prompt=login consent")
			wantError(t, app.Post(t, "/par", r.Params), http.StatusBadRequest, "invalid_request", "prompt=login consent")
		}
	})
	t.Run("a client that may not", func(t *testing.T) {
		for _, id := range []string{"plain", "approves"} {
			r := signing(t, w, w.App(t, id), toSign(contract))
			wantRefusal(t, r, open(t, r), "unauthorized_client", "signing scope")
		}
		wantError(t, ask(t, w.App(t, "plain"), number, "scope", "openid "+approveScope), http.StatusBadRequest, "unauthorized_client", "signing scope")
	})
	t.Run("a binding_message", func(t *testing.T) {
		params := signing(t, w, app, toSign(contract), "login_hint", number, "binding_message", "42").Params
		wantError(t, app.Post(t, "/backchannel", params), http.StatusBadRequest, "invalid_binding_message", "text to sign")
	})
	t.Run("request objects", func(t *testing.T) {
		r := signing(t, w, app, nil)
		for cause, token := range map[string]string{
			"no key of the client":  signWith(t, "ES256", strangersKey, inObject(w, r, toSign(contract))),
			"not a JWT signed with": sign(t, "none", inObject(w, r, toSign(contract))),
			"its iss":               sign(t, "ES256", changed(inObject(w, r, toSign(contract)), object{"iss": nil})),
			"its aud":               sign(t, "ES256", changed(inObject(w, r, toSign(contract)), object{"aud": nil})),
		} {
			wantError(t, app.Post(t, "/par", form("request", token)), http.StatusBadRequest, "invalid_request", cause)
		}
		shared := w.App(t, "shared")
		r = signing(t, w, shared, nil)
		wantRefusal(t, r, openWith(t, w, r, "request", sign(t, "HS256", inObject(w, r, toSign(contract)))), "invalid_request", "registered keys")
	})
	t.Run("a Swedish client's query is not signed by its object", func(t *testing.T) {
		swedish := w.App(t, "swedish")
		r := signing(t, w, swedish, nil, signParam, toJSON(toSign(contract)), "request", sign(t, "ES256", jwtClaims(w, "swedish")))
		wantRefusal(t, r, open(t, r), "invalid_request", "registered keys")
		r = signing(t, w, swedish, nil, signParam, "", "request", encrypt(t, key, "RSA-OAEP-256", "A256GCM", toJSON(object{signParam: toSign(contract)})))
		wantRefusal(t, r, open(t, r), "invalid_request", "registered keys")
		r = signing(t, w, swedish, nil, signParam, "", "request", sign(t, "ES256", changed(jwtClaims(w, "swedish"), object{signParam: toSign(contract)})))
		open(t, r).Expect("choose")
	})
	t.Run("a jti works once, but its browser may come again", func(t *testing.T) {
		r, browser := signing(t, w, app, toSign(contract)), harness.NewBrowser(t)
		if first, again := browser.Get(r.URL()).Expect("choose"), browser.Get(r.URL()).Expect("choose"); first.URL.Path != again.URL.Path {
			t.Error("a reload began another signature")
		}
		wantRefusal(t, r, open(t, r), "invalid_request", "used before")
	})
	if orders := countOrders(t, w); orders > 0 {
		t.Errorf("%d orders were made", orders)
	}
	t.Run("a signer by id_token_hint", func(t *testing.T) {
		hint := app.Login(t, "freja", "default").IDToken
		r := signing(t, w, app, toSign(contract), "id_token_hint", hint)
		wantRefusal(t, r, open(t, r), "invalid_request", "cannot keep the text")
		open(t, signing(t, w, app, toSign(contract), "id_token_hint", hint, "claims", requiring(number))).Expect("choose")
	})
}

func TestSigningIsOfferedOnlyWhereItWorks(t *testing.T) {
	w := start(t, signer("shop", "default_acr_values: [method:eapi-bankid]", "methods: [eapi-bankid, bankid, bankid-direct, freja]"),
		signer("idfyed", "profile: idfyed", "methods: [freja]"),
		signer("keyed", "secret:"))
	app := w.App(t, "shop")
	document := discovery(t, app)
	for member, values := range map[string][]any{
		"scopes_supported": {signScope, approveScope}, "claims_supported": {signatureClaim, "auth_time"},
		"https://id.oidc.se/disco/userMessageSupportedMimeTypes": {"text/plain", "text/markdown"},
	} {
		if listed, _ := document[member].([]any); !slices.Contains(listed, values[0]) || !slices.Contains(listed, values[1]) {
			t.Errorf("%s is %v", member, listed)
		}
	}
	wantMembers(t, document, object{"request_parameter_supported": true, "request_uri_parameter_supported": false, "claims_parameter_supported": true})

	page := open(t, signing(t, w, app, toSign(contract))).Expect("choose")
	if page.Find("[data-method]").Length() != 2 || page.Has("[data-method=bankid], [data-method=eapi-bankid]") {
		t.Errorf("the choice is %s", page)
	}
	wantErrorPage(t, page.Click("[data-method=freja]", "method", "bankid"), "does not have that method")

	t.Run("Idfyed's clients get all their scopes but these", func(t *testing.T) {
		if open(t, w.App(t, "idfyed").Request()).Expect("wait"); newestOrder(t, w).Signing {
			t.Error("a login became a signature")
		}
	})
	t.Run("a signRequest does not authenticate its client", func(t *testing.T) {
		assertion := sign(t, "ES256", assertionClaims(w, "keyed", toSign(contract)))
		wantError(t, withoutSecret(t, w, "keyed").Post(t, "/revoke", withAssertion(form("token", "a"), assertion)), http.StatusUnauthorized, "invalid_client", "request")
	})
	t.Run("a client that could never sign", func(t *testing.T) {
		for cause, setting := range map[string]string{"add jwks or jwks_uri": "jwks:", "none of the client's methods can sign": oneMethod} {
			w.Clients = signer("shop", setting)
			if output, err := w.Command("audit", "list").CombinedOutput(); err == nil || !strings.Contains(string(output), cause) {
				t.Errorf("with %q, op printed %s", setting, output)
			}
		}
	})
	t.Run("a provider without such a method", func(t *testing.T) {
		other, path := w.NewReplica(), filepath.Join(t.TempDir(), "op.yaml")
		assert.Check(t, os.WriteFile(path, []byte("issuer: "+other.URL+"\nlisten: "+strings.TrimPrefix(other.URL, "http://")+
			"\nadmin_listen: "+strings.TrimPrefix(other.Admin, "http://")+"\ndatabase: op.db\nmaster_key: "+w.MasterKey+"\n"+w.Sim.Settings()+
			"methods:\n  bankid: {upstream: signicat, flow: headless}\nclients:\n"+harness.Client("shop", "methods: [bankid]")), 0o600))
		cmd := exec.CommandContext(t.Context(), os.Getenv("OP_TEST_BINARY"), "serve", "--config", path)
		assert.Check(t, cmd.Start())
		t.Cleanup(func() { _ = cmd.Wait() }) // the test's end kills it
		harness.Eventually(t, "the provider", func() bool {
			return harness.Try(func(t harness.T) { page = harness.NewBrowser(t).Get(other.URL + "/.well-known/openid-configuration") }) == nil && page.Status == http.StatusOK
		})
		if !strings.Contains(page.Body, "naturalPersonInfo") || strings.Contains(page.Body, signScope) {
			t.Errorf("discovery is %s", page.Body)
		}
	})
}
