package main

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// tokens compares a refresh, an introspection and a FAPI 2.0 login on a database and on one with ten times its tokens.
func (r *run) tokens() {
	// The tokens in use are spread over the table, so that a round does not keep to a few warm rows.
	const few, inUse = 50_000, 2000
	key := r.newClientKey()
	var refreshes, introspections, logins []contender
	for _, stored := range []int{few, 10 * few} {
		w := r.preparePortvakt("RS256, ES256")
		w.Clients = harness.Client("driven", "methods: [driven]", "grant_types: [authorization_code, refresh_token]") +
			harness.Client("fapi", "methods: [driven]", "secret:", "profile: fapi2", "jwks: "+key.jwks)
		c := r.startPortvakt("", w)
		refreshTokens, access := make(chan string, inUse), make(chan string, inUse)
		for range inUse {
			tokens, err := c.logIn(usualPerson)
			assert.Check(r, err)
			refreshTokens <- tokens.RefreshToken
			access <- tokens.AccessToken
		}
		// The copies cannot be decrypted, but they fill the tables and their indexes as real logins and used JWT ids do.
		execute(r, w.Database,
			fmt.Sprintf(`INSERT INTO logins (id, client_id, stage, revision, expires_at, person, method, sealed)
			 SELECT left(encode(decode(md5(n::text), 'hex'), 'base64'), 22), client_id, stage, revision, expires_at + n, person, method, sealed
			 FROM (SELECT * FROM logins LIMIT 1) one, generate_series(1, %d) n`, stored),
			`INSERT INTO counters SELECT sha256(id::bytea), 1, expires_at FROM logins`,
			`CLUSTER logins USING logins_pkey`, `VACUUM ANALYZE`, `CHECKPOINT`)
		row := func(what string, work func() error) contender {
			return contender{name: fmt.Sprintf("%s, %d stored", what, stored), pid: c.pid, work: work}
		}
		fapi := r.newDriver(w.Issuer, "fapi")
		refreshes = append(refreshes, row("Refresh", func() error { return c.refresh(refreshTokens) }))
		introspections = append(introspections, row("Introspection", func() error { return c.introspect(access) }))
		logins = append(logins, row("FAPI 2.0 login", func() error { return fapi.logInByFAPI(key) }))
		defer w.Stop()
	}
	for _, pair := range [][]contender{refreshes, introspections, logins} {
		rates := r.compare(pair...)
		fmt.Printf("\nWith ten times the tokens: %s times the rate.\n", rates[1].ratioTo(rates[0]))
	}
}

// A jsonResponse holds what the driver reads of any endpoint's JSON.
type jsonResponse struct {
	Active       bool   `json:"active"`
	RequestURI   string `json:"request_uri"`
	TokenType    string `json:"token_type"`
	IDToken      string `json:"id_token"`
	RefreshToken string `json:"refresh_token"`
}

// post authenticates by the client's secret, unless the form has an assertion.
func (d *driver) post(path string, form url.Values, proof string) (a jsonResponse, err error) {
	req, err := http.NewRequest(http.MethodPost, d.issuer+path, strings.NewReader(form.Encode()))
	if err != nil {
		return a, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if !form.Has("client_assertion") {
		req.SetBasicAuth(d.oauth.ClientID, d.oauth.ClientSecret)
	}
	if proof != "" {
		req.Header.Set("DPoP", proof)
	}
	resp, err := d.transport.RoundTrip(req)
	if err != nil {
		return a, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode >= http.StatusBadRequest {
		return a, fmt.Errorf("%s answered %s", path, body)
	}
	return a, errors.Join(err, json.Unmarshal(body, &a))
}

// refresh uses one of the refresh tokens, and puts its successor back.
func (d *driver) refresh(refreshTokens chan string) error {
	token := <-refreshTokens
	a, err := d.post("/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token}}, "")
	refreshTokens <- a.RefreshToken
	if err == nil && (a.RefreshToken == token || a.IDToken == "") {
		err = errors.New("the refresh gave no new tokens")
	}
	return err
}

func (d *driver) introspect(tokens chan string) error {
	token := <-tokens
	tokens <- token
	a, err := d.post("/introspect", url.Values{"token": {token}}, "")
	if err == nil && !a.Active {
		err = errors.New("the token is inactive")
	}
	return err
}

// logInByFAPI pushes its request, authenticates by its key, and binds the tokens to it.
func (d *driver) logInByFAPI(key clientKey) error {
	req := d.newAuthRequest()
	authURL, _ := url.Parse(req.address)
	pushed, err := d.post("/par", key.withAssertion(d, authURL.Query()), "")
	if err != nil {
		return err
	}
	params := url.Values{"client_id": {d.oauth.ClientID}, "request_uri": {pushed.RequestURI}}
	req.address = d.oauth.Endpoint.AuthURL + "?" + params.Encode()
	code, err := d.authorize(req, usualPerson)
	if err != nil {
		return err
	}
	form := url.Values{
		"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {harness.RedirectURI}, "code_verifier": {req.verifier},
	}
	proof := signJWT(key.proofs, jwtClaims{ID: rand.Text(), Method: http.MethodPost, URL: d.issuer + "/token"})
	a, err := d.post("/token", key.withAssertion(d, form), proof)
	if err == nil && a.TokenType != "DPoP" {
		err = errors.New("the token is not bound")
	}
	if err != nil {
		return err
	}
	return d.verify(req, a.IDToken)
}
