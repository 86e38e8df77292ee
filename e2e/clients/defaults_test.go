package clients

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestLibrariesDefaultsWork(t *testing.T) {
	w := start(t,
		harness.Client("bare", oneMethod, withRefresh, "scopes:"), harness.Client("shop", oneMethod, withRefresh),
		harness.Client("posts", oneMethod, "token_endpoint_auth_method: client_secret_post"),
		harness.Client("spa", oneMethod, "secret:"), harness.Client("app", oneMethod, "secret:", "application_type: native"),
		callCentre("centre", "methods: [freja, freja-email]", "default_acr_values: ["+loa3+"]"),
		callCentre("habit", "methods: [freja, freja-email]", "default_acr_values: [method:freja]"))
	bare, shop := w.App(t, "bare"), w.App(t, "shop")

	t.Run("standard scopes that the client lacks are left out, also at a refresh", func(t *testing.T) {
		const scopes = "openid profile email groups offline_access"
		tokens := bare.Login(t, "eapi-bankid", "default", "scope", scopes)
		assert.Same(t, "scope", tokens.Extra("scope"), any("openid"))
		wantMembers(t, tokens.Claims, object{"name": nil})
		wantMembers(t, wantOK(t, refresh(t, bare, tokens.RefreshToken, "scope", scopes)).JSON, object{"scope": "openid"})
	})
	t.Run("ours are all named at once", func(t *testing.T) {
		r := bare.Request("scope", "openid nin profile evidence "+personInfoScope)
		wantRefusal(t, r, open(t, r), "invalid_scope", "nin or evidence or "+personInfoScope)
	})
	t.Run("a refresh with fewer scopes gets fewer claims, and the next can have all", func(t *testing.T) {
		tokens := shop.Login(t, "eapi-bankid", "default", "scope", "openid profile nin", "claims", `{"id_token": {"nin": null}}`)
		fewer := wantOK(t, refresh(t, shop, tokens.RefreshToken, "scope", "openid profile"))
		want := object{"nin": nil, "name": tokens.Claims["name"]}
		wantMembers(t, idClaims(t, shop, fewer), want)
		wantMembers(t, shop.Userinfo(t, fewer.Text("access_token")).JSON, want)
		wantMembers(t, introspect(t, shop, fewer.Text("access_token")), object{"scope": "openid profile"})
		wantMembers(t, idClaims(t, shop, refresh(t, shop, fewer.Text("refresh_token"))), object{"nin": number})
		wantMembers(t, shop.Userinfo(t, fewer.Text("access_token")).JSON, want)
	})
	t.Run("a secret may stand twice, unless the two differ", func(t *testing.T) {
		for _, app := range []*harness.App{shop, w.App(t, "posts")} {
			grant := approvedGrant(t, w, app)
			grant.Set("client_secret", "another")
			wantError(t, app.Post(t, "/token", grant), http.StatusBadRequest, "invalid_request", "one way")
			grant.Set("client_secret", harness.Secret)
			wantOK(t, app.Post(t, "/token", grant))
		}
	})
	t.Run("scripts may send their own headers, from a site or a hybrid app", func(t *testing.T) {
		const headers = "authorization,traceparent,x-requested-with"
		for origin, allowed := range map[string]bool{"http://127.0.0.1:9": true, "capacitor://localhost": true, "https://localhost": true, "https://evil.example.se": false} {
			got := send(t, shop, http.MethodOptions, w.Issuer+"/token", nil, "Origin", origin, "Access-Control-Request-Method", "POST", "Access-Control-Request-Headers", headers).Header
			if (got.Get("Access-Control-Allow-Origin") == origin && got.Get("Access-Control-Allow-Headers") == headers) != allowed {
				t.Errorf("%s gets %v", origin, got)
			}
		}
	})
	t.Run("a wish does not fail CIBA", func(t *testing.T) {
		for _, id := range []string{"centre", "habit"} {
			for _, params := range [][]string{nil, {"acr_values", loa3}} {
				app := w.App(t, id)
				started := wantOK(t, ask(t, app, "ett@example.se", params...))
				act(t, w, control.Action{Do: control.Approve})
				wantMembers(t, idClaims(t, app, outcome(t, app, started)), object{"amr": []string{"freja"}})
			}
		}
		wantError(t, ask(t, w.App(t, "centre"), "ett@example.se", "acr_values", "method:freja"), http.StatusBadRequest, "invalid_request", "reaches a phone")
	})
	t.Run("a CIBA client needs a method that needs no browser", func(t *testing.T) {
		output, err := w.Command("clients", "add", "desk", "--grant-type", "ciba", "--method", "bankid-phone-redirect").CombinedOutput()
		if err == nil || !strings.Contains(string(output), "reaches a phone") {
			t.Errorf("got %v: %s", err, output)
		}
	})
}

func TestAnAPIIntrospectsTheAccessTokensOfTheClientsThatItNames(t *testing.T) {
	w := start(t, harness.Client("spa", oneMethod, withRefresh, "secret:"), harness.Client("other", oneMethod),
		harness.Client("api", "introspects: [spa]", "methods:", "redirect_uris:", "scopes:"))
	api := w.App(t, "api")
	tokens := withoutSecret(t, w, "spa").Login(t, "eapi-bankid", "default")
	wantMembers(t, introspect(t, api, tokens.AccessToken), object{"active": true, "client_id": "spa", "sub": tokens.Claims["sub"]})
	wantInactive(t, api, tokens.RefreshToken, w.App(t, "other").Login(t, "eapi-bankid", "default").AccessToken)
	wantError(t, api.Post(t, "/revoke", form("token", tokens.AccessToken)), http.StatusBadRequest, "invalid_grant", "another client")
}

func TestRequestsAreHeldToWhatTheyClaim(t *testing.T) {
	w := startWith(t, harness.Options{Settings: "rate_limit: 3"},
		harness.Client("shop", oneMethod, withKeys), callCentre("centre", withKeys),
		harness.Client("hmac", oneMethod, "secret: "+long(40), "old_secret: "+harness.Secret, "request_object_signing_alg: HS256"))

	t.Run("a signed CIBA request needs its four claims", func(t *testing.T) {
		for _, name := range []string{"exp", "iat", "nbf", "jti"} {
			claims := changed(jwtClaims(w, "centre"), object{"scope": "openid", "login_hint": number, "nbf": in(-time.Second)})
			reply := w.App(t, "centre").Post(t, "/backchannel", form("request", sign(t, "ES256", changed(claims, object{name: nil}))))
			wantError(t, reply, http.StatusBadRequest, "invalid_request", name)
		}
	})
	t.Run("HS256 takes the old secret", func(t *testing.T) {
		r := w.App(t, "hmac").Request()
		r.Finish(t, w.Approve(t, openWith(t, w, r, "request", sign(t, "HS256", objectClaims(w, r, nil))), "default"))
	})
	t.Run("prompt=none shows no page past the rate limit, however it is sent", func(t *testing.T) {
		shop := w.App(t, "shop")
		for range 3 {
			open(t, shop.Request())
		}
		r := shop.Request("prompt", "none")
		wantRefusal(t, r, openWith(t, w, r, "request_uri", push(t, shop, r)), "temporarily_unavailable", "too many")
		wantRefusal(t, r, openWith(t, w, r, "request", sign(t, "ES256", objectClaims(w, r, nil))), "temporarily_unavailable", "too many")
	})
}
