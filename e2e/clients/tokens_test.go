package clients

import (
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"portvakt/e2e/internal/harness"
)

const withRefresh = "grant_types: [authorization_code, refresh_token]"

func refresh(t harness.T, app *harness.App, token string, more ...string) harness.Reply {
	t.Helper()
	return app.Post(t, "/token", form(append(more, "grant_type", "refresh_token", "refresh_token", token)...))
}

func introspect(t *testing.T, app *harness.App, token string) object {
	t.Helper()
	return wantOK(t, app.Post(t, "/introspect", form("token", token))).JSON
}

func wantInactive(t *testing.T, app *harness.App, tokens ...string) {
	t.Helper()
	for _, token := range tokens {
		if answer := toJSON(introspect(t, app, token)); answer != `{"active":false}` {
			t.Errorf("got %s, want nothing but inactive", answer)
		}
	}
}

func TestRefreshTokensWithoutAReuseWindow(t *testing.T) {
	w := start(t,
		harness.Client("shop", withRefresh, "refresh_reuse_window: 0"), harness.Client("other", withRefresh), harness.Client("plain"),
		harness.Client("brief", withRefresh, "refresh_token_lifetime: 3s"))
	shop := w.App(t, "shop")
	logIn := func(t *testing.T) *harness.Tokens {
		return shop.Login(t, "eapi-bankid", "default", "scope", "openid nin")
	}

	t.Run("they are off unless given", func(t *testing.T) {
		plain := w.App(t, "plain")
		if token := plain.Login(t, "eapi-bankid", "default", "scope", "openid offline_access").RefreshToken; token != "" {
			t.Errorf("got %s", token)
		}
		wantError(t, refresh(t, plain, logIn(t).RefreshToken), http.StatusBadRequest, "unauthorized_client", "refresh_token")
	})
	t.Run("they rotate, and repeat the first login", func(t *testing.T) {
		first := logIn(t)
		access, token := first.AccessToken, first.RefreshToken
		for range 3 {
			reply := refresh(t, shop, token)
			want := object{"nonce": nil}
			for _, name := range []string{"sub", "auth_time", "acr", "amr", "txn", "nin"} {
				want[name] = first.Claims[name]
			}
			wantMembers(t, idClaims(t, shop, reply), want)
			wantInactive(t, shop, access, token)
			access, token = reply.Text("access_token"), reply.Text("refresh_token")
			wantMembers(t, shop.Userinfo(t, access).JSON, object{"nin": number})
		}
	})
	t.Run("a reuse revokes the family, and no other", func(t *testing.T) {
		first, unrelated := logIn(t), logIn(t)
		newest := wantOK(t, refresh(t, shop, wantOK(t, refresh(t, shop, first.RefreshToken)).Text("refresh_token")))
		wantError(t, refresh(t, shop, first.RefreshToken), http.StatusBadRequest, "invalid_grant", "used before")
		wantError(t, refresh(t, shop, newest.Text("refresh_token")), http.StatusBadRequest, "invalid_grant", "revoked")
		wantStatus(t, shop.Userinfo(t, newest.Text("access_token")), http.StatusUnauthorized)
		wantOK(t, refresh(t, shop, unrelated.RefreshToken))
	})
	t.Run("of many at once, one wins", func(t *testing.T) {
		token := logIn(t).RefreshToken
		var winners atomic.Int64
		var group sync.WaitGroup
		for range 12 {
			group.Go(func() {
				if err := harness.Try(func(t harness.T) {
					if refresh(t, shop, token).Status == http.StatusOK {
						winners.Add(1)
					}
				}); err != nil {
					t.Error(err)
				}
			})
		}
		if group.Wait(); winners.Load() != 1 {
			t.Errorf("%d won", winners.Load())
		}
	})
	t.Run("a wrong request spends nothing", func(t *testing.T) {
		tokens := logIn(t)
		wantError(t, refresh(t, w.App(t, "other"), tokens.RefreshToken), http.StatusBadRequest, "invalid_grant", "another client")
		wantError(t, refresh(t, shop, tokens.AccessToken), http.StatusBadRequest, "invalid_grant", "unknown")
		wantError(t, refresh(t, shop, tokens.AccessToken+long(43)), http.StatusBadRequest, "invalid_grant", "unknown")
		wantError(t, refresh(t, shop, ""), http.StatusBadRequest, "invalid_request", "refresh_token")
		wantError(t, refresh(t, shop, tokens.RefreshToken, "scope", "openid profile"), http.StatusBadRequest, "invalid_scope", "more than")
		wantStatus(t, shop.Userinfo(t, tokens.RefreshToken), http.StatusUnauthorized)
		wantMembers(t, wantOK(t, refresh(t, shop, tokens.RefreshToken, "scope", "openid")).JSON, object{"scope": "openid"})
	})
	t.Run("a replayed code revokes refreshed tokens too", func(t *testing.T) {
		grant := approvedGrant(t, w, shop, "acr_values", "method:eapi-bankid")
		newest := wantOK(t, refresh(t, shop, shop.Post(t, "/token", grant).Text("refresh_token")))
		wantError(t, shop.Post(t, "/token", grant), http.StatusBadRequest, "invalid_grant", "used before")
		wantInactive(t, shop, newest.Text("access_token"), newest.Text("refresh_token"))
	})
	t.Run("refreshing does not lengthen the family's life", func(t *testing.T) {
		brief := w.App(t, "brief")
		token := brief.Login(t, "eapi-bankid", "default").RefreshToken
		var reply harness.Reply
		harness.Eventually(t, "the family to expire", func() bool {
			reply = refresh(t, brief, token)
			token = reply.Text("refresh_token")
			return token == ""
		})
		wantError(t, reply, http.StatusBadRequest, "invalid_grant", "expired")
	})
}

