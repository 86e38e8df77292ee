package upstreams

import (
	"regexp"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// methodIDs matches each place in an example that names a method: the start of its entry, or a fallback.
var methodIDs = regexp.MustCompile(`(?m)(^  |fallback: \[)([a-z][a-z-]*)`)

// startWithMethodsOf starts Portvakt with the methods in a page's first example, at the simulators. Each id gets the
// prefix "manual-", since the harness has methods of its own with some of those ids.
func startWithMethodsOf(t *testing.T, page string) (w *harness.World, ids []string) {
	t.Helper()
	methods := methodIDs.ReplaceAllString(example(t, page, "methods"), "${1}manual-$2")
	for line := range strings.Lines(methods) {
		if strings.HasPrefix(line, "  manual-") {
			id, _, _ := strings.Cut(strings.TrimSpace(line), ":")
			ids = append(ids, id)
		}
	}
	client := harness.Client(harness.ClientID, "methods: ["+strings.Join(ids, ", ")+"]")
	return harness.Start(t, harness.Options{Methods: methods, Clients: client}), ids
}

func TestEachMethodOnAVendorsPageLogsIn(t *testing.T) {
	t.Parallel()
	for page, want := range map[string][]string{
		"services/bankid.md":   {"bankid-otherunit", "bankid-phone", "bankid-otherunit"},
		"services/signicat.md": {"bankid-otherunit", "norbankid", "mitid", "ftn"},
		"services/eapi.md":     {"bankid-otherunit", "bankid", "diglias"},
		"services/freja.md":    {"freja", "freja", "freja-orgid"},
	} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			w, ids := startWithMethodsOf(t, page)
			app := w.App(t, harness.ClientID)
			var got []string
			for _, id := range ids {
				got = append(got, amrOf(app.Login(t, id, "")))
			}
			assert.Same(t, "each method's amr", got, want)
		})
	}
}

// amrOf returns the first value of the ID token's amr.
func amrOf(tokens *harness.Tokens) string {
	values, _ := tokens.Claims["amr"].([]any)
	if len(values) == 0 {
		return ""
	}
	amr, _ := values[0].(string)
	return amr
}

func TestTheFailoverGuide(t *testing.T) {
	t.Parallel()
	w, ids := startWithMethodsOf(t, "guides/failover.md")
	app := w.App(t, harness.ClientID)
	direct := app.Login(t, ids[0], "accents")
	assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.BankID, Kind: control.ServerError}))
	brokered := app.Login(t, ids[0], "accents")

	for _, claim := range []string{"sub", "acr"} {
		assert.Same(t, claim, brokered.Claims[claim], direct.Claims[claim])
	}
	details := map[string]string{}
	for _, record := range w.AuditList("--outcome", "success") {
		details[record.Method] = record.Detail
	}
	assert.Same(t, "each record's detail, by its method", details,
		map[string]string{"manual-bankid": "", "manual-bankid-broker": "fallback for manual-bankid"})
}
