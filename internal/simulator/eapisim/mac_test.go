package eapisim

import (
	"net/url"
	"testing"
)

// The key and the MAC are from the unit tests of Idfyed's sample application.
func TestMACMatchesTheVendorVector(t *testing.T) {
	const base = "https://localhost:3000/authenticate/"
	got := mac("LW4eUhQkJfwJGgQU8JCT/g==", url.Values{
		"auth_companyname": {"playground"}, "auth_requestid": {"xxxxxxxxxxxxxxxx"}, "RelayState": {"YWJj"},
		"auth_returnlink": {base + "success"}, "auth_cancellink": {base + "cancel"}, "auth_rejectlink": {base + "reject"},
	})
	if want := "2AE3ACA4F918DD2ED0A562CA74031B5C"; got != want {
		t.Errorf("mac = %s, want %s", got, want)
	}
}

func TestMACSortsRepeatedValuesOnly(t *testing.T) {
	repeated := mac("key", url.Values{"auth_a": {"2", "1"}})
	if repeated != mac("key", url.Values{"auth_a": {"1,2"}}) || repeated == mac("key", url.Values{"auth_a": {"2,1"}}) {
		t.Error("repeated values must be sorted, and one value with a comma left alone")
	}
}
