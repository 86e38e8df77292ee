package login

import (
	"context"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

// linked returns a login whose BankID order was made age ago.
func linked(t *testing.T, age time.Duration) *rig {
	r := rigs(t)(t)
	r.Config.Methods["polled"].Brand = upstream.BankID
	l := r.load(t)
	assert.Must(l.Start(t.Context(), Choice{Method: "polled", SameDevice: true}))
	l.Attempt.Started = after(-age)
	assert.Check(t, l.commit(t.Context()))
	return r
}

func TestALinkIsRenewedOnlyWhenSpentAndAskedFor(t *testing.T) {
	t.Parallel()
	for age, spent := range map[time.Duration]bool{0: false, 19 * time.Second: true, 28 * time.Second: true} {
		r := linked(t, age)
		first := r.load(t).Attempt.State
		assert.Same(t, "spent at "+age.String(), r.poll(t, pending).LinkSpent, spent)
		assert.Same(t, "the order lives after a poll", r.live[string(first)], true)

		for range 2 {
			assert.Check(t, r.load(t).RenewLink(t.Context()))
		}
		if a := r.load(t).Attempt; r.live[string(first)] == spent || len(r.live) != 1 || a.Renewals > 1 || r.poll(t, pending).LinkSpent {
			t.Errorf("after a renewal at %v the attempt is %+v, and %v live", age, a, r.live)
		}
	}
}

func TestRenewingALinkKeepsAnApproval(t *testing.T) {
	t.Parallel()
	r := linked(t, 20*time.Second)
	r.answer = func() answer { return approved }
	assert.Check(t, r.load(t).RenewLink(t.Context()))
	assert.Same(t, "phase", r.load(t).Phase, Approved)
}

// delivered keeps its link once the app has the order, as Freja does.
type delivered struct{ *fake }

func (d delivered) Poll(ctx context.Context, state upstream.State) (upstream.Progress, error) {
	progress, err := d.fake.Poll(ctx, state)
	progress.Stage = upstream.Approving
	return progress, err
}

func TestRenewingALinkSparesAnOrderThatTheAppHas(t *testing.T) {
	t.Parallel()
	for _, lags := range []bool{false, true} {
		r := linked(t, 20*time.Second)
		first, method := r.load(t).Attempt.State, r.Config.Methods["polled"]
		if method.Poller = (delivered{r.fake}); lags {
			method.Poller = lagging{r.fake}
		}
		assert.Check(t, r.load(t).RenewLink(t.Context()))
		assert.Same(t, "the live orders", r.live, map[string]bool{string(first): true})
	}
}

func TestALinkTappedAsTheTimerEndsStillWorks(t *testing.T) {
	t.Parallel()
	r := linked(t, 0)
	for _, c := range []struct {
		ago  time.Duration
		want Phase
	}{{0, Waiting}, {linkMargin, Failed}} {
		l := r.load(t)
		l.Attempt.ShowUntil = after(-c.ago)
		assert.Check(t, l.commit(t.Context()))
		assert.Same(t, "spent", r.poll(t, pending).LinkSpent, c.want == Waiting)
		assert.Same(t, "phase", r.load(t).Phase, c.want)
	}
}
