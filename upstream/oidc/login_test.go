package oidc

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	josejwt "github.com/go-jose/go-jose/v4/jwt"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

const (
	bankID = "amr: bankid, level: loa3, nin: {claim: ssn, country: se}"
	loa    = "http://id.elegnamnden.se/loa/1.0/loa"
)

func TestALoginByNumber(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.metadata["scopes_supported"] = []string{"openid", "profile", "email", "ssn"}
	digest := sha256.Sum256([]byte("access"))
	p.claims = object{"acr": loa + "3", "amr": "BID", "given_name": "Test", "at_hash": base64.StdEncoding.EncodeToString(digest[:16])}
	p.userinfo = object{
		"ssn": "19900101-2385", "given_name": "Other", "family_name": "Person", "birthdate": "0000-01-01", "email": "ett@example.se",
		"email_verified": true, "address": object{"country": "SE"}, "role": []string{"a"}, "unlisted": "x",
	}
	method := p.method(withSecret, bankID+", attributes: [role, address.country]")
	identity := p.mustLogin(method)

	number := nin.Number{Country: "SE", Value: swede}
	assert.Same(t, "the key", identity.Key, upstream.NumberKey(number))
	assert.Same(t, "the person", identity.Person, upstream.Person{
		Number: number, Name: "Test Person", GivenName: "Test", FamilyName: "Person",
		Email: "ett@example.se", EmailVerified: true, Address: upstream.Address{Country: "SE"},
	})
	assert.Same(t, "amr, level and brand", []any{identity.AMR, identity.Level, method.Brand}, []any{"bankid", upstream.Level3, upstream.BankID})
	assert.Same(t, "the attributes", identity.Attributes, map[string]json.RawMessage{"role": []byte(`["a"]`), "address.country": []byte(`"SE"`)})

	for name, want := range map[string]string{
		"scope": "openid profile ssn", "prompt": "login", "max_age": "0", "acr_values": loa + "3", "code_challenge_method": "S256",
	} {
		assert.Same(t, name, p.request.Get(name), want)
	}
	challenge := sha256.Sum256([]byte(p.tokenRequest.PostForm.Get("code_verifier")))
	assert.Same(t, "the challenge", p.request.Get("code_challenge"), base64.RawURLEncoding.EncodeToString(challenge[:]))
	for _, name := range []string{"state", "nonce"} {
		_, err := base64.StdEncoding.DecodeString(p.request.Get(name))
		assert.Check(t, err)
	}
}

// A login under way is stored data, so this text must go on working.
func TestAStoredLoginCanBeFinished(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.request = url.Values{"client_id": {"us"}, "nonce": {"N"}}
	p.claims = object{"acr": loa + "3"}
	state := `{"issuer":"` + p.URL + `","redirect_uri":"R","state_suffix":"S","nonce":"N","verifier":"V","started":"2026-12-25T12:00:00Z","min_level":4}`
	ret := upstream.Return{Segment: "S", Params: url.Values{"code": {"c"}}}
	_, err := p.method(withSecret, "level: loa3").Redirector.Finish(t.Context(), upstream.State(state), ret)
	wantFailure(t, err, upstream.LevelTooLow, "needs the level loa4")
	assert.Same(t, "the token request", []string{p.tokenRequest.FormValue("redirect_uri"), p.tokenRequest.FormValue("code_verifier")}, []string{"R", "V"})
}

func TestWithoutNinAPersonIsKnownByIssuerAndSubject(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.claims = object{"sub": swede, "ssn": swede, "nin": swede, "acr": loa + "4"}
	method := p.method(withSecret+", userinfo: none", "amr: bankid")
	identity := p.mustLogin(method)
	assert.Same(t, "the key", identity.Key, upstream.PersonKey("id:oidc:"+p.URL+" "+swede))
	assert.Same(t, "the number", identity.Person.Number, nin.Number{})
	assert.Same(t, "the level", identity.Level, upstream.NoLevel)
	assert.Same(t, "whether a fallback can keep sub", []any{method.CommonKey, method.NumberCountry}, []any{false, ""})
}

