package browser

import (
	"context"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestTheWaitingPageFollowsAFallback(t *testing.T) {
	s := newFixture(t, harness.Options{}, func(s *fixture) {
		s.Methods += "  to-broker: {upstream: bankid, fallback: [bankid]}\n  to-redirect: {upstream: signicat, fallback: [eapi-post]}\n"
		s.Clients = harness.Client(shop, "redirect_uris: ["+s.site+"/callback]", "methods: [to-broker, to-redirect]")
	})
	takeDown := func(t *testing.T, service string) {
		assert.Check(t, s.Sim.Control.Inject(t.Context(), control.Fault{Service: service, Kind: control.Unavailable}))
		t.Cleanup(func() { assert.Check(t, s.Sim.Control.ClearFaults(context.Background())) })
	}
	s.run(t, "to another QR code", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "to-broker")
		l.see("#qr")
		takeDown(t, control.BankID)
		l.see("[data-stage=unavailable]").see("#qr")
		assert.Same(t, "the service of the code on the screen", l.inApp(control.Approve).Service, control.Signicat)
		l.succeeds("bankid-otherunit")
	})
	s.run(t, "to a redirect", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "to-redirect")
		l.see("#qr")
		takeDown(t, control.Signicat)
		l.see("form#login")
		l.approveAtVendor().succeeds("bankid")
	})
}
