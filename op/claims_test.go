package op

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
	"portvakt/op/internal/request"
	"portvakt/storage"
)

// These tests pin the JSON that clients receive: every member, and the exact text of its value.
// Virtual time starts at 946684800.

const (
	// personClaims has values that a round trip through float64, a map or a struct with omitempty would change.
	personClaims = `"name":"Åsa \u003cÖ\u003e","email":"a@example.com","email_verified":false,"phone_number_verified":false,` +
		`"address":{"country":"SE","locality":""},"attributes":{"z":12345678901234567890123,"a":[1.10,1e999,null]}`
	idTokenClaims = `"iss":"https://op.example","sub":"person","aud":"shop","exp":%d,"iat":946684800,"auth_time":946684790,"txn":"t1"`
)

type claimsFixture struct {
	*Provider
	view  *cluster.View
	login *login.Login
}

func newClaimsFixture(t *testing.T) claimsFixture {
	sealer, _ := vault.Create(seal.NewKey())
	id, sealed, err := keys.Generator(sealer)("ES256")
	assert.Check(t, err)
	set := assert.Must(keys.NewSet([]storage.Key{{ID: id, Algorithm: "ES256", State: keys.Active, Sealed: sealed}}, sealer))

	l := &login.Login{Client: &clients.Client{}}
	l.Client.ID = "shop"
	l.Client.IDTokenSigningAlg = "ES256"
	l.Txn = "t1"
	l.Request.Requested.Scopes = []string{"openid"}
	l.Grant = &login.Grant{Subject: "person", AMR: "bankid", AuthTime: 946684790_900}
	assert.Check(t, json.Unmarshal([]byte("{"+personClaims+"}"), &l.Grant.IDToken))
	l.Grant.Userinfo = maps.Clone(l.Grant.IDToken)
	provider := &Provider{config: &config.Config{Issuer: "https://op.example"}}
	return claimsFixture{provider, &cluster.View{Keys: set}, l}
}

func (f claimsFixture) idToken() string {
	tokens := &grant.Tokens{Login: f.login, Access: grant.Access{Released: f.login.Grant.Released}}
	return assert.Must(f.signIDToken(f.view, tokens))
}

func (f claimsFixture) userinfoBody(t *testing.T) string {
	body, _, err := f.encodeUserinfo(t.Context(), f.view, &grant.Token{Login: f.login})
	assert.Check(t, err)
	return body
}

func (f claimsFixture) payload(t *testing.T, jwt string) string {
	payload, _, err := f.view.Keys.Verify(jwt)
	assert.Check(t, err)
	return string(payload)
}

func commonIDTokenClaims() string {
	return fmt.Sprintf(idTokenClaims, 946684800+int(keys.TokenLifetime.Seconds()))
}

// sameMembers compares a compact JSON object with a list of members, in any order.
func sameMembers(t *testing.T, what, got, members string) {
	t.Helper()
	want := "{" + members + "}"
	sorted := func(object string) string {
		var set claims.Set
		assert.Check(t, json.Unmarshal([]byte(object), &set))
		return string(assert.Must(json.Marshal(set)))
	}
	assert.Same(t, what, sorted(got), sorted(want))
	assert.Same(t, what+": length, which shows a repeated member or white space", len(got), len(want))
}

func TestIDTokenJSON(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, common := newClaimsFixture(t), commonIDTokenClaims()
		sameMembers(t, "without nonce and acr", f.payload(t, f.idToken()), common+`,"amr":["bankid"],`+personClaims)

		f.login.Request.Nonce = "n"
		f.login.Grant.ACR = "loa3"
		f.login.Grant.IDToken = nil
		sameMembers(t, "without person claims", f.payload(t, f.idToken()), common+`,"amr":["bankid"],"nonce":"n","acr":"loa3"`)

		f.login.Client.Profile = clients.Idfyed
		sameMembers(t, "for Idfyed's clients", f.payload(t, f.idToken()), common+`,"amr":"bankid","nonce":"n","acr":"loa3"`)
	})
}

func TestUserinfoJSON(t *testing.T) {
	f := newClaimsFixture(t)
	sameMembers(t, "plain", f.userinfoBody(t), `"sub":"person",`+personClaims)

	f.login.Client.UserinfoSigningAlg = "ES256"
	sameMembers(t, "signed", f.payload(t, f.userinfoBody(t)), `"sub":"person","iss":"https://op.example","aud":"shop",`+personClaims)

	f.login.Client.UserinfoSigningAlg = ""
	f.login.Grant.Userinfo = nil
	sameMembers(t, "without person claims", f.userinfoBody(t), `"sub":"person"`)
}

func TestAReleasedClaimNeverReplacesAProtocolClaim(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newClaimsFixture(t)
		for _, name := range []string{"iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "amr", "acr", "txn"} {
			f.login.Grant.IDToken[name] = []byte(`"released"`)
			f.login.Grant.Userinfo[name] = []byte(`"released"`)
		}
		sameMembers(t, "ID token", f.payload(t, f.idToken()), commonIDTokenClaims()+`,"amr":["bankid"],`+personClaims)
		sameMembers(t, "userinfo", f.userinfoBody(t), `"sub":"person",`+personClaims)
	})
}

func TestIntrospectionJSON(t *testing.T) {
	f := newClaimsFixture(t)
	body := func() string {
		w := httptest.NewRecorder()
		assert.Check(t, writeJSON(w, http.StatusOK, f.describeToken(&grant.Token{Login: f.login, Expires: 946685100_900})))
		return w.Body.String()
	}
	const common = `"active":true,"scope":"openid","client_id":"shop","token_type":"Bearer","exp":946685100,` +
		`"auth_time":946684790,"sub":"person","amr":["bankid"],"iss":"https://op.example","aud":"shop","txn":"t1"`
	sameMembers(t, "without acr", body(), common)

	f.login.Grant.ACR = "loa3"
	f.login.Client.Profile = clients.Idfyed
	sameMembers(t, "with acr, for Idfyed's clients", body(), common+`,"acr":"loa3"`)
}

func TestTokeninfoAndHintsTakeOnlyOurIDTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newClaimsFixture(t)
		f.login.Client.Profile = clients.Idfyed
		f.login.Client.UserinfoSigningAlg = "ES256"
		token := f.idToken()
		_, header, err := f.view.Keys.Verify(token)
		assert.Check(t, err)
		sameMembers(t, "tokeninfo", string(assert.Must(f.describeIDToken(f.view, token))),
			commonIDTokenClaims()+`,"amr":"bankid","alg":"ES256","kid":"`+header.KeyID+`",`+personClaims)

		refusal := func(token string) string {
			_, err := f.describeIDToken(f.view, token)
			return fmt.Sprint(err)
		}
		assert.Same(t, "signed userinfo", refusal(f.userinfoBody(t)), "it is not an ID token")
		time.Sleep(keys.TokenLifetime - time.Millisecond)
		assert.Same(t, "just before exp", refusal(token), "<nil>")
		time.Sleep(time.Millisecond)
		assert.Same(t, "at exp", refusal(token), "it has expired")

		verified := assert.Must(request.ReadHint(f.view.Keys, f.config.Issuer, token))
		assert.Same(t, "an expired hint", []string{verified.Subject, verified.Audience}, []string{"person", "shop"})
		assert.Same(t, "an unverified hint", request.UnverifiedHint(f.view.Keys, token), verified)

		f.config.Issuer = "https://other.example"
		assert.Same(t, "another issuer", refusal(token), "it is from another issuer")
	})
}