func TestAnIDTokenThatFailsACheckEndsTheLogin(t *testing.T) {
	t.Parallel()
	now := time.Now().Unix()
	unsigned := func(claims object) string {
		return base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + base64.RawURLEncoding.EncodeToString([]byte(toJSON(claims))) + "."
	}
	signedWithSecret := func(claims object) string {
		signer := assert.Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.HS256, Key: []byte(strings.Repeat("s3cret", 6))}, nil))
		return assert.Must(josejwt.Signed(signer).Claims(claims).Serialize())
	}
	for name, c := range map[string]struct {
		claims object
		wrap   func(object) string
		cause  string
	}{
		"another issuer":     {claims: object{"iss": swede}, cause: "issuer does not match"},
		"another audience":   {claims: object{"aud": "them"}, cause: "audience"},
		"a second audience":  {claims: object{"aud": []string{"us", "them"}, "azp": "us"}, cause: "other audiences"},
		"another azp":        {claims: object{"azp": swede}, cause: "authorized party"},
		"another nonce":      {claims: object{"nonce": swede}, cause: "nonce"},
		"no nonce":           {claims: object{"nonce": nil}, cause: "nonce"},
		"no sub":             {claims: object{"sub": nil}, cause: "subject missing"},
		"a blank sub":        {claims: object{"sub": " "}, cause: "sub is blank"},
		"expired":            {claims: object{"exp": now - 1}, cause: "expired"},
		"no exp":             {claims: object{"exp": nil}, cause: "expired"},
		"no iat":             {claims: object{"iat": nil}, cause: "issuedAt"},
		"issued tomorrow":    {claims: object{"iat": now + 86400}, cause: "future"},
		"not yet valid":      {claims: object{"nbf": now + 3600}, cause: "not valid yet"},
		"a wrong at_hash":    {claims: object{"at_hash": "AAAAAAAAAAAAAAAAAAAAAA"}, cause: "at_hash"},
		"a malformed claim":  {claims: object{"exp": swede}, cause: "wrong type"},
		"an old session":     {claims: object{"auth_time": now - 60}, cause: "reused a session"},
		"no auth_time":       {claims: object{"auth_time": nil}, cause: "no auth_time"},
		"unsigned":           {wrap: unsigned, cause: "not a JWT that is signed"},
		"signed by a secret": {wrap: signedWithSecret, cause: "not a JWT that is signed"},
		"another key":        {wrap: func(c object) string { return signWith(newKey("first"), "JWT", c) }, cause: "no known key"},
		"encrypted, unasked": {wrap: func(c object) string { return encryptTo(newKey(""), toJSON(c)) }, cause: "encryption_key"},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProvider(t)
			p.claims = c.claims
			if c.wrap != nil {
				p.wrapToken = c.wrap
			}
			_, err := p.login(p.method(withSecret, ""))
			wantFailure(t, err, upstream.Unknown, c.cause)
			failure, _ := errors.AsType[*upstream.Failure](err)
			assert.Same(t, "counted as completed", failure.Completed, true)
		})
	}
}

func TestFreshnessDoesNotDependOnTheProvidersClock(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	hourAgo := time.Now().Unix() - 3600
	p.claims = object{"iat": hourAgo, "auth_time": hourAgo - 1}
	assert.Same(t, "the user", p.mustLogin(p.method(withSecret, "")).UserID, "person-1")
}

