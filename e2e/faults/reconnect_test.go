package faults

import (
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestAPersonWhoReturnsJustAfterPostgresDoesNoticesNothing(t *testing.T) {
	t.Parallel()
	postgres := testenv.StartCluster(t, "fsync=off", "default_transaction_isolation=serializable")
	w := harness.Start(t, traffic.Options(harness.Options{Database: postgres.URL}))
	app, admin := w.App(t, harness.ClientID), harness.OpenSQL(t, postgres.URL)
	closeConnections := func() {
		assert.Must(admin.Exec(`SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = 'portvakt'`))
	}
	for _, interrupt := range []func(){closeConnections, func() { postgres.Stop(); postgres.Start() }, func() { postgres.Crash(); postgres.Start() }} {
		request := app.Request("acr_values", "method:eapi-bankid")
		atVendor := harness.NewBrowser(t).Get(request.URL())
		interrupt()
		code := request.Code(t, w.Approve(t, atVendor, "default"))
		interrupt()
		request.Exchange(t, code)
	}

	logins := traffic.Start(t, w, traffic.Methods(), nil)
	logins.AwaitLogins()
	logins.ExpectNoFailedRequest()
	logins.StopAndVerify()
}
