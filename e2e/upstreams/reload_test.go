package upstreams

import (
	"net/http"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/testonly/assert"
)

func TestAReturnOutlivesItsUpstream(t *testing.T) {
	w, client := prepareBroker(t)
	w.startProvider(client)
	w.Start()
	request, page := w.begin(harness.NewBrowser(t), "broker-bankid")

	// The upstream that takes its place has a key that cannot be read.
	w.Upstreams = func(*simulator.Simulator) string {
		return "  keyless: {type: oidc, issuer: 'http://127.0.0.1:9', client_id: portvakt, client_key: missing.pem}"
	}
	w.Methods = "  keyless: {upstream: keyless}"
	w.Clients = harness.Client(harness.ClientID, "methods: [keyless]")
	w.Reload()
	request.Finish(t, page.Click("#approve"))

	assert.Same(t, "disabled", w.Metric("op_upstream_disabled", `upstream="keyless"`), 1)
	harness.NewBrowser(t).Get(w.App(t, harness.ClientID).Request().URL()).Expect("failure/unavailable")
	assert.Same(t, "its keys", harness.NewBrowser(t).Get(w.Issuer+"/upstream/keyless/jwks").Status, http.StatusServiceUnavailable)
}
