package login

import (
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/storage"
)

func TestAPolledLoginIsAlwaysWhatIsStored(t *testing.T) {
	t.Parallel()
	r := rigs(t)(t)
	assert.Must(r.load(t).Start(t.Context(), Choice{Method: "polled"}))
	polled := func(when string) *Login {
		l := assert.Must(r.LoadPolled(t.Context(), r.view, r.id))
		assert.Same(t, when, l.record, r.load(t).record)
		return l
	}
	for range 2 {
		// These moves are never committed.
		l := polled("after another caller's moves")
		l.Attempt.ShowUntil++
		assert.Check(t, l.backToChoice())
	}

	row := polled("unchanged").row
	for name, alter := range map[string]func(*storage.Login){
		"id":     func(l *storage.Login) { l.ID = newID() },
		"client": func(l *storage.Login) { l.ClientID = "other" },
		"person": func(l *storage.Login) { l.Person = []byte("other") },
		"method": func(l *storage.Login) { l.Method = "other" },
		"seal":   func(l *storage.Login) { l.Sealed = l.Sealed[:len(l.Sealed)-1] },
	} {
		altered := row
		alter(&altered)
		if _, err := r.unsealPolled(r.view.Vault, &altered); err == nil {
			t.Errorf("a row with another %s opens", name)
		}
	}

	assert.Check(t, r.load(t).Choose(t.Context()))
	assert.Same(t, "the phase after a rival's step", polled("after a rival's step").Phase, Choosing)
}
