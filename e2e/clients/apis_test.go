package clients

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const (
	ordersAPI  = "https://orders.example.se"
	permitsAPI = "https://permits.example.se"
	briefAPI   = "urn:example:brief"

	threeAPIs = "apis:\n" +
		"  - {id: " + ordersAPI + ", scopes: [orders.read, orders.write]}\n" +
		"  - {id: " + permitsAPI + ", scopes: [permits.apply], claims: [nin], lifetime: 2m}\n" +
		"  - {id: '" + briefAPI + "', lifetime: 1s}\n"
)

// apiClient is a client that may call the first two APIs.
func apiClient(id string, settings ...string) string {
	return harness.Client(id, append([]string{
		oneMethod, withRefresh, "apis: [" + ordersAPI + ", " + permitsAPI + "]", "scopes: [profile, nin, orders.read, permits.apply]",
	}, settings...)...)
}

// redeem logs the default person in, and returns the token response.
func redeem(t *testing.T, w *harness.World, app *harness.App, params ...string) harness.Reply {
	t.Helper()
	return wantOK(t, app.Post(t, "/token", approvedGrant(t, w, app, params...)))
}

// accessClaims verifies the signed access token in a token response.
func accessClaims(t *testing.T, app *harness.App, reply harness.Reply) object {
	t.Helper()
	token := wantOK(t, reply).Text("access_token")
	claims := verified(t, app, "RS256", token)
	signed := assert.Must(jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{jose.RS256}))
	assert.Same(t, "typ", signed.Signatures[0].Header.ExtraHeaders["typ"], any("at+jwt"))
	return claims
}

func wantOpaque(t *testing.T, reply harness.Reply) string {
	t.Helper()
	token := wantOK(t, reply).Text("access_token")
	if strings.Contains(token, ".") {
		t.Errorf("got %s, want an opaque token", token)
	}
	return token
}

