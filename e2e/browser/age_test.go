package browser

import (
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestAnAgeCheckIsExplainedAndAccessible(t *testing.T) {
	axe := axeSource(t)
	s := newFixture(t, harness.Options{}, func(s *fixture) {
		s.Clients = harness.Client("kiosk", "name: Kiosken", "redirect_uris: ["+s.site+"/callback]",
			"subject: transient", "scopes: [age_over_18]", "methods: [bankid-direct, freja-basic]")
	})
	l := s.begin(newBrowser(t, desktop), "kiosk", "scope", "openid age_over_18")
	l.see("#learns").inspect(axe, "age-choose")
	l.follow("[data-method=freja-basic]").see("#qr").see("#learns").inspect(axe, "age-wait")
	l.approve().see("[data-reason=age_unknown]").inspect(axe, "age-unknown")
}
