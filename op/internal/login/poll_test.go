package login

import (
	"errors"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/storage"
	"portvakt/upstream"
)

func waiting(t *testing.T) *rig {
	r := rigs(t)(t)
	_, err := r.load(t).Start(t.Context(), Choice{Method: "polled"})
	assert.Check(t, err)
	return r
}

func (r *rig) poll(t *testing.T, says answer) Status {
	t.Helper()
	r.answer = func() answer { return says }
	status, err := r.load(t).Poll(t.Context())
	assert.Check(t, err)
	return status
}

func TestAPollThatChangesNothingWritesNothing(t *testing.T) {
	r := waiting(t)
	before := r.load(t).row.Version
	if r.poll(t, pending).Unreachable || !r.poll(t, silent).Unreachable || r.load(t).row.Version != before {
		t.Errorf("the login is now %+v", r.load(t))
	}
}

func TestRenewalsRunOut(t *testing.T) {
	r := waiting(t)
	for range maxRenewals {
		if r.poll(t, answer(upstream.NotStarted)).QR == "" {
			t.Fatal("the order was not renewed")
		}
	}
	if r.poll(t, answer(upstream.NotStarted)); r.load(t).Attempt.Failure != upstream.NotStarted {
		t.Errorf("the attempt is %+v", r.load(t).Attempt)
	}
}

func TestAnOrderIsCancelledWhenItsTimeToScanIsUp(t *testing.T) {
	r := waiting(t)
	l := r.load(t)
	l.Attempt.ShowUntil = now()
	assert.Check(t, l.save(t.Context()))
	if r.poll(t, pending); r.load(t).Attempt.Failure != upstream.NotStarted || len(r.live) > 0 {
		t.Errorf("the attempt is %+v, and %v live", r.load(t).Attempt, r.live)
	}
}

func TestMoreTimeDuringARenewalStillGivesACode(t *testing.T) {
	r := waiting(t)
	r.answer = func() answer { return answer(upstream.NotStarted) }
	r.meanwhile = func() {
		if l := r.load(t); l.Attempt.State == nil {
			assert.Check(t, l.Extend(t.Context()))
		}
	}
	if _, err := r.load(t).Poll(t.Context()); !errors.Is(err, storage.ErrStale) {
		t.Fatalf("the overtaken renewal gives %v", err)
	}
	r.meanwhile = func() {}
	if status := r.poll(t, pending); status.QR == "" || len(r.live) != 1 {
		t.Errorf("the next poll shows %+v, and %v live", status, r.live)
	}
}
