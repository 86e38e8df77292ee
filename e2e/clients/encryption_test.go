package clients

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestEncryptedResponses(t *testing.T) {
	// Each alg and each enc, at least once.
	pairs := map[string]string{
		"RSA-OAEP": "A128GCM", "RSA-OAEP-256": "A256GCM", "ECDH-ES": "A128CBC-HS256", "ECDH-ES+A128KW": "A256CBC-HS512", "ECDH-ES+A256KW": "A256GCM",
	}
	var up atomic.Bool
	keys := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if up.Load() {
			fmt.Fprint(w, publicKeys(rsaKey, rsaEncKey))
		}
	}))
	t.Cleanup(keys.Close)
	clients := []string{
		harness.Client("unsigned", oneMethod, withKeys, "userinfo_encrypted_response_alg: RSA-OAEP"),
		harness.Client("remote", oneMethod, "jwks_uri: "+keys.URL, "id_token_encrypted_response_alg: RSA-OAEP"),
	}
	for alg, enc := range pairs {
		clients = append(clients, harness.Client(alg, oneMethod, withKeys, "userinfo_signed_response_alg: RS256",
			"id_token_encrypted_response_alg: "+alg, "id_token_encrypted_response_enc: "+enc,
			"userinfo_encrypted_response_alg: "+alg, "userinfo_encrypted_response_enc: "+enc))
	}
	w := startWith(t, harness.Options{Settings: "lifetimes: {code: 10m}"}, clients...)

	for alg, enc := range pairs {
		t.Run(alg, func(t *testing.T) {
			app, key := w.App(t, alg), ecEncKey
			if strings.HasPrefix(alg, "RSA") {
				key = rsaEncKey
			}
			reply := wantOK(t, app.Post(t, "/token", approvedGrant(t, w, app, "scope", "openid nin")))
			for _, token := range []string{reply.Text("id_token"), app.Userinfo(t, reply.Text("access_token")).Body} {
				inner, cty := decrypt(t, key, alg, enc, token)
				wantMembers(t, verified(t, app, "RS256", inner), object{"iss": w.Issuer, "aud": alg, "nin": number})
				if cty != "JWT" {
					t.Errorf("cty is %v", cty)
				}
			}
		})
	}
	t.Run("userinfo that is not signed", func(t *testing.T) {
		app := w.App(t, "unsigned")
		tokens := app.Login(t, "eapi-bankid", "default", "scope", "openid nin")
		reply := app.Userinfo(t, tokens.AccessToken)
		inner, cty := decrypt(t, rsaEncKey, "RSA-OAEP", "A128CBC-HS256", reply.Body)
		wantMembers(t, fromJSON(t, inner), object{"sub": tokens.Claims["sub"], "nin": number})
		if cty != nil || reply.Header.Get("Content-Type") != "application/jwt" {
			t.Errorf("got the cty %v and %v", cty, reply.Header)
		}
	})
	t.Run("a jwks_uri that is down gives nothing in the clear, and costs no code", func(t *testing.T) {
		app := w.App(t, "remote")
		grant := approvedGrant(t, w, app)
		reply := app.Post(t, "/token", grant)
		wantError(t, reply, http.StatusServiceUnavailable, "temporarily_unavailable", "jwks_uri")
		up.Store(true)
		harness.Eventually(t, "the keys to be fetched", func() bool {
			reply = app.Post(t, "/token", grant)
			return reply.Status != http.StatusServiceUnavailable
		})
		decrypt(t, rsaEncKey, "RSA-OAEP", "A128CBC-HS256", wantOK(t, reply).Text("id_token"))
	})
}
