package oidc

import (
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

const (
	markPrefix = "https://id.swedenconnect.se/loa/loa"
	contract   = "https://id.swedenconnect.se/contract/sc/eid-authorization-system"
	inSweden   = `profile: sweden-connect, client_key: sig.pem, federation: {anchor: ISSUER/trustanchor, anchor_key: anchor.pem, key: fed.pem,
		authority_hints: ISSUER/im-reg-sc, client_name: {sv: Tjänst, en: Service}, logo_uri: "https://example.se/logo.svg",
		client_uri: "https://example.se", contacts: drift@example.se, organization_number: 556000-0000,
		trust_marks: "` + contract + `", trust_mark_endpoint: ISSUER/trust_mark}`
)

// An anchor is a provider that also serves its federation's resolver.
type anchor struct {
	*provider
	signingKey, ourKey jose.JSONWebKey
	typ                string
	// response replaces members of the good answer.
	response object
}

func mark(markType, holder string, lifetime time.Duration) object {
	claims := object{"trust_mark_type": markType, "sub": holder, "exp": time.Now().Add(lifetime).Unix()}
	return object{"trust_mark_type": markType, "trust_mark": signWith(newKey("issuer"), "trust-mark+jwt", claims)}
}

func newAnchor(t *testing.T) *anchor {
	a := &anchor{provider: newProvider(t), signingKey: newKey("anchor"), typ: "resolve-response+jwt", response: object{}}
	a.metadata["client_registration_types_supported"] = []string{"explicit", "automatic"}
	a.keyFile("sig.pem")
	a.ourKey = a.keyFile("fed.pem")
	a.write("anchor.pem", pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: assert.Must(x509.MarshalPKIXPublicKey(a.signingKey.Public().Key))}))
	a.claims = object{"acr": loa + "4"}
	a.userinfo = object{"https://id.oidc.se/claim/personalIdentityNumber": swede}
	a.wrapUserinfo = a.sign
	a.handlers["/trustanchor/resolve"] = func(w http.ResponseWriter, r *http.Request) {
		assert.Same(t, "the query", []string{r.FormValue("sub"), r.FormValue("trust_anchor")}, []string{a.URL, a.URL + "/trustanchor"})
		metadata := with(a.discovery(), object{"jwks_uri": nil, "jwks": object{"keys": []any{a.key.Public()}}})
		w.Write([]byte(signWith(a.signingKey, a.typ, with(object{
			"iss": a.URL + "/trustanchor", "sub": a.URL, "exp": time.Now().Unix() + 3600, "metadata": object{"openid_provider": metadata},
			"trust_marks": []any{mark(markPrefix+"3", a.URL, time.Hour), mark(markPrefix+"4", a.URL, time.Hour)},
		}, a.response))))
	}
	return a
}

func (a *anchor) sverigeID() upstream.Method {
	return a.method(strings.Join(strings.Fields(inSweden), " "), "")
}

func TestSverigeID(t *testing.T) {
	t.Parallel()
	a := newAnchor(t)
	method := a.sverigeID()
	identity := a.mustLogin(method)
	assert.Same(t, "the result", []any{identity.Key, identity.Level, method.Brand}, []any{upstream.PersonKey("nin:SE:" + swede), upstream.Level4, upstream.SverigeID})
	assert.Same(t, "the levels", method.Levels, []upstream.Level{upstream.Level3, upstream.Level4})
	assert.Same(t, "the request", []string{a.request.Get("client_id"), a.request.Get("acr_values")}, []string{ownURL, loa + "3 " + loa + "4"})
	assert.Same(t, "calls to the provider's own discovery", a.calls["/.well-known/openid-configuration"], 0)

	a.key = newKey("second")
	a.claims["acr"] = loa + "3"
	assert.Same(t, "the level, under a new key", a.mustLogin(method).Level, upstream.Level3)
	state, ret := a.begin(method, upstream.Request{MinLevel: upstream.Level4})
	assert.Same(t, "the acr_values for level 4", a.request.Get("acr_values"), loa+"4")
	_, err := method.Redirector.Finish(t.Context(), state, ret)
	wantFailure(t, err, upstream.LevelTooLow, "needs the level loa4")
}

func TestALevelNeedsItsTrustMark(t *testing.T) {
	t.Parallel()
	a := newAnchor(t)
	relabelled := mark(markPrefix+"2", a.URL, time.Hour)
	relabelled["trust_mark_type"] = markPrefix + "4"
	for _, fourth := range []object{
		mark(contract, a.URL, time.Hour), mark(markPrefix+"4", a.URL, -time.Hour), mark(markPrefix+"4", "https://example.com", time.Hour), relabelled,
	} {
		a.response["trust_marks"] = []any{mark(markPrefix+"3", a.URL, time.Hour), fourth}
		_, err := a.login(a.sverigeID())
		wantFailure(t, err, upstream.LevelTooLow, "holds no trust mark")
		assert.Same(t, "acr_values", a.request.Get("acr_values"), loa+"3")
	}
	a.response["trust_marks"] = nil
	_, _, err := a.sverigeID().Redirector.Begin(t.Context(), upstream.Request{})
	wantFailure(t, err, upstream.Unknown, "no trust mark for the level loa3")
}