func TestAccessTokensForAPIs(t *testing.T) {
	endpoint := newLogoutEndpoint(t)
	w := startWith(t, harness.Options{Settings: threeAPIs + withFAPIKeys},
		apiClient("shop", withKeys),
		apiClient("north", "subject: pairwise", "sector: north"),
		apiClient("south", "subject: pairwise", "sector: south"),
		apiClient("by-number", "subject: nin"),
		apiClient("by-vendor", "subject: upstream"),
		apiClient("strict", "refresh_reuse_window: 0", "id_token_signed_response_alg: PS256"),
		apiClient("bank", "profile: fapi2", "secret:", withKeys),
		apiClient("centre", "grant_types: [ciba]", "redirect_uris:", "methods: [bankid-phone]"),
		apiClient("told", endpoint.setting()),
		harness.Client("hasty", oneMethod, "apis: ["+permitsAPI+", '"+briefAPI+"']"),
		apiClient("library", inGroup, withSession),
		harness.Client("plain", oneMethod, withRefresh),
		harness.Client("gateway", "methods:", "redirect_uris:", "introspects: [shop, by-number]"))
	shop, gateway := w.App(t, "shop"), w.App(t, "gateway")
	const everything = "openid profile nin orders.read permits.apply"

	t.Run("a scope gives a token with no personal data", func(t *testing.T) {
		reply := redeem(t, w, shop, "scope", "openid profile nin orders.read")
		id, claims := idClaims(t, shop, reply), accessClaims(t, shop, reply)
		assert.Same(t, "the claims", strings.Join(slices.Sorted(maps.Keys(claims)), " "),
			"acr amr aud auth_time client_id exp iat iss jti scope sub txn")
		wantMembers(t, claims, object{
			"iss": w.Issuer, "aud": ordersAPI, "client_id": "shop", "scope": "orders.read",
			"sub": id["sub"], "acr": id["acr"], "amr": id["amr"], "auth_time": id["auth_time"], "txn": id["txn"],
		})
		if lifetime := claims["exp"].(float64) - claims["iat"].(float64); lifetime < 295 || lifetime > 300 {
			t.Errorf("it lasts %v seconds", lifetime)
		}
		wantMembers(t, id, object{"nin": number})
		assert.Same(t, "userinfo", wantOK(t, shop.Userinfo(t, reply.Text("access_token"))).JSON, object{"sub": id["sub"]})
		assert.Same(t, "discovered", slices.Contains(discovery(t, shop)["scopes_supported"].([]any), any("orders.read")), true)
	})
	t.Run("a token has the listed claims that the client was granted", func(t *testing.T) {
		reply := redeem(t, w, shop, "scope", "openid profile nin", "resource", permitsAPI)
		want := object{"nin": number, "name": nil}
		wantMembers(t, shop.Userinfo(t, reply.Text("access_token")).JSON, want)
		want["aud"], want["scope"] = permitsAPI, nil
		wantMembers(t, accessClaims(t, shop, reply), want)
		wantMembers(t, introspect(t, gateway, reply.Text("access_token")), want)

		narrow := refresh(t, shop, reply.Text("refresh_token"), "scope", "openid profile")
		wantMembers(t, accessClaims(t, shop, narrow), object{"nin": nil})
		wantMembers(t, wantOK(t, shop.Userinfo(t, narrow.Text("access_token"))).JSON, object{"nin": nil})
		wantMembers(t, accessClaims(t, shop, redeem(t, w, shop, "scope", "openid permits.apply")), object{"nin": nil})

		hasty := w.App(t, "hasty")
		r := hasty.Request("scope", "openid nin")
		r.Params["resource"] = []string{permitsAPI, briefAPI}
		forBoth := hasty.Post(t, "/token", codeGrant(t, r, w.Approve(t, open(t, r), "default")))
		wantMembers(t, accessClaims(t, hasty, forBoth), object{"aud": r.Params["resource"], "nin": nil})
	})
	t.Run("a session gives one too", func(t *testing.T) {
		library, browser := w.App(t, "library"), harness.NewBrowser(t)
		first, second := library.Request(), library.Request("scope", "openid orders.read")
		id := first.Finish(t, w.Approve(t, browser.Get(first.URL()), "default")).Claims
		reply := library.Post(t, "/token", codeGrant(t, second, browser.Get(second.URL())))
		wantMembers(t, accessClaims(t, library, reply), object{"aud": ordersAPI, "sub": id["sub"], "auth_time": id["auth_time"]})
	})
	t.Run("resource works in every kind of request, and may repeat", func(t *testing.T) {
		both := []string{ordersAPI, permitsAPI}
		for name, send := range map[string]func(*harness.Request) *harness.Page{
			"query":  func(r *harness.Request) *harness.Page { return open(t, r) },
			"pushed": func(r *harness.Request) *harness.Page { return openWith(t, w, r, "request_uri", push(t, shop, r)) },
			"object": func(r *harness.Request) *harness.Page {
				return openWith(t, w, r, "request", sign(t, "ES256", objectClaims(w, r, object{"resource": both})))
			},
		} {
			r := shop.Request()
			r.Params["resource"] = []string{permitsAPI, ordersAPI, permitsAPI}
			reply := shop.Post(t, "/token", codeGrant(t, r, w.Approve(t, send(r), "default")))
			assert.Same(t, name, toJSON(accessClaims(t, shop, reply)["aud"]), toJSON(both))
		}
		centre := w.App(t, "centre")
		started := wantOK(t, ask(t, centre, number, "resource", permitsAPI))
		act(t, w, control.Action{Do: control.Approve})
		wantMembers(t, accessClaims(t, centre, outcome(t, centre, started)), object{"aud": permitsAPI, "nin": number})
	})
	t.Run("a token request chooses among the login's APIs", func(t *testing.T) {
		reply := redeem(t, w, shop, "scope", everything)
		wantMembers(t, accessClaims(t, shop, reply),
			object{"aud": []string{ordersAPI, permitsAPI}, "scope": "orders.read permits.apply", "nin": nil})
		if seconds := reply.JSON["expires_in"].(float64); seconds > 120 {
			t.Errorf("it lasts %v seconds, longer than one of its APIs allows", seconds)
		}
		next := func(params ...string) harness.Reply {
			reply = wantOK(t, refresh(t, shop, reply.Text("refresh_token"), params...))
			return reply
		}
		wantMembers(t, accessClaims(t, shop, next("resource", permitsAPI)), object{"aud": permitsAPI, "scope": "permits.apply", "nin": number})
		wantMembers(t, reply.JSON, object{"scope": "openid profile nin permits.apply"})
		wantMembers(t, accessClaims(t, shop, next("scope", "openid orders.read")), object{"aud": ordersAPI, "scope": "orders.read"})
		wantOpaque(t, next("scope", "openid profile"))
		opaque := wantOpaque(t, next("resource", w.Issuer+"/userinfo"))
		wantMembers(t, shop.Userinfo(t, opaque).JSON, object{"nin": number, "given_name": "TEST"})
		wantMembers(t, introspect(t, shop, opaque), object{"aud": "shop", "scope": "openid profile nin"})

		unnamed := redeem(t, w, shop)
		wantOpaque(t, unnamed)
		wantMembers(t, accessClaims(t, shop, refresh(t, shop, unnamed.Text("refresh_token"), "resource", ordersAPI)),
			object{"aud": ordersAPI, "scope": nil})
	})
	t.Run("any other resource is refused, and costs no grant", func(t *testing.T) {
		grant := approvedGrant(t, w, shop, "resource", ordersAPI)
		for _, other := range []string{briefAPI, ordersAPI + "/", ordersAPI + "#a", "orders", " ", "\x00", long(9000)} {
			r := shop.Request("resource", other)
			wantRefusal(t, r, open(t, r), "invalid_target", ordersAPI)
			wantError(t, shop.Post(t, "/par", r.Params), http.StatusBadRequest, "invalid_target", ordersAPI)
			wantError(t, ask(t, w.App(t, "centre"), number, "resource", other), http.StatusBadRequest, "invalid_target", ordersAPI)
			grant.Set("resource", other)
			wantError(t, shop.Post(t, "/token", grant), http.StatusBadRequest, "invalid_target", ordersAPI)
		}
		grant.Set("resource", permitsAPI)
		wantError(t, shop.Post(t, "/token", grant), http.StatusBadRequest, "invalid_target", "did not ask for")
		grant["resource"] = []string{ordersAPI, w.Issuer + "/userinfo"}
		wantError(t, shop.Post(t, "/token", grant), http.StatusBadRequest, "invalid_target", "one at a time")
		grant.Set("resource", ordersAPI)
		wantMembers(t, accessClaims(t, shop, shop.Post(t, "/token", grant)), object{"aud": ordersAPI})

		r := shop.Request("scope", "openid orders.write")
		wantRefusal(t, r, open(t, r), "invalid_scope", "orders.write")
	})
	t.Run("a client without apis has resource and their scopes ignored", func(t *testing.T) {
		plain := w.App(t, "plain")
		grant := approvedGrant(t, w, plain, "scope", "openid orders.read", "resource", ordersAPI)
		grant["resource"] = []string{ordersAPI, "\x00", long(9000)}
		reply := plain.Post(t, "/token", grant)
		wantOpaque(t, reply)
		wantMembers(t, reply.JSON, object{"scope": "openid"})
	})
	t.Run("sub is no personal number, and links no pairwise clients", func(t *testing.T) {
		public := accessClaims(t, shop, redeem(t, w, shop, "resource", ordersAPI))["sub"]
		seen := []any{public}
		for _, id := range []string{"north", "south"} {
			app := w.App(t, id)
			reply := redeem(t, w, app, "resource", ordersAPI)
			sub := accessClaims(t, app, reply)["sub"]
			if sub != idClaims(t, app, reply)["sub"] || slices.Contains(seen, sub) {
				t.Errorf("%s gives the sub %v, after %v", id, sub, seen)
			}
			seen = append(seen, sub)
		}
		for _, id := range []string{"by-number", "by-vendor"} {
			app := w.App(t, id)
			reply := redeem(t, w, app, "resource", ordersAPI)
			wantMembers(t, accessClaims(t, app, reply), object{"sub": public})
			wantMembers(t, introspect(t, app, reply.Text("access_token")), object{"sub": public})
			wantError(t, app.Userinfo(t, reply.Text("access_token")), http.StatusUnauthorized, "invalid_token", "resource=")
		}
	})
	t.Run("introspection and revocation", func(t *testing.T) {
		reply := redeem(t, w, shop, "scope", "openid nin orders.read")
		token, claims := reply.Text("access_token"), accessClaims(t, shop, reply)
		wantMembers(t, introspect(t, gateway, token), object{
			"active": true, "aud": ordersAPI, "scope": "orders.read", "client_id": "shop", "exp": claims["exp"], "nin": nil,
		})
		wantInactive(t, w.App(t, "plain"), token)
		wantInactive(t, shop, withSignatureOf(token, reply.Text("id_token")), reply.Text("id_token"), claims["jti"].(string))
		wantError(t, refresh(t, shop, token), http.StatusBadRequest, "invalid_grant", "unknown")

		wantOK(t, shop.Post(t, "/revoke", form("token", token)))
		wantInactive(t, shop, token, reply.Text("refresh_token"))
		wantError(t, shop.Userinfo(t, token), http.StatusUnauthorized, "invalid_token", "revoked")
	})
	t.Run("a token ends by time, or by a refresh without a reuse window", func(t *testing.T) {
		hasty, strict := w.App(t, "hasty"), w.App(t, "strict")
		brief := redeem(t, w, hasty, "resource", briefAPI)
		time.Sleep(time.Until(time.Unix(int64(accessClaims(t, hasty, brief)["exp"].(float64)), 0)))
		wantInactive(t, hasty, brief.Text("access_token"))

		first := redeem(t, w, strict, "resource", ordersAPI)
		wantError(t, refresh(t, strict, first.Text("refresh_token"), "resource", permitsAPI), http.StatusBadRequest, "invalid_target", "")
		second := refresh(t, strict, first.Text("refresh_token"))
		wantMembers(t, accessClaims(t, strict, second), object{"aud": ordersAPI})
		wantMembers(t, introspect(t, strict, second.Text("access_token")), object{"active": true})
		wantInactive(t, strict, first.Text("access_token"))
	})
	t.Run("DPoP binds it", func(t *testing.T) {
		bank := newProver(w, withoutSecret(t, w, "bank"))
		bank.asserts = true
		reply := wantOK(t, bank.post(t, "/token", bank.pushedGrant(t, "", "resource", ordersAPI)))
		token, bound := reply.Text("access_token"), object{"cnf": object{"jkt": bank.thumbprint(t)}}
		wantMembers(t, verified(t, shop, "PS256", token), bound)
		wantMembers(t, bank.postWith(t, "/introspect", form("token", token), "").JSON, bound)
		wantOK(t, bank.userinfo(t, reply))
		wantError(t, shop.Userinfo(t, token), http.StatusUnauthorized, "invalid_token", "bound to a key")
	})
	t.Run("no other kind of token passes for an ID token", func(t *testing.T) {
		told := w.App(t, "told")
		browser := harness.NewBrowser(t)
		r := told.Request("resource", ordersAPI)
		tokens := r.Finish(t, w.Approve(t, browser.Get(r.URL()), "default"))
		browser.Get(w.Issuer + "/logout?id_token_hint=" + tokens.IDToken)
		for _, token := range []string{tokens.AccessToken, endpoint.take(t, 1)[0]} {
			hinted := told.Request("id_token_hint", token)
			wantRefusal(t, hinted, open(t, hinted), "invalid_request", "its typ")
			wantError(t, send(t, told, http.MethodGet, w.Issuer+"/tokeninfo?id_token="+token, nil), http.StatusBadRequest, "invalid_token", "its typ")
			if page := browser.Get(w.Issuer + "/logout?id_token_hint=" + token); !strings.Contains(page.Text(), "its typ") {
				t.Errorf("logout answers %s", page)
			}
		}
	})
}

