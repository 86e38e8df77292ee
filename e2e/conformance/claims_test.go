package main

import (
	"slices"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// standardClaims are those of OpenID Connect Core, section 5.1, which the suite asks for.
const standardClaims = "address birthdate email email_verified family_name gender given_name locale middle_name name nickname " +
	"phone_number phone_number_verified picture preferred_username profile sub updated_at website zoneinfo"

func TestTheAcceptedClaimsAreThoseThatTheMethodLacks(t *testing.T) {
	t.Parallel()
	_, methods, _ := strings.Cut(providerSettings, "\nmethods:\n")
	client := harness.Client("shop", "methods: ["+localMethod+"]", "scopes: [profile, email, phone, address]")
	app := harness.Start(t, harness.Options{Methods: methods, Clients: client}).App(t, "shop")
	tokens := app.Login(t, localMethod, "default", "scope", "openid profile email phone address")
	userinfo := app.Userinfo(t, tokens.AccessToken).JSON
	missing := slices.DeleteFunc(strings.Fields(standardClaims), func(claim string) bool { return userinfo[claim] != nil })

	var accepted []string
	for _, a := range assert.Must(readAccepted(nil)) {
		accepted = append(accepted, a.MissingClaims...)
	}
	slices.Sort(accepted)
	assert.Same(t, "the missing claims", strings.Join(missing, " "), strings.Join(accepted, " "))
}
