package clients

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestDPoPProofs(t *testing.T) {
	w := startWith(t, harness.Options{Path: "/eid"}, harness.Client("shop", oneMethod, withRefresh))
	p := newProver(w, w.App(t, "shop"))
	tokens := p.logIn(t)

	t.Run("a wrong one costs no code", func(t *testing.T) {
		grant := approvedGrant(t, w, p.app)
		weak, mac := p, p
		weak.key, weak.alg = jose.JSONWebKey{Key: assert.Must(rsa.GenerateKey(rand.Reader, 1024))}, "PS256"
		mac.key, mac.alg = jose.JSONWebKey{Key: []byte(harness.Secret)}, "HS256"
		claims := func(changes object) string { return p.proof("/token", changes, nil) }
		header := func(changes object) string { return p.proof("/token", nil, changes) }
		unsigned := base64.RawURLEncoding.EncodeToString([]byte(toJSON(object{"alg": "none", "typ": "dpop+jwt", "jwk": p.key.Public()})))
		for name, c := range map[string]struct{ proof, cause string }{
			"no JWT":          {"a.b.c", "not a JWT"},
			"two in one line": {claims(nil) + ", " + claims(nil), "not a JWT"},
			"unsigned":        {unsigned + "." + strings.Split(claims(nil), ".")[1] + ".", "not a JWT"},
			"a MAC":           {mac.proof("/token", nil, object{"jwk": mac.key}), "not a JWT"},
			"no jwk":          {header(object{"jwk": nil}), "public key as jwk"},
			"a private jwk":   {header(object{"jwk": p.key}), "public key as jwk"},
			"another's jwk":   {header(object{"jwk": p256Key.Public()}), "does not verify"},
			"a weak key":      {weak.proof("/token", nil, nil), "2048"},
			"no typ":          {header(object{"typ": nil}), "its typ"},
			"another typ":     {header(object{"typ": "JWT"}), "its typ"},
			"no jti":          {claims(object{"jti": nil}), "jti and iat"},
			"no iat":          {claims(object{"iat": nil}), "jti and iat"},
			"iat as text":     {claims(object{"iat": "now"}), "expected shape"},
			"old":             {claims(object{"iat": in(-70 * time.Second)}), "its iat"},
			"early":           {claims(object{"iat": in(3 * time.Minute)}), "its iat"},
			"expired":         {claims(object{"exp": in(-2 * time.Minute)}), "its exp"},
			"not yet valid":   {claims(object{"nbf": in(3 * time.Minute)}), "its nbf"},
			"no htm":          {claims(object{"htm": nil}), "its htm"},
			"another htm":     {claims(object{"htm": "post"}), "its htm"},
			"no htu":          {claims(object{"htu": nil}), "its htu"},
			"another path":    {claims(object{"htu": w.Issuer + "/par"}), "its htu must be " + w.Issuer + "/token"},
			"a path's case":   {claims(object{"htu": w.Issuer + "/TOKEN"}), "its htu"},
			"another host":    {claims(object{"htu": "http://other.example/eid/token"}), "its htu"},
			"another scheme":  {claims(object{"htu": strings.Replace(w.Issuer, "http", "https", 1) + "/token"}), "its htu"},
		} {
			t.Run(name, func(t *testing.T) {
				wantError(t, p.postWith(t, "/token", grant, c.proof), http.StatusBadRequest, "invalid_dpop_proof", c.cause)
			})
		}
		wantOK(t, p.post(t, "/token", grant))
	})
	t.Run("what may differ", func(t *testing.T) {
		for _, changes := range []object{
			{"htu": w.Issuer + "/userinfo?a=b#c"}, {"htu": "HTTP" + w.Issuer[4:] + "/a/../%75serinfo"},
			{"iat": in(-10 * time.Second)}, {"iat": in(10 * time.Second)}, {"nbf": in(0), "exp": in(time.Minute), "nonce": "n", "more": 1},
		} {
			wantOK(t, p.userinfoWith(t, tokens, "dpop", p.userinfoProof(tokens, changes)))
		}
		wantOK(t, p.post(t, "/api-oauth2/token", approvedGrant(t, w, p.app)))
	})
	t.Run("every algorithm in discovery works", func(t *testing.T) {
		for _, alg := range discovery(t, p.app)["dpop_signing_alg_values_supported"].([]any) {
			other := p
			other.key, other.alg = keyFor(alg.(string)).(jose.JSONWebKey), alg.(string)
			wantOK(t, other.userinfo(t, other.logIn(t)))
		}
	})
	t.Run("userinfo needs the key", func(t *testing.T) {
		proof := func(changes object) string { return p.userinfoProof(tokens, changes) }
		for name, c := range map[string]struct {
			reply       harness.Reply
			code, cause string
		}{
			"as Bearer":            {p.userinfoWith(t, tokens, "Bearer"), "invalid_token", "bound to a key"},
			"as Bearer with proof": {p.userinfoWith(t, tokens, "Bearer", proof(nil)), "invalid_token", "bound to a key"},
			"in the body":          {p.post(t, "/userinfo", form("access_token", tokens.Text("access_token"))), "invalid_token", "bound to a key"},
			"another key":          {p.withNewKey().userinfo(t, tokens), "invalid_token", "another key"},
			"no proof":             {p.userinfoWith(t, tokens, "DPoP"), "invalid_dpop_proof", "send a proof"},
			"an empty proof":       {p.userinfoWith(t, tokens, "DPoP", ""), "invalid_dpop_proof", "not a JWT"},
			"two proofs":           {p.userinfoWith(t, tokens, "DPoP", proof(nil), proof(nil)), "invalid_dpop_proof", "several"},
			"no ath":               {p.userinfoWith(t, tokens, "DPoP", proof(object{"ath": ""})), "invalid_dpop_proof", "its ath"},
			"another ath":          {p.userinfoWith(t, tokens, "DPoP", proof(object{"ath": hashText("x")})), "invalid_dpop_proof", "its ath"},
		} {
			wantError(t, c.reply, http.StatusUnauthorized, c.code, c.cause)
			if got := c.reply.Header.Get("WWW-Authenticate"); !strings.HasPrefix(got, `DPoP error="`+c.code) || !strings.Contains(got, `algs="RS256 `) {
				t.Errorf("%s: the challenge is %s", name, got)
			}
		}
		wantOK(t, p.userinfo(t, tokens))
	})
	t.Run("a binding cannot be cut out of a token", func(t *testing.T) {
		const idLength = 22
		text := tokens.Text("access_token")
		raw, key := assert.Must(base64.RawURLEncoding.DecodeString(text[idLength:])), assert.Must(base64.RawURLEncoding.DecodeString(p.thumbprint(t)))
		before, after, found := strings.Cut(string(raw), string(key))
		assert.Same(t, "the token holds its key", found, true)
		wantError(t, p.app.Userinfo(t, text[:idLength]+base64.RawURLEncoding.EncodeToString([]byte(before+after))), http.StatusUnauthorized, "invalid_token", "unknown")
	})
	t.Run("one works once, at any replica, and its copy revokes nothing", func(t *testing.T) {
		second := p
		second.replica = w.NewReplica()
		second.replica.Start()
		grant, proof := approvedGrant(t, w, p.app), p.proof("/token", object{"jti": "1"}, nil)
		given := wantOK(t, p.postWith(t, "/token", grant, proof))
		wantError(t, second.postWith(t, "/token", grant, proof), http.StatusBadRequest, "invalid_dpop_proof", "used before")

		proof = p.userinfoProof(given, nil)
		wantOK(t, second.userinfoWith(t, given, "DPoP", proof))
		wantError(t, p.userinfoWith(t, given, "DPoP", proof), http.StatusUnauthorized, "invalid_dpop_proof", "used before")

		proof = p.proof("/par", nil, nil)
		wantStatus(t, p.postWith(t, "/par", p.app.Request().Params, proof), http.StatusCreated)
		wantError(t, second.postWith(t, "/par", p.app.Request().Params, proof), http.StatusBadRequest, "invalid_dpop_proof", "used before")

		// Another key may have the same jti.
		wantOK(t, p.postWith(t, "/token", refreshGrant(given), p.withNewKey().proof("/token", object{"jti": "1"}, nil)))
	})
}

