package op

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/request"
)

const failedAuthsPerMinute = 60

// A clientRequest is a request from a client that has authenticated, or from a public client that has named itself.
type clientRequest struct {
	view   *cluster.View
	client *clients.Client
	params oauth.Params
}

// A clientHandler serves a request whose client withClient has authenticated.
type clientHandler func(http.ResponseWriter, *http.Request, *clientRequest) error

// require fails unless the request has each of the parameters.
func (c *clientRequest) require(names ...string) error {
	for _, name := range names {
		if c.params[name] == "" {
			return oauth.Errorf(oauth.InvalidRequest, "%s missing", name)
		}
	}
	return nil
}

// withClient authenticates the client of a POST to the endpoint at path.
func (p *Provider) withClient(path string, h clientHandler) handler {
	return func(w http.ResponseWriter, r *http.Request) (err error) {
		c := &clientRequest{}
		c.params, err = readParams(r)
		if err != nil {
			return err
		}
		if path == tokenPath {
			noteLogin(r.Context(), c.params)
		}
		if query := r.URL.Query(); query.Has("client_secret") || query.Has("client_assertion") {
			return oauth.Errorf(oauth.InvalidRequest, "credentials belong in the body or the Authorization header, never in the URL")
		}
		offered, err := readCredentials(r, c.params)
		if err != nil {
			return err
		}
		c.view, err = p.replica.FreshView(r.Context())
		if err != nil {
			return err
		}
		c.client = offered.client(c.view.Clients)
		noteClient(r.Context(), c.client)
		p.restrictCORSTo(w, r, c.client)
		err = p.authenticate(r, c, offered, path)
		if oauthErr, ok := oauth.ErrorIn(err); ok && oauthErr.Status == http.StatusUnauthorized {
			if path == tokenPath && isIdfyed(r, c.client) {
				return oauthErr.WithStatus(http.StatusBadRequest)
			}
			w.Header().Set("WWW-Authenticate", `Basic realm="clients"`)
		}
		if err != nil {
			return err
		}
		return h(w, r, c)
	}
}

// isIdfyed reports whether the caller expects Idfyed's token errors, which all have status 400.
func isIdfyed(r *http.Request, client *clients.Client) bool {
	if client != nil {
		return client.Profile == clients.Idfyed
	}
	return strings.Contains(r.URL.Path, idfyedTokenPath)
}

// credentials are what a request presents to authenticate its client. With HTTP Basic, ids and secrets can each hold
// two values, decoded and raw, because RFC 6749 says to percent-encode them and many clients do not.
type credentials struct {
	method       string
	ids, secrets []string
	assertion    string
	// alsoPosted says that the body has the same secret as the Authorization header.
	alsoPosted bool
}

func readCredentials(r *http.Request, params oauth.Params) (credentials, error) {
	c := credentials{method: clients.NoAuth, ids: []string{params["client_id"]}}
	methodsUsed := 0
	if secret := params["client_secret"]; secret != "" {
		c.method = clients.SecretPost
		c.secrets = []string{secret}
		methodsUsed++
	}
	if id, secret, ok := r.BasicAuth(); ok {
		c.ids = decodedAndRaw(id)
		// Some libraries send a public client's id as HTTP Basic with an empty secret.
		if secret != "" {
			c.method = clients.SecretBasic
			c.secrets = decodedAndRaw(secret)
			c.alsoPosted = slices.Contains(c.secrets, params["client_secret"])
			if c.alsoPosted {
				c.secrets = []string{params["client_secret"]}
			} else {
				methodsUsed++
			}
		}
	}
	c.assertion = params["client_assertion"]
	if c.assertion != "" {
		if params["client_assertion_type"] != oidc.ClientAssertionTypeJWTAssertion {
			return c, oauth.Errorf(oauth.InvalidRequest, "client_assertion_type must be %s", oidc.ClientAssertionTypeJWTAssertion)
		}
		c.method = clients.PrivateKeyJWT
		c.ids = []string{cmp.Or(params["client_id"], clients.UnverifiedIssuer(c.assertion))}
		methodsUsed++
	}
	if methodsUsed > 1 {
		return c, oauth.Errorf(oauth.InvalidRequest, "the client must authenticate in one way, not several")
	}
	return c, nil
}

func decodedAndRaw(text string) []string {
	if decoded, err := url.QueryUnescape(text); err == nil && decoded != text {
		return []string{decoded, text}
	}
	return []string{text}
}

