package protocol

import (
	"fmt"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestEveryMethodGivesItsOwnAMRAndACR(t *testing.T) {
	const loa = "http://id.swedenconnect.se/loa/1.0/uncertified-loa"
	app := start(t, harness.Options{Path: "/id"}).app
	sameSub := app.Login(t, "eapi-bankid", "default").Claims["sub"]
	for _, c := range []struct {
		method, person, amr string
		acr                 any
		// byNumber says that sub is the one that the default person has everywhere.
		byNumber bool
	}{
		{"eapi-bankid", "default", "bankid", loa + "3", true},
		{"eapi-otherunit", "default", "bankid-otherunit", loa + "3", true},
		{"eapi-telia", "default", "telia", nil, true},
		{"eapi-diglias", "default", "diglias", nil, false},
		{"eapi-norbankid", "norwegian", "norbankid", nil, false},
		{"eapi-bankid", "accents", "bankid", loa + "3", false},
		{"bankid", "default", "bankid-otherunit", loa + "3", true},
		{"bankid-direct", "default", "bankid-otherunit", loa + "3", true},
		{"bankid-direct-phone", "default", "bankid-phone", loa + "3", true},
		{"bankid-redirect", "default", "bankid", loa + "3", true},
		{"bankid-phone", "default", "bankid-phone", loa + "3", true},
		{"bankid-phone-redirect", "default", "bankid-phone", loa + "3", true},
		{"nbid", "norwegian", "norbankid", nil, false},
		{"freja", "default", "freja", loa + "3", true},
		{"freja-extended", "default", "freja", loa + "3", true},
		{"freja-extended", "extended", "freja", loa + "2", false},
		{"freja-email", "default", "freja", loa + "3", true},
		{"freja-basic", "default", "freja", nil, false},
		{"freja-orgid", "default", "freja-orgid", loa + "2", false},
		{"freja-orgid", "extended", "freja-orgid", loa + "2", false},
	} {
		t.Run(c.method+"/"+c.person, func(t *testing.T) {
			claims := app.Login(t, c.method, c.person).Claims
			if fmt.Sprint(claims["amr"]) != "["+c.amr+"]" || claims["acr"] != c.acr || (claims["sub"] == sameSub) != c.byNumber {
				t.Errorf("got %v; want amr [%s], acr %v, and the usual sub: %v", claims, c.amr, c.acr, c.byNumber)
			}
		})
	}
}