func TestDPoPBinding(t *testing.T) {
	const origin = "http://127.0.0.1:9"
	w := start(t,
		harness.Client("shop", oneMethod, withRefresh, "introspects: [spa]"),
		harness.Client("spa", oneMethod, withRefresh, "secret:"),
		harness.Client("wary", oneMethod, withRefresh, "secret:", "refresh_reuse_window: 0"),
		harness.Client("bound", oneMethod, withRefresh, "dpop_bound_access_tokens: true"),
		callCentre("centre", "dpop_bound_access_tokens: true"))
	shop, spa := newProver(w, w.App(t, "shop")), newProver(w, withoutSecret(t, w, "spa"))
	wantBound := func(t *testing.T, tokens harness.Reply, p prover) {
		t.Helper()
		wantMembers(t, wantOK(t, tokens).JSON, object{"token_type": "DPoP"})
		wantMembers(t, introspect(t, shop.app, tokens.Text("access_token")), object{"token_type": "DPoP", "cnf": object{"jkt": p.thumbprint(t)}})
		wantOK(t, p.userinfo(t, tokens))
	}
	wantKeyless := func(t *testing.T, p prover, grant map[string][]string) {
		t.Helper()
		wantError(t, p.postWith(t, "/token", grant, ""), http.StatusBadRequest, "invalid_grant", "bound to a key")
		wantError(t, p.withNewKey().post(t, "/token", grant), http.StatusBadRequest, "invalid_grant", "bound to a key")
	}

	t.Run("without a proof, tokens are Bearer and nothing is counted", func(t *testing.T) {
		counters := func() (n int) {
			assert.Check(t, harness.OpenSQL(t, w.Database).QueryRowContext(t.Context(), "SELECT count(*) FROM counters").Scan(&n))
			return n
		}
		tokens := wantOK(t, shop.postWith(t, "/token", shop.pushedGrant(t, ""), ""))
		wantMembers(t, tokens.JSON, object{"token_type": "Bearer"})
		wantMembers(t, introspect(t, shop.app, tokens.Text("access_token")), object{"token_type": "Bearer", "cnf": nil})
		wantOK(t, shop.userinfoWith(t, tokens, "Bearer"))
		wantError(t, shop.userinfo(t, tokens), http.StatusUnauthorized, "invalid_token", "bound to no key")
		assert.Same(t, "counters", counters(), 0)
		shop.logIn(t)
		assert.Same(t, "counters after a proof", counters(), 1)
	})
	t.Run("a client that authenticates may change keys, and each access token keeps its own", func(t *testing.T) {
		first, next := shop.logIn(t), shop.withNewKey()
		second := next.post(t, "/token", refreshGrant(first))
		third := wantOK(t, shop.postWith(t, "/token", refreshGrant(second), ""))
		wantBound(t, first, shop)
		wantBound(t, second, next)
		wantOK(t, shop.userinfoWith(t, third, "Bearer"))
		wantError(t, next.userinfo(t, first), http.StatusUnauthorized, "invalid_token", "another key")
		wantError(t, shop.userinfoWith(t, first, "Bearer"), http.StatusUnauthorized, "invalid_token", "bound to a key")
	})
	t.Run("a public client's refresh tokens need its key, and may be repeated with it", func(t *testing.T) {
		first := spa.logIn(t)
		wantKeyless(t, spa, refreshGrant(first))
		second := spa.post(t, "/token", refreshGrant(first))
		wantKeyless(t, spa, refreshGrant(first))
		again := spa.post(t, "/token", refreshGrant(first))
		assert.Same(t, "the repeat's refresh token", again.Text("refresh_token"), second.Text("refresh_token"))
		wantKeyless(t, spa, refreshGrant(second))
		for _, tokens := range []harness.Reply{first, second, again, spa.post(t, "/token", refreshGrant(again))} {
			wantBound(t, tokens, spa)
		}
	})
	t.Run("a public client is bound from its first proof on", func(t *testing.T) {
		plain := wantOK(t, spa.postWith(t, "/token", approvedGrant(t, w, spa.app), ""))
		bound := spa.post(t, "/token", refreshGrant(plain))
		wantBound(t, bound, spa)
		wantKeyless(t, spa, refreshGrant(bound))
	})
	t.Run("only a replay with the key revokes a public client's tokens, but a logout needs none", func(t *testing.T) {
		wary := newProver(w, withoutSecret(t, w, "wary"))
		grant := approvedGrant(t, w, wary.app)
		first := wantOK(t, wary.post(t, "/token", grant))
		second := wantOK(t, wary.post(t, "/token", refreshGrant(first)))
		wantKeyless(t, wary, grant)
		wantKeyless(t, wary, refreshGrant(first))
		wantOK(t, wary.userinfo(t, second))

		wantError(t, wary.post(t, "/token", refreshGrant(first)), http.StatusBadRequest, "invalid_grant", "now revoked")
		wantStatus(t, wary.userinfo(t, second), http.StatusUnauthorized)
		tokens := wary.logIn(t)
		wantOK(t, wary.postWith(t, "/revoke", form("token", tokens.Text("refresh_token")), ""))
		wantStatus(t, wary.userinfo(t, tokens), http.StatusUnauthorized)
	})
	t.Run("a code is bound by dpop_jkt or by a pushed proof", func(t *testing.T) {
		jkt := shop.thumbprint(t)
		for _, grant := range []map[string][]string{
			approvedGrant(t, w, shop.app, "dpop_jkt", jkt), shop.pushedGrant(t, "", "dpop_jkt", jkt),
			shop.pushedGrant(t, shop.proof("/par", nil, nil)), shop.pushedGrant(t, shop.proof("/par", nil, nil), "dpop_jkt", jkt),
		} {
			wantKeyless(t, shop, grant)
			tokens := shop.post(t, "/token", grant)
			wantKeyless(t, shop, grant)
			wantBound(t, tokens, shop)
		}
		wantError(t, shop.post(t, "/par", shop.app.Request("dpop_jkt", spa.thumbprint(t)).Params), http.StatusBadRequest, "invalid_dpop_proof", "dpop_jkt")
		r := shop.app.Request("dpop_jkt", jkt+"=")
		wantRefusal(t, r, open(t, r), "invalid_request", "dpop_jkt")
	})
	t.Run("dpop_bound_access_tokens holds for every grant", func(t *testing.T) {
		needsProof := func(p prover, grant map[string][]string) (tokens harness.Reply) {
			wantError(t, p.postWith(t, "/token", grant, ""), http.StatusBadRequest, "invalid_request", "must send a proof")
			harness.Eventually(t, "an answer", func() bool {
				tokens = p.post(t, "/token", grant)
				return tokens.Text("error") != "authorization_pending" && tokens.Text("error") != "slow_down"
			})
			wantOK(t, p.userinfo(t, wantOK(t, tokens)))
			return tokens
		}
		bound, centre := newProver(w, w.App(t, "bound")), newProver(w, w.App(t, "centre"))
		needsProof(bound, refreshGrant(needsProof(bound, approvedGrant(t, w, bound.app))))
		started := wantOK(t, ask(t, centre.app, number))
		act(t, w, control.Action{Do: control.Approve})
		needsProof(centre, form("grant_type", "urn:openid:params:grant-type:ciba", "auth_req_id", started.Text("auth_req_id")))
	})
	t.Run("a script may send a proof and read a challenge", func(t *testing.T) {
		for _, path := range []string{"/par", "/token", "/userinfo", "/revoke"} {
			reply := send(t, spa.app, http.MethodOptions, w.Issuer+path, nil, "Origin", origin, "Access-Control-Request-Headers", "authorization,dpop")
			assert.Same(t, path, reply.Header.Get("Access-Control-Allow-Headers"), "authorization,dpop")
		}
		token := spa.logIn(t).Text("access_token")
		header := wantStatus(t, send(t, spa.app, http.MethodGet, w.Issuer+"/userinfo", nil, "Origin", origin, "Authorization", "DPoP "+token), http.StatusUnauthorized).Header
		if header.Get("Access-Control-Allow-Origin") != origin || header.Get("Access-Control-Expose-Headers") != "WWW-Authenticate, Retry-After, Date" {
			t.Errorf("got %v", header)
		}
	})
}

func TestAStrangersProofsAreRateLimited(t *testing.T) {
	w := startWith(t, harness.Options{Settings: "rate_limit: 3"}, harness.Client("spa", oneMethod, withRefresh, "secret:"))
	spa := newProver(w, withoutSecret(t, w, "spa"))
	tokens, unknown := spa.logIn(t), form("grant_type", "refresh_token", "refresh_token", "unknown")
	for range 5 {
		tokens = wantOK(t, spa.post(t, "/token", refreshGrant(tokens)))
	}
	for range 3 {
		wantError(t, spa.post(t, "/token", unknown), http.StatusBadRequest, "invalid_grant", "unknown")
	}
	wantError(t, spa.post(t, "/token", unknown), http.StatusTooManyRequests, "temporarily_unavailable", "too many")
	wantError(t, spa.postWith(t, "/token", unknown, ""), http.StatusBadRequest, "invalid_grant", "unknown")
}