func (c credentials) client(set *clients.Set) *clients.Client {
	for _, id := range c.ids {
		if client := set.Get(id); client != nil {
			return client
		}
	}
	return nil
}

// authenticate verifies the credentials, and limits failures. It counts them for each pair of address and client, so
// that nobody can lock a client out from another address.
func (p *Provider) authenticate(r *http.Request, c *clientRequest, offered credentials, path string) error {
	address := p.remoteAddress(r)
	var name string
	if c.client != nil {
		name = c.client.ID
	}
	// A public client is not limited: it has no secret to guess, and many people can share its address.
	limited := c.client == nil || !c.client.IsPublic()
	if limited && p.failedAuths.Exhausted(address, name) {
		return oauth.Errorf(oauth.InvalidClient, "too many failed authentications from this address; wait a minute").
			WithStatus(http.StatusTooManyRequests)
	}
	err := p.verifyCredentials(r.Context(), c, offered, path)
	if _, refused := oauth.ErrorIn(err); refused {
		p.failedAuths.Allow(address, name)
	}
	return err
}

func (p *Provider) verifyCredentials(ctx context.Context, c *clientRequest, offered credentials, path string) error {
	client := c.client
	if client == nil {
		return oauth.Errorf(oauth.InvalidClient, "the client is unknown, or the request does not name one").WithSettingHint("clients")
	}
	if id := c.params["client_id"]; id != "" && id != client.ID {
		return oauth.Errorf(oauth.InvalidClient, "client_id is not the client that authenticates")
	}
	if offered.alsoPosted && client.AuthMethod == clients.SecretPost {
		offered.method = clients.SecretPost
	}
	// A client that has registered no method may send its secret in either way.
	anySecretMethod := client.AuthMethod == "" && offered.secrets != nil
	if offered.method != client.AuthMethod && !anySecretMethod {
		expected := cmp.Or(client.AuthMethod, clients.SecretBasic+" or "+clients.SecretPost)
		return oauth.Errorf(oauth.InvalidClient, "this client authenticates by %s", expected).
			WithSettingHint("token_endpoint_auth_method")
	}
	switch offered.method {
	case clients.NoAuth:
		return nil
	case clients.PrivateKeyJWT:
		return p.verifyAssertion(ctx, c, offered.assertion, path)
	}
	for _, secret := range offered.secrets {
		if client.AcceptsSecret(secret, time.Now()) {
			return nil
		}
	}
	return oauth.Errorf(oauth.InvalidClient, "the client secret is wrong").WithSettingHint("secret")
}

func isJSONString(member json.RawMessage, want string) bool {
	var text string
	return json.Unmarshal(member, &text) == nil && text == want
}

// verifyAssertion checks a private_key_jwt assertion (RFC 7523) for the endpoint at path, and records its jti as used.
func (p *Provider) verifyAssertion(ctx context.Context, c *clientRequest, assertion, path string) error {
	refuse := func(why error) *oauth.Error {
		return oauth.Errorf(oauth.InvalidClient, "client_assertion is refused: %v", why)
	}
	payload, err := p.keyring.Verify(ctx, c.client, assertion, c.client.AuthSigningAlg)
	if err != nil {
		return refuse(err).WithSettingHint("jwks")
	}
	var claims clients.JWTClaims
	var members map[string]json.RawMessage
	switch {
	case oauth.DecodeJSON(payload, &claims) != nil, oauth.DecodeJSON(payload, &members) != nil:
		return refuse(errors.New("its claims are not JSON of the expected shape"))
	// A request object is signed by the same key, but passes through the browser, so it must not authenticate the client.
	case request.IsRequestObject(members):
		return refuse(errors.New("it is a request object"))
	case claims.Subject != c.client.ID || claims.Expiry == nil || claims.ID == "":
		return refuse(errors.New("it must have exp, jti, and the client_id as sub"))
	}
	if c.client.Profile == clients.FAPI2 && !isJSONString(members["aud"], p.config.Issuer) {
		return refuse(errors.New("FAPI 2.0 requires that its aud is the issuer alone, as a string")).WithSettingHint("profile")
	}
	base := p.config.URL
	audiences := []string{p.config.Issuer, base, base + path, base + tokenPath, base + idfyedTokenPath, base + idfyedTokenPath + "/"}
	remember, err := claims.Check(c.client, audiences, time.Now())
	if err != nil {
		return refuse(err)
	}
	first, err := p.requestReader(c.view, c.client).FirstUse(ctx, "assertion "+claims.ID, remember)
	if err == nil && !first {
		return refuse(errors.New("its jti has been used before"))
	}
	return err
}
