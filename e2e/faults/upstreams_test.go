package faults

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// victims is more than the provider has connections to the database, so holding one during a call would stop everyone.
const victims = 20

// EAPI is not among them, since only the browser ever calls it.
func TestBrokenUpstreamHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ service, method, start, other string }{
		{control.Freja, "freja", "init", "bankid-redirect"},
		{control.Signicat, "bankid", "create", "freja"},
	} {
		t.Run(c.service, func(t *testing.T) {
			t.Parallel()
			w := harness.Start(t, traffic.Options(harness.Options{}))
			app, others := w.App(t, harness.ClientID), []string{"eapi-bankid", c.other}
			logins := traffic.Start(t, w, others, nil)
			app.Login(t, c.method, "accents")
			goroutines := w.Metric("go_goroutines")
			started := func() int {
				calls, err := w.Sim.Control.Calls(t.Context())
				assert.Check(t, err)
				return calls[c.service][c.start]
			}

			// The last two also end the idle connections, and their goroutines, that the first two leave.
			for _, kind := range []control.FaultKind{control.TooMany, control.ServerError, control.Reset, control.Hang} {
				request := app.Request("acr_values", "method:"+c.method)
				waiting := harness.NewBrowser(t).Get(request.URL()).Expect("wait")
				assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: c.service, Kind: kind}))

				// A busy machine may need another round to fit its logins into one hang. A provider that blocks never can.
				harness.Eventually(t, "logins to overtake a broken upstream", func() bool {
					before := started()
					answered, wait := besiege(t, app, c.method)
					defer wait()
					if kind == control.Hang {
						harness.Eventually(t, "the calls to hang", func() bool { return started() >= before+victims })
					}
					for _, method := range others {
						app.Login(t, method, "accents")
					}
					overtook := answered.Load() == 0
					waiting = waiting.Reload().Expect("wait")
					return overtook || kind != control.Hang
				})

				assert.Check(t, w.Sim.Control.ClearFaults(t.Context()))
				request.Finish(t, w.Approve(t, waiting.Reload(), "accents"))
				harness.Eventually(t, "new logins to start again", func() bool {
					return harness.NewBrowser(t).Get(request.URL()).Kind() == "wait"
				})
			}

			logins.StopAndVerify()
			logins.ExpectNoFailedRequest()
			harness.Eventually(t, "the goroutines to end", func() bool { return w.Metric("go_goroutines") < goroutines+victims/2 })
			t.Logf("%v goroutines before, and %v after", goroutines, w.Metric("go_goroutines"))
			if failed := w.Metric("op_upstream_errors_total", `upstream="`+c.service+`"`); failed < 3*victims || failed != w.Metric("op_upstream_errors_total") {
				t.Errorf("the metrics blame %s for %v of %v failed calls", c.service, failed, w.Metric("op_upstream_errors_total"))
			}
			if recorded := w.AuditList("--outcome", "unavailable"); len(recorded) < 4*victims {
				t.Errorf("only %d of the failed logins are in the audit trail", len(recorded))
			}
		})
	}
}

// besiege starts many logins within a second, each of which must end on a page that offers another try.
func besiege(t *testing.T, app *harness.App, method string) (answered *atomic.Int32, wait func()) {
	var people sync.WaitGroup
	answered = new(atomic.Int32)
	for range victims {
		people.Go(func() {
			defer answered.Add(1)
			err := harness.Try(func(t harness.T) {
				page := harness.NewBrowser(t).Get(app.Request("acr_values", "method:"+method).URL())
				page.Expect("failure/unavailable").Form("#retry")
			})
			if err != nil {
				t.Error(err)
			}
		})
		time.Sleep(50 * time.Millisecond)
	}
	return answered, people.Wait
}
