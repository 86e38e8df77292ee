package clients

import (
	"cmp"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// A prover calls the provider as a client that has a DPoP key.
type prover struct {
	w   *harness.World
	app *harness.App
	key jose.JSONWebKey
	alg string
	// asserts says that the client uses private_key_jwt, and replica, if set, takes the calls.
	asserts bool
	replica *harness.Replica
}

func newProver(w *harness.World, app *harness.App) prover {
	return prover{w: w, app: app}.withNewKey()
}

func (p prover) withNewKey() prover {
	p.key, p.alg = newKey("", "", elliptic.P256()), "ES256"
	return p
}

func hashText(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// thumbprint follows RFC 7638 without the library that the provider uses for it.
func (p prover) thumbprint(t *testing.T) string {
	jwk := fromJSON(t, toJSON(p.key.Public()))
	return hashText(fmt.Sprintf(`{"crv":"P-256","kty":"EC","x":%q,"y":%q}`, jwk["x"], jwk["y"]))
}

// proof is for a POST to path, but for the changes to its claims and its header.
func (p prover) proof(path string, changes, headerChanges object) string {
	options := &jose.SignerOptions{}
	for name, value := range changed(object{"typ": "dpop+jwt", "jwk": p.key.Public()}, headerChanges) {
		options.WithHeader(jose.HeaderKey(name), value)
	}
	signer := assert.Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(p.alg), Key: p.key.Key}, options))
	claims := changed(object{"jti": rand.Text(), "iat": in(0), "htm": "POST", "htu": p.w.Issuer + path}, changes)
	return assert.Must(assert.Must(signer.Sign([]byte(toJSON(claims)))).CompactSerialize())
}

func (p prover) address(path string) string {
	return cmp.Or(p.replica, p.w.Replica).URL + p.w.Path + path
}

// postWith authenticates as the client does, and sends the proof unless it is "".
func (p prover) postWith(t *testing.T, path string, body url.Values, proof string, headers ...string) harness.Reply {
	t.Helper()
	client := p.app.OAuth
	body = assert.Must(url.ParseQuery(body.Encode()))
	if body.Set("client_id", client.ClientID); p.asserts {
		body = withAssertion(body, sign(t, "ES256", assertionClaims(p.w, client.ClientID, nil)))
	} else if client.ClientSecret != "" {
		body.Set("client_secret", client.ClientSecret)
	}
	if proof != "" {
		headers = append(headers, "DPoP", proof)
	}
	return send(t, p.app, http.MethodPost, p.address(path), body, headers...)
}

func (p prover) post(t *testing.T, path string, body url.Values) harness.Reply {
	t.Helper()
	return p.postWith(t, path, body, p.proof(path, nil, nil))
}

func (p prover) logIn(t *testing.T) harness.Reply {
	t.Helper()
	return wantOK(t, p.post(t, "/token", approvedGrant(t, p.w, p.app)))
}

// pushedGrant pushes the request with the proof, logs a person in, and returns the token request that is due.
func (p prover) pushedGrant(t *testing.T, proof string, params ...string) url.Values {
	t.Helper()
	r := p.app.Request(params...)
	uri := wantStatus(t, p.postWith(t, "/par", r.Params, proof), http.StatusCreated).Text("request_uri")
	return codeGrant(t, r, p.w.Approve(t, openWith(t, p.w, r, "request_uri", uri), "default"))
}

func refreshGrant(tokens harness.Reply) url.Values {
	return form("grant_type", "refresh_token", "refresh_token", tokens.Text("refresh_token"))
}

func (p prover) userinfoProof(tokens harness.Reply, changes object) string {
	return p.proof("/userinfo", changed(object{"htm": "GET", "ath": hashText(tokens.Text("access_token"))}, changes), nil)
}

func (p prover) userinfoWith(t *testing.T, tokens harness.Reply, scheme string, proofs ...string) harness.Reply {
	t.Helper()
	req := assert.Must(http.NewRequestWithContext(t.Context(), http.MethodGet, p.address("/userinfo"), nil))
	req.Header = http.Header{"Authorization": {scheme + " " + tokens.Text("access_token")}, "Dpop": proofs}
	return p.app.Do(t, req)
}

func (p prover) userinfo(t *testing.T, tokens harness.Reply) harness.Reply {
	t.Helper()
	return p.userinfoWith(t, tokens, "DPoP", p.userinfoProof(tokens, nil))
}
