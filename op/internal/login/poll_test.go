package login

import (
	"context"
	"fmt"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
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
	before := r.load(t).row.Revision
	if r.poll(t, pending).Unreachable || r.load(t).row.Revision != before {
		t.Errorf("the login is now %+v", r.load(t))
	}
	// Only the start of a silence is stored.
	for range 2 {
		if !r.poll(t, silent).Unreachable || r.load(t).row.Revision != before+1 {
			t.Errorf("after a failed poll the login is %+v", r.load(t))
		}
	}
}

func TestRenewalsRunOut(t *testing.T) {
	r := waiting(t)
	for range spareRenewals {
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
	assert.Check(t, l.commit(t.Context()))
	if r.poll(t, pending); r.load(t).Attempt.Failure != upstream.NotStarted || len(r.live) > 0 {
		t.Errorf("the attempt is %+v, and %v live", r.load(t).Attempt, r.live)
	}
}

// A lagging service has news that only PollNow brings.
type lagging struct{ *fake }

func (lagging) PollNow(context.Context, upstream.State) (upstream.Progress, error) {
	return upstream.Progress{Stage: upstream.Approving}, nil
}

func TestAnOrderThatWasScannedAtTheLastMomentLivesOn(t *testing.T) {
	r := waiting(t)
	r.Config.Methods["polled"].Poller = lagging{r.fake}
	assert.Same(t, "the stage while there is time", r.poll(t, pending).Stage, upstream.Waiting)
	l := r.load(t)
	l.Attempt.ShowUntil = after(200 * time.Millisecond)
	assert.Check(t, l.commit(t.Context()))
	// The time runs out while the old news is on its way.
	r.meanwhile = func() { time.Sleep(200 * time.Millisecond) }
	r.poll(t, pending)
	assert.Same(t, "the phase", r.load(t).Phase, Waiting)
	assert.Same(t, "the stage after it", r.poll(t, pending).Stage, upstream.Approving)
}

func TestMoreTimeDuringARenewalStartsNoOtherOrder(t *testing.T) {
	r := waiting(t)
	r.answer = func() answer { return answer(upstream.NotStarted) }
	r.meanwhile = func() {
		if l := r.load(t); l.Attempt.State == nil {
			r.meanwhile = func() { t.Error("a poll called the upstream during the renewal") }
			assert.Check(t, l.Extend(t.Context()))
			assert.Must(r.load(t).Poll(t.Context()))
		}
	}
	status := assert.Must(r.load(t).Poll(t.Context()))
	if l := r.load(t); status.QR == "" || len(r.live) != 1 || !r.live[string(l.Attempt.State)] || l.Attempt.Renewals != 1 {
		t.Errorf("the poll shows %+v of %+v, and %v live", status, l.Attempt, r.live)
	}
}

func TestAuthTimeIsWhenTheApprovalWasSeen(t *testing.T) {
	r := waiting(t)
	r.poll(t, approved)
	seen := now()
	time.Sleep(20 * time.Millisecond)
	l := r.load(t)
	assert.Must(l.Finish(t.Context(), Bearer{Own: true}))
	if l.Grant.AuthTime > seen || l.Grant.AuthTime < l.Started {
		t.Errorf("auth_time is %d, and the approval was seen by %d", l.Grant.AuthTime, seen)
	}
}

func TestASessionFromAClockThatIsAheadMeetsNoDemandForAFreshLogin(t *testing.T) {
	r := waiting(t)
	r.poll(t, approved)
	l := r.load(t)
	session := &Session{Method: "polled", AuthTime: after(5 * time.Second), Identity: l.Attempt.Identity}
	for maxAge, want := range map[int]bool{0: false, 1: false, 600: true} {
		l.Request.MaxAge = &maxAge
		assert.Same(t, fmt.Sprint("reused at max_age ", maxAge), l.satisfiedBy(session), want)
	}
}
