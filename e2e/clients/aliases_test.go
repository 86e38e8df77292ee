package clients

import (
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestClaimAliases(t *testing.T) {
	w := start(t, harness.Client("plain"), harness.Client("shop",
		"claim_aliases: {ssn: nin, socialno: nin, surname: family_name}", "grant_types: [authorization_code, refresh_token]"))
	app := w.App(t, "shop")

	t.Run("the alias is a scope and a claim", func(t *testing.T) {
		tokens := app.Login(t, "eapi-bankid", "default", "scope", "openid ssn")
		want := object{"ssn": number, "socialno": number, "nin": number, "surname": nil}
		wantMembers(t, tokens.Claims, want)
		wantMembers(t, app.Userinfo(t, tokens.AccessToken).JSON, want)
		wantMembers(t, object{"scope": tokens.Extra("scope")}, object{"scope": "openid ssn"})
		wantMembers(t, app.Post(t, "/introspect", form("token", tokens.AccessToken)).JSON, object{"scope": "openid ssn"})

		refresh := func(scope string) harness.Reply {
			return app.Post(t, "/token", form("grant_type", "refresh_token", "refresh_token", tokens.RefreshToken, "scope", scope))
		}
		again := wantOK(t, refresh("openid ssn"))
		wantMembers(t, again.JSON, object{"scope": "openid ssn"})
		wantMembers(t, app.Userinfo(t, again.Text("access_token")).JSON, want)
		narrow := wantOK(t, refresh("openid"))
		wantMembers(t, app.Userinfo(t, narrow.Text("access_token")).JSON, object{"ssn": nil, "nin": nil})
		wantError(t, refresh("openid surname"), 400, "invalid_scope", "profile")
	})
	t.Run("the claim's own scope gives it too", func(t *testing.T) {
		tokens := app.Login(t, "eapi-bankid", "default", "scope", "openid profile")
		if tokens.Claims["family_name"] == nil {
			t.Fatalf("no family_name in %v", tokens.Claims)
		}
		wantMembers(t, tokens.Claims, object{"surname": tokens.Claims["family_name"], "ssn": nil})
	})
	t.Run("a value in the claims parameter names the person", func(t *testing.T) {
		tokens := app.Login(t, "eapi-bankid", "default", "claims", `{"id_token": {"ssn": {"value": "900101-2385"}}}`)
		wantMembers(t, tokens.Claims, object{"ssn": number})
		r := app.Request("claims", `{"id_token": {"ssn": {"value": "199001012385"}, "nin": {"value": "10915596784"}}}`)
		wantRefusal(t, r, open(t, r), "invalid_request", "more than one person")
	})
	t.Run("another client has no such scope", func(t *testing.T) {
		tokens := w.App(t, "plain").Login(t, "eapi-bankid", "default", "scope", "openid ssn")
		wantMembers(t, tokens.Claims, object{"ssn": nil, "nin": nil})
	})
	t.Run("on the command line", func(t *testing.T) {
		var shown object
		w.OpJSON(&shown, "clients", "add", "stored", "--redirect-uri", harness.RedirectURI, "--method", "bankid", "--scope", "nin",
			"--claim-alias", "ssn=nin", "--claim-alias", "country=nin_issuing_country")
		wantMembers(t, shown, object{"claim_aliases": object{"ssn": "nin", "country": "nin_issuing_country"}})
		for value, cause := range map[string]string{
			"ssn":                             "ALIAS=CLAIM",
			"ssn=nin,ssn=nin_issuing_country": "twice",
			"nin=ssn":                         "the wrong way round",
			"SUB=nin":                         "a claim or a scope already",
			"sid=nin":                         "a claim or a scope already",
			"uuid=sub":                        "can have no alias",
			"ssn=personnummer":                "there is no claim",
			"mail=email":                      "add its scope",
		} {
			output, err := w.Command("clients", "update", "stored", "--claim-alias", value).CombinedOutput()
			if err == nil || !strings.Contains(string(output), cause) {
				t.Errorf("%s: want %q, got %v: %s", value, cause, err, output)
			}
		}
		var cleared object
		w.OpJSON(&cleared, "clients", "update", "stored", "--claim-alias", "")
		wantMembers(t, cleared, object{"claim_aliases": nil})
	})
}