func TestAResolversAnswerIsVerified(t *testing.T) {
	t.Parallel()
	for cause, spoil := range map[string]func(*anchor){
		"check anchor_key":       func(a *anchor) { a.signingKey = newKey("anchor") },
		"its typ":                func(a *anchor) { a.typ = "entity-statement+jwt" },
		"not the anchor":         func(a *anchor) { a.response["iss"] = a.URL },
		"about another provider": func(a *anchor) { a.response["sub"] = "https://example.com" },
		"has expired":            func(a *anchor) { a.response["exp"] = nil },
		"no metadata":            func(a *anchor) { a.response["metadata"] = object{} },
		"names another issuer":   func(a *anchor) { a.metadata["issuer"] = "https://example.com" },
	} {
		a := newAnchor(t)
		spoil(a)
		_, _, err := a.sverigeID().Redirector.Begin(t.Context(), upstream.Request{})
		wantFailure(t, err, upstream.Unknown, cause)
	}
}

func TestTheResolverAloneMayNameTheIssuer(t *testing.T) {
	t.Parallel()
	a := newAnchor(t)
	a.metadata["issuer"] = nil
	method := a.sverigeID()
	a.mustLogin(method)

	a.claims["iss"] = "https://example.com"
	_, err := a.login(method)
	wantFailure(t, err, upstream.Unknown, "issuer does not match")
	_, _, err = a.method("client_id: portvakt, client_key: sig.pem", "").Redirector.Begin(t.Context(), upstream.Request{})
	wantFailure(t, err, upstream.Unknown, "names another issuer")
}

func TestAProviderMustOfferAutomaticRegistration(t *testing.T) {
	t.Parallel()
	a := newAnchor(t)
	for _, types := range []any{nil, []string{}, []string{"explicit"}} {
		a.metadata["client_registration_types_supported"] = types
		_, _, err := a.sverigeID().Redirector.Begin(t.Context(), upstream.Request{})
		wantFailure(t, err, upstream.Unknown, "automatic registration")
	}
	a.mustLogin(a.method(strings.Join(strings.Fields(inSweden), " ")+", client_id: registered", ""))
}

func TestTheEntityStatement(t *testing.T) {
	t.Parallel()
	a := newAnchor(t)
	statement := func() object {
		document := assert.Must(a.sverigeID().Publisher.Publish(t.Context(), "/.well-known/openid-federation"))
		assert.Same(t, "the media type", document.ContentType, "application/entity-statement+jwt")
		signed := assert.Must(jose.ParseSignedCompact(string(document.Body), []jose.SignatureAlgorithm{jose.ES256}))
		assert.Same(t, "typ", signed.Signatures[0].Protected.ExtraHeaders["typ"], "entity-statement+jwt")
		_, err := signed.Verify(a.ourKey.Public())
		assert.Check(t, err)
		return claimsOf(string(document.Body))
	}
	assert.Same(t, "trust marks before any is granted", statement()["trust_marks"], nil)

	granted := mark(contract, ownURL, time.Hour)
	a.handlers["/trust_mark"] = answer(http.StatusOK, granted["trust_mark"].(string))
	claims := statement()
	assert.Same(t, "the statement", []any{claims["iss"], claims["sub"], claims["authority_hints"], claims["trust_marks"]},
		[]any{ownURL, ownURL, []any{a.URL + "/im-reg-sc"}, []any{granted}})
	party := claims["metadata"].(object)["openid_relying_party"].(object)
	assert.Same(t, "the metadata", []any{party["client_name#sv"], party["organization_identifier"], party["redirect_uris"]},
		[]any{"Tjänst", "urn:glue:iso6523:0007:5560000000", []any{ownURL + "/callback"}})
	if text := toJSON(claims); strings.Contains(text, `"d":`) || toJSON(party["jwks"].(object)) == toJSON(claims["jwks"].(object)) {
		t.Errorf("want only public keys, and others for the federation than for logins: %s", text)
	}
}

func TestCheckTellsWhatToRegisterAndWhatIsWrong(t *testing.T) {
	t.Parallel()
	a := newAnchor(t)
	a.response["trust_marks"] = nil
	service, _, err := a.read(strings.Join(strings.Fields(inSweden), " "), "")
	assert.Check(t, err)
	findings := service.Check(t.Context())
	for _, want := range []upstream.Finding{
		{Check: "redirect URI", Detail: ownURL + "/callback"},
		{Check: "public keys", Detail: `"kty":"EC"`},
		{Check: "issuer", Detail: "on this machine", Warning: true},
		{Check: "entity", Detail: `"kty":"EC"`},
		{Check: "trust_marks", Detail: "status 404", Warning: true},
		{Check: "level", Detail: "no trust mark", Failed: true},
	} {
		if !slices.ContainsFunc(findings, func(f upstream.Finding) bool {
			return f.Check == want.Check && f.Failed == want.Failed && f.Warning == want.Warning && strings.Contains(f.Detail, want.Detail)
		}) {
			t.Errorf("want %v among %v", want, findings)
		}
	}
}
