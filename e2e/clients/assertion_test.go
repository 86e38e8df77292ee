package clients

import (
	"crypto/elliptic"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
)

// authenticate shows whether an assertion is accepted, at an endpoint that needs no login.
func authenticate(t *testing.T, app *harness.App, assertion string) harness.Reply {
	t.Helper()
	return app.Post(t, "/introspect", withAssertion(form("client_id", app.OAuth.ClientID, "token", "unknown"), assertion))
}

func TestPrivateKeyJWT(t *testing.T) {
	w := start(t,
		harness.Client("keyed", oneMethod, "secret:", withKeys),
		harness.Client("es256", oneMethod, "secret:", withKeys, "token_endpoint_auth_signing_alg: ES256"),
		harness.Client("secret", oneMethod, withKeys))
	app := withoutSecret(t, w, "keyed")
	assertion := func(changes object) string { return sign(t, "ES256", assertionClaims(w, "keyed", changes)) }

	t.Run("it redeems a code, for either audience and with no client_id", func(t *testing.T) {
		for _, aud := range []any{w.Issuer, w.Issuer + "/token", []string{w.Issuer}} {
			reply := app.Post(t, "/token", withAssertion(approvedGrant(t, w, app), assertion(object{"aud": aud})))
			wantMembers(t, idClaims(t, app, reply), object{"aud": "keyed"})
		}
	})
	t.Run("every algorithm in discovery works", func(t *testing.T) {
		for _, alg := range discovery(t, app)["token_endpoint_auth_signing_alg_values_supported"].([]any) {
			wantOK(t, authenticate(t, app, sign(t, alg.(string), assertionClaims(w, "keyed", nil))))
		}
	})
	t.Run("a refused assertion costs no code", func(t *testing.T) {
		grant := approvedGrant(t, w, app)
		for name, c := range map[string]struct{ token, cause string }{
			"expired":           {assertion(object{"exp": in(-5 * time.Minute)}), "expired"},
			"not yet valid":     {assertion(object{"nbf": in(9 * time.Minute)}), "not valid yet"},
			"long-lived":        {assertion(object{"exp": in(24 * time.Hour)}), "more than an hour"},
			"no exp":            {assertion(object{"exp": nil}), "must have exp"},
			"no jti":            {assertion(object{"jti": nil}), "must have exp, jti"},
			"no aud":            {assertion(object{"aud": nil}), "its aud"},
			"another aud":       {assertion(object{"aud": "https://other.example"}), "its aud"},
			"a second aud":      {assertion(object{"aud": []string{w.Issuer, "https://other.example"}}), "its aud"},
			"another iss":       {assertion(object{"iss": "es256"}), "its iss"},
			"another sub":       {assertion(object{"sub": "es256"}), "as sub"},
			"exp as text":       {assertion(object{"exp": "soon"}), "expected shape"},
			"unsigned":          {sign(t, "none", assertionClaims(w, "keyed", nil)), "not a JWT signed"},
			"HS256":             {sign(t, "HS256", assertionClaims(w, "keyed", nil)), "not a JWT signed"},
			"a stranger's key":  {signWith(t, "ES256", strangersKey, assertionClaims(w, "keyed", nil)), "no key"},
			"an encryption key": {signWith(t, "ES256", ecEncKey, assertionClaims(w, "keyed", nil)), "no key"},
			"no JWT":            {"a.b.c", "not a JWT"},
			// A browser sees request objects, and a Swedish client's may leave most parameters to the query.
			"a request object":         {assertion(object{"response_type": "code"}), "request object"},
			"part of a request":        {assertion(object{"scope": "openid"}), "request object"},
			"a request of claims only": {assertion(object{"claims": object{"id_token": object{"acr": nil}}}), "request object"},
		} {
			t.Run(name, func(t *testing.T) {
				request := withAssertion(grant, c.token)
				request.Set("client_id", "keyed")
				wantError(t, app.Post(t, "/token", request), http.StatusUnauthorized, "invalid_client", c.cause)
			})
		}
		wantOK(t, app.Post(t, "/token", withAssertion(grant, assertion(nil))))
	})
	t.Run("a jti is used once, at any endpoint and replica", func(t *testing.T) {
		token := assertion(nil)
		wantOK(t, authenticate(t, app, token))
		wantError(t, authenticate(t, app, token), http.StatusUnauthorized, "invalid_client", "used before")
		second := w.NewReplica()
		second.Start()
		reply := send(t, app, http.MethodPost, second.URL+"/revoke", withAssertion(form("token", "unknown"), token))
		wantError(t, reply, http.StatusUnauthorized, "invalid_client", "used before")
	})
	t.Run("a client is held to what it registered", func(t *testing.T) {
		held := withoutSecret(t, w, "es256")
		wantOK(t, authenticate(t, held, sign(t, "ES256", assertionClaims(w, "es256", nil))))
		wantError(t, authenticate(t, held, sign(t, "RS256", assertionClaims(w, "es256", nil))), http.StatusUnauthorized, "invalid_client", "signed with ES256")
		reply := authenticate(t, withoutSecret(t, w, "secret"), sign(t, "ES256", assertionClaims(w, "secret", nil)))
		wantError(t, reply, http.StatusUnauthorized, "invalid_client", "client_secret_basic")
		wantError(t, app.Post(t, "/revoke", form("client_id", "keyed", "token", "unknown")), http.StatusUnauthorized, "invalid_client", "private_key_jwt")
	})
}