func TestALoginThatProvesTooLittleIsRefusedAndKept(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		claims, userinfo object
		reason           upstream.Reason
		cause            string
	}{
		"no level":               {object{"acr": nil}, nil, upstream.LevelTooLow, "states no level"},
		"a level in userinfo":    {object{"acr": nil}, object{"acr": loa + "3"}, upstream.LevelTooLow, "states no level"},
		"an unknown level":       {object{"acr": "gold"}, nil, upstream.LevelTooLow, `"gold"`},
		"a level on other scale": {object{"acr": "http://eidas.europa.eu/LoA/high"}, nil, upstream.LevelTooLow, "not under levels"},
		"a non-resident's level": {object{"acr": loa + "3-nonresident"}, nil, upstream.LevelTooLow, "not under levels"},
		"a low level":            {object{"acr": loa + "2"}, nil, upstream.LevelTooLow, "needs the level loa3, and reached loa2"},
		"no number":              {object{"ssn": nil}, nil, upstream.Unknown, "no identity number in ssn"},
		"an empty number":        {object{"ssn": ""}, nil, upstream.Unknown, "no identity number in ssn"},
		"a wrong check digit":    {object{"ssn": "199001012386"}, nil, upstream.Unknown, "check digit"},
		"a Norwegian number":     {object{"ssn": norwegian}, nil, upstream.Unknown, "not an identity number"},
		"two numbers":            {nil, object{"ssn": otherSwede}, upstream.Unknown, "two different"},
		"a list of two":          {object{"ssn": []string{swede, otherSwede}}, nil, upstream.Unknown, "two different"},
		"two possible centuries": {object{"ssn": "0301102380"}, nil, upstream.Unknown, "century"},
		"another eID":            {object{"amr": []string{"pwd"}}, nil, upstream.Rejected, "require_claims"},
		"another's userinfo":     {nil, object{"sub": swede}, upstream.Unknown, "sub is not the ID token's"},
		"userinfo without a sub": {nil, object{"sub": nil}, upstream.Unknown, "sub is not the ID token's"},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProvider(t)
			p.claims = with(object{"acr": loa + "3", "ssn": swede, "amr": []string{"mfa", "BankID"}}, c.claims)
			p.userinfo = c.userinfo
			identity, err := p.login(p.method(withSecret, bankID+", require_claims: {amr: BankID}"))
			wantFailure(t, err, c.reason, c.cause)
			if failure, _ := errors.AsType[*upstream.Failure](err); identity != nil || failure.Refused == nil {
				t.Errorf("got the identity %v, and kept %v for the audit trail", identity, failure)
			}
		})
	}
}

func TestALevelIsNeverOverstated(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.claims = object{"acr": "http://id.swedenconnect.se/loa/1.0/uncertified-loa3"}
	assert.Same(t, "the level", p.mustLogin(p.method(withSecret, "level: loa3")).Level, upstream.Level3)
	_, err := p.login(p.method(withSecret, "level: loa3, acr: '"+loa+"3'"))
	wantFailure(t, err, upstream.LevelTooLow, "not under levels")

	p.userinfo = object{"loa": "gold"}
	_, err = p.login(p.method(withSecret, "level: high, level_claim: loa, levels: {high: gold}"))
	wantFailure(t, err, upstream.LevelTooLow, "states no level")
}

func TestAReturnThatIsNotTheLoginsRedeemsNothing(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.metadata["authorization_response_iss_parameter_supported"] = true
	method := p.method(withSecret, "")
	state, good := p.begin(method, upstream.Request{})
	finish := func(segment, query string) error {
		params := assert.Must(url.ParseQuery(strings.ReplaceAll(query, "ISSUER", p.URL)))
		_, err := method.Redirector.Finish(t.Context(), state, upstream.Return{Segment: segment, Params: params})
		return err
	}
	wantFailure(t, finish("", "code=c&iss=ISSUER"), upstream.Unverified, "state")
	for query, cause := range map[string]string{
		"code=c":                         "has no iss",
		"error=access_denied":            "has no iss",
		"code=c&iss=https://example.com": "another issuer",
		"code=c&code=d&iss=ISSUER":       "twice",
		"iss=ISSUER":                     "neither",
	} {
		wantFailure(t, finish(good.Segment, query), upstream.Unverified, cause)
	}
	wantFailure(t, finish(good.Segment, "iss=ISSUER&error=access_denied&code=c&error_description="+swede), upstream.Cancelled, "access_denied")
	wantFailure(t, finish(good.Segment, "iss=ISSUER&error="+swede), upstream.Unknown, "malformed code")
	assert.Same(t, "token requests", p.calls["/token"], 0)
	assert.Check(t, finish(good.Segment, "code=c&iss=ISSUER"))
}

