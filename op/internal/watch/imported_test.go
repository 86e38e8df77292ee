package watch

import (
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/session"
	"portvakt/upstream/nin"
)

func TestAnApprovalWithoutANumberGivesNoCodeAfterAnImport(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		w.approve(1)
		pass(5 * time.Second)
		w.stopAll()
		finishedImport := assert.Must(w.view.Vault.SealLastImport(clientID, 1))
		// All tests share the view's Stored.
		stored := *w.view.Stored
		stored.Secrets = append(slices.Clone(stored.Secrets), finishedImport)
		w.view.Stored = &stored

		l := a.load(id)
		l.Attempt.Identity.Person.Number = nin.Number{}
		_, err := a.finish(l, session.Browser{})
		if err == nil || !strings.Contains(err.Error(), "did not ask for the identity number") {
			t.Errorf("want a refusal, got %v", err)
		}
	})
}