// serve runs handler on loopback, and returns a client that has it as its jwks_uri.
func serve(t *testing.T, id string, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return harness.Client(id, oneMethod, "secret:", "jwks_uri: "+server.URL)
}

func TestJWKSURI(t *testing.T) {
	var published atomic.Value
	var fetches, stalls atomic.Int64
	keys, next := publicKeys(p256Key), newKey("next", "sig", elliptic.P256())
	published.Store(keys)
	stall := func(_ http.ResponseWriter, r *http.Request) {
		stalls.Add(1)
		<-r.Context().Done()
	}
	w := start(t,
		harness.Client("shop", oneMethod),
		serve(t, "sound", func(w http.ResponseWriter, _ *http.Request) {
			fetches.Add(1)
			fmt.Fprint(w, published.Load().(string))
		}),
		serve(t, "slow-1", stall), serve(t, "slow-2", stall), serve(t, "slow-3", stall),
		serve(t, "huge", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, keys+strings.Repeat(" ", 8<<20)) }),
		serve(t, "html", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }),
		serve(t, "moved", func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/keys" {
				http.Redirect(w, r, "/keys", http.StatusFound)
				return
			}
			fmt.Fprint(w, keys)
		}))
	try := func(t *testing.T, id string) harness.Reply {
		return authenticate(t, withoutSecret(t, w, id), sign(t, "ES256", assertionClaims(w, id, nil)))
	}

	t.Run("keys are cached, and a new kid is fetched", func(t *testing.T) {
		for range 5 {
			wantOK(t, try(t, "sound"))
		}
		if fetches.Load() != 1 {
			t.Errorf("%d fetches, want 1", fetches.Load())
		}
		app := withoutSecret(t, w, "sound")
		published.Store(publicKeys(next))
		harness.Eventually(t, "the new key to work", func() bool {
			// Each refusal counts towards the limit on failed authentications.
			time.Sleep(time.Second)
			return authenticate(t, app, signWith(t, "ES256", next, assertionClaims(w, "sound", nil))).Status == http.StatusOK
		})
		if fetches.Load() != 2 {
			t.Errorf("%d fetches, want 2", fetches.Load())
		}
		wantError(t, try(t, "sound"), http.StatusUnauthorized, "invalid_client", "no key")
	})
	for _, id := range []string{"huge", "html", "moved"} {
		t.Run(id, func(t *testing.T) { wantError(t, try(t, id), http.StatusUnauthorized, "invalid_client", "jwks_uri") })
	}
	// overtakes reports whether another client is answered while many calls wait for this one's keys.
	overtakes := func(t *testing.T, id string) bool {
		// More than a replica has database connections.
		const callers = 30
		slow, shop, before := withoutSecret(t, w, id), w.App(t, "shop"), stalls.Load()
		request := withAssertion(form("token", "unknown"), sign(t, "ES256", assertionClaims(w, id, nil)))
		replies := make(chan harness.Reply, callers)
		for range callers {
			go func() {
				var reply harness.Reply
				if err := harness.Try(func(t harness.T) { reply = slow.Post(t, "/introspect", request) }); err != nil {
					reply.Body = err.Error()
				}
				replies <- reply
			}()
		}
		harness.Eventually(t, "the fetch to begin", func() bool { return stalls.Load() > before })
		wantOK(t, shop.Post(t, "/token", approvedGrant(t, w, shop)))
		wantOK(t, authenticate(t, withoutSecret(t, w, "sound"), signWith(t, "ES256", next, assertionClaims(w, "sound", nil))))
		overtook := len(replies) == 0
		for range callers {
			wantError(t, <-replies, http.StatusUnauthorized, "invalid_client", "jwks_uri")
		}
		return overtook
	}
	t.Run("a slow one holds up nobody else", func(t *testing.T) {
		// A busy machine can lose one race against the fetch's time limit.
		if !overtakes(t, "slow-1") && !overtakes(t, "slow-2") && !overtakes(t, "slow-3") {
			t.Error("other clients were not answered until the slow one had been")
		}
	})
}