func TestOnlyAnUnusedCodeMayBeBroughtAgain(t *testing.T) {
	t.Parallel()
	leak := `{"error": "invalid_grant", "error_description": "` + swede + `"}`
	for name, c := range map[string]struct {
		path    string
		handler http.HandlerFunc
		// reason is empty if the login must stay open.
		reason upstream.Reason
		cause  string
	}{
		"no keys":             {"/jwks", answer(500, leak), "", "jwks: status 500"},
		"a busy provider":     {"/token", answer(503, leak), "", "token: status 503"},
		"a failing provider":  {"/token", answer(500, leak), upstream.Unavailable, "token: status 500"},
		"a refused code":      {"/token", answer(400, leak), upstream.Unknown, "the error invalid_grant"},
		"a redirect":          {"/token", http.RedirectHandler("/jwks", http.StatusTemporaryRedirect).ServeHTTP, upstream.Unknown, "status 307"},
		"not JSON":            {"/token", answer(200, swede+" is here"), upstream.Unknown, "not JSON"},
		"an endless reply":    {"/token", answer(200, strings.Repeat(swede, 100_000)), upstream.Unknown, "too large"},
		"userinfo is away":    {"/userinfo", answer(503, leak), upstream.Unavailable, "userinfo: status 503"},
		"userinfo is garbage": {"/userinfo", answer(200, swede), upstream.Unknown, "not a JSON object"},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProvider(t)
			p.handlers[c.path] = c.handler
			_, err := p.login(p.method(withSecret, ""))
			if c.reason != "" {
				wantFailure(t, err, c.reason, c.cause)
				failure, _ := errors.AsType[*upstream.Failure](err)
				assert.Same(t, "counted as completed", failure.Completed, c.path == "/userinfo")
			} else if _, ended := upstream.ReasonOf(err); ended || err == nil || !strings.Contains(err.Error(), c.cause) {
				t.Errorf("got the error %v, want one that leaves the login open and says %q", err, c.cause)
			}
		})
	}
}

func TestMetadataThatCannotBeTrustedStartsNoLogin(t *testing.T) {
	t.Parallel()
	for cause, changes := range map[string]object{
		"another issuer":         {"issuer": "https://example.com"},
		"token_endpoint":         {"token_endpoint": "http://example.com/token"},
		"authorization_endpoint": {"authorization_endpoint": "javascript:alert(1)"},
		"set client_key":         {"require_signed_request_object": true},
	} {
		p := newProvider(t)
		p.metadata = changes
		_, _, err := p.method(withSecret, "").Redirector.Begin(t.Context(), upstream.Request{})
		wantFailure(t, err, upstream.Unknown, cause)
	}
}

func TestTheProvidersKeysMayChange(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	method := p.method(withSecret, "")
	p.mustLogin(method)
	p.mustLogin(method)
	assert.Same(t, "fetches for two logins", []int{p.calls["/.well-known/openid-configuration"], p.calls["/jwks"]}, []int{1, 1})
	for _, id := range []string{"second", "second", ""} {
		p.key = newKey(id)
		p.mustLogin(method)
	}

	p.write("pinned.json", assert.Must(p.key.Public().MarshalJSON()))
	pinned := p.method(withSecret+", provider_keys: pinned.json", "")
	p.mustLogin(pinned)
	p.key = newKey("")
	_, err := p.login(pinned)
	wantFailure(t, err, upstream.Unknown, "no known key")
}

func TestRequiredProtectionsCannotBeDropped(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	key := p.keyFile("enc.pem")
	_, err := p.login(p.method(withSecret+", encryption_key: enc.pem", ""))
	wantFailure(t, err, upstream.Unknown, "not encrypted")
	// Anyone can encrypt, so the token inside must still be signed.
	p.wrapToken = func(claims object) string { return encryptTo(key, toJSON(claims)) }
	_, err = p.login(p.method(withSecret+", encryption_key: enc.pem", ""))
	wantFailure(t, err, upstream.Unknown, "not a JWT that is signed")

	p.wrapToken = func(claims object) string { return encryptTo(key, p.sign(claims)) }
	_, err = p.login(p.method(withSecret+", encryption_key: enc.pem, userinfo: encrypted", ""))
	wantFailure(t, err, upstream.Unknown, "userinfo reply: it is not encrypted")
	signed := p.method(withSecret+", encryption_key: enc.pem, userinfo: signed", "")
	_, err = p.login(signed)
	wantFailure(t, err, upstream.Unknown, "it is not signed")

	p.wrapUserinfo = p.sign
	p.mustLogin(signed)
	for cause, claims := range map[string]object{"another issuer": {"iss": "x"}, "another client": {"aud": "them"}} {
		p.userinfo = claims
		_, err = p.login(signed)
		wantFailure(t, err, upstream.Unknown, cause)
	}
	p.wrapUserinfo = func(claims object) string { return signWith(newKey("first"), "JWT", claims) }
	_, err = p.login(signed)
	wantFailure(t, err, upstream.Unknown, "no known key")
}
