package oidc

import "testing"

func TestTheNonceIsShortEnoughForEveryProvider(t *testing.T) {
	t.Parallel()
	p := newProvider(t)
	p.mustLogin(p.method(withSecret, ""))
	if length := len(p.request.Get("nonce")); length < 32 || length > 43 {
		t.Errorf("the nonce has %d characters, want 32 to 43", length)
	}
}
