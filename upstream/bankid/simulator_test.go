package bankid

import (
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"portvakt/internal/settings"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

// The simulator's signatures are an independent check: it shares no code with this package, or with the bank type
// that the other tests use.
func TestSigningAtTheSimulator(t *testing.T) {
	t.Parallel()
	sim := assert.Must(simulator.Start(t.Context(), simulator.Options{Dir: t.TempDir()}))
	t.Cleanup(func() { sim.Close() })
	open := func(flow string, roots bool) *method {
		text := sim.Settings() + "m: {flow: " + flow + "}"
		if !roots {
			text = strings.Replace(text, "signature_roots:", "#", 1)
		}
		root := assert.Must(settings.Parse("op.yaml", text, os.LookupEnv))
		return Open(root.Section("upstreams").Section("bankid"), upstream.Env{Log: slog.New(slog.DiscardHandler)}).Method(root.Section("m")).Poller.(*method)
	}
	sign := func(m *method, signing upstream.Signing, tamper string) (*upstream.Identity, error) {
		req := browserRequest()
		req.Sign, req.Lock, req.Identifier = &signing, locked, upstream.Identifier{Kind: upstream.ByNumber, Value: testNumber}
		_, state, err := m.Start(t.Context(), req)
		assert.Check(t, err)
		order := assert.Must(sim.Control.Act(t.Context(), control.Action{Do: control.Approve, Newest: true, Tamper: tamper}))
		assert.Same(t, "the app shows the text to sign", order.Signing && order.Intention == signing.Message.Text, true)
		progress, err := m.Poll(t.Context(), state)
		return progress.Identity, err
	}
	longest := upstream.Signing{Message: upstream.Message{Text: strings.Repeat("å", maxSignedText/2)}, Data: encodeBase64(strings.Repeat("\xff", maxSignedData))}
	approval := upstream.Signing{Message: upstream.Message{Text: "# Köp\r\n+ <b> & *100 kr* ", Markdown: true}}

	for _, flow := range []string{"app", "phone"} {
		m := open(flow, true)
		for _, signing := range []upstream.Signing{longest, approval} {
			identity, err := sign(m, signing, "")
			assert.Check(t, err)
			kept := upstream.Kept{Txn: browserRequest().Reference, Time: time.Now(), AMR: identity.AMR, Evidence: identity.Evidence, Number: locked, Signing: &signing}
			assert.Check(t, m.Verify(kept))
			for _, kept.Signing = range []*upstream.Signing{nil, contract} {
				if m.Verify(kept) == nil {
					t.Errorf("%s: the evidence also proves %v", flow, kept.Signing)
				}
			}
		}
		rootless := open(flow, false)
		for _, tamper := range []string{control.TamperOtherText, control.TamperNoText, control.TamperOtherLogin, control.TamperOtherFunction, control.TamperUnsigned} {
			_, err := sign(rootless, *contract, tamper)
			assert.Same(t, flow+" without roots, "+tamper, outcome(err), upstream.Unverified)
		}
		assert.Must(sign(rootless, *contract, ""))
	}
}
