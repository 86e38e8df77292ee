package operations

import (
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/testonly/assert"
)

func TestBankIDCertificatesReload(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	other := assert.Must(simulator.Start(t.Context(), simulator.Options{Dir: t.TempDir()}))
	other.Close()
	app, own, foreign := w.App(t, harness.ClientID), w.Sim.BankIDFiles, other.BankIDFiles
	begin := func() *harness.Page {
		return harness.NewBrowser(t).Get(app.Request("acr_values", "method:bankid-direct").URL())
	}
	for path, source := range map[string]string{own.ClientCert: foreign.ClientCert, own.Root: foreign.Root} {
		putBack := replace(t, path, read(t, source))
		withinFiveSeconds(t, "a foreign "+path+" to stop orders", func() bool { return begin().Kind() != "wait" })
		putBack()
		withinFiveSeconds(t, "the right "+path+" to let them start", func() bool { return begin().Kind() == "wait" })
	}
	app.Login(t, "bankid-direct", "default")
	replace(t, own.SignatureRoot, read(t, foreign.SignatureRoot))
	harness.Eventually(t, "a foreign signature root to stop logins", func() bool { return w.Approve(t, begin(), "default").Kind() == "failure/unverified" })
}
