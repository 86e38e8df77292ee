package clients

import (
	"net/http"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestAReloadTakesUpRegistration(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	w.Settings = twoCallers
	w.Reload()
	app := newCaller(t, w, planeToken).register(nil)
	tokens := app.Login(t, "eapi-bankid", "default")
	request := app.Request()
	underWay := harness.NewBrowser(t).Get(request.URL())

	// The caller loses the only method that its client has.
	w.Settings = "registration:\n  - {name: plane, token: " + planeToken + ", methods: [freja]}\n"
	w.Reload()
	request.Finish(t, w.Approve(t, underWay, "default"))
	assert.Same(t, "an earlier token", app.Userinfo(t, tokens.AccessToken).Status, http.StatusUnauthorized)
	wantStatus(t, newCaller(t, w, otherToken).call("POST", "", withMetadata(nil)), http.StatusUnauthorized)
}