// withSignatureOf returns token with the signature of another.
func withSignatureOf(token, other string) string {
	return token[:strings.LastIndex(token, ".")] + other[strings.LastIndex(other, "."):]
}

func TestASignedTokenOutlastsARotationButNotItsAPI(t *testing.T) {
	w := startWith(t, harness.Options{Settings: threeAPIs}, apiClient("shop"))
	shop := w.App(t, "shop")
	reply := redeem(t, w, shop, "scope", "openid orders.read")
	w.Op("keys", "rotate", "--force")
	w.Stop()
	w.Start()
	wantMembers(t, introspect(t, shop, reply.Text("access_token")), object{"active": true, "sub": accessClaims(t, shop, reply)["sub"]})

	w.Stop()
	w.Clients = harness.Client("shop", oneMethod, withRefresh)
	w.Start()
	wantInactive(t, shop, reply.Text("access_token"))
	wantError(t, refresh(t, shop, reply.Text("refresh_token")), http.StatusBadRequest, "invalid_grant", "APIs have changed")
}

func TestAnIdfyedClientGetsOnlyTheAPIsThatItAsksFor(t *testing.T) {
	w := startWith(t, harness.Options{Settings: threeAPIs}, apiClient("shop", "profile: idfyed"))
	app := w.App(t, "shop")
	wantMembers(t, accessClaims(t, app, redeem(t, w, app, "scope", "openid orders.read")), object{"aud": ordersAPI})
}
