package clients

import (
	"net/http"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestASpaceIsALostPlusOnlyInAHint(t *testing.T) {
	w := start(t, harness.Client("shop", "methods: [bankid-direct-phone]"), callCentre("centre"))
	const spaced = "030110 2380"
	for _, typed := range []string{spaced, "1990-01-01-2385"} {
		page := open(t, w.App(t, "shop").Request()).Expect("identify")
		page.Click("#submit-identifier", "identifier", typed).Expect("wait")
	}
	wantError(t, ask(t, w.App(t, "centre"), spaced), http.StatusBadRequest, "unknown_user_id", "login_hint")
}