func TestIntrospectionAndRevocation(t *testing.T) {
	w := start(t, harness.Client("shop", oneMethod, withRefresh), harness.Client("other"), harness.Client("public", oneMethod, "secret:"))
	shop, other, public := w.App(t, "shop"), w.App(t, "other"), withoutSecret(t, w, "public")

	t.Run("a client learns of its own tokens alone", func(t *testing.T) {
		tokens := shop.Login(t, "eapi-bankid", "default", "scope", "openid nin")
		answer := introspect(t, shop, tokens.AccessToken)
		wantMembers(t, answer, object{
			"active": true, "token_type": "Bearer", "scope": "openid nin", "client_id": "shop", "iss": w.Issuer,
			"sub": tokens.Claims["sub"], "acr": loa3, "auth_time": tokens.Claims["auth_time"], "nin": nil,
		})
		if life := answer["exp"].(float64) - tokens.Claims["iat"].(float64); life < 3500 || life > 3600 {
			t.Errorf("the token lives %v seconds", life)
		}
		wantMembers(t, introspect(t, shop, tokens.RefreshToken), object{"active": true, "token_type": nil})
		wantInactive(t, other, tokens.AccessToken, tokens.RefreshToken)
		wantInactive(t, shop, tokens.IDToken, "unknown", long(65))
		for _, id := range []string{"", "shop", "public"} {
			wantError(t, public.Post(t, "/introspect", form("client_id", id, "token", tokens.AccessToken)), http.StatusUnauthorized, "invalid_client", "")
		}
	})
	t.Run("either token revokes both, whatever the hint", func(t *testing.T) {
		for _, name := range []string{"access_token", "refresh_token"} {
			tokens := shop.Login(t, "eapi-bankid", "default")
			request := form("token", tokens.Extra(name).(string), "token_type_hint", "refresh_token")
			wantError(t, other.Post(t, "/revoke", request), http.StatusBadRequest, "invalid_grant", "another client")
			wantOK(t, shop.Userinfo(t, tokens.AccessToken))
			wantOK(t, shop.Post(t, "/revoke", request))
			wantOK(t, shop.Post(t, "/revoke", request))
			wantInactive(t, shop, tokens.AccessToken, tokens.RefreshToken)
			wantStatus(t, shop.Userinfo(t, tokens.AccessToken), http.StatusUnauthorized)
		}
	})
	t.Run("a public client can revoke", func(t *testing.T) {
		token := public.Login(t, "eapi-bankid", "default").AccessToken
		wantOK(t, public.Post(t, "/revoke", form("client_id", "public", "token", token)))
		wantStatus(t, public.Userinfo(t, token), http.StatusUnauthorized)
	})
	t.Run("the token must be given", func(t *testing.T) {
		for _, path := range []string{"/introspect", "/revoke"} {
			wantError(t, shop.Post(t, path, nil), http.StatusBadRequest, "invalid_request", "token")
		}
	})
}
