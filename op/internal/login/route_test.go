package login

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"portvakt/internal/config"
	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/request"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// withFallback returns a rig whose polled method falls back on a second fake.
func withFallback(t *testing.T) (*rig, *fake) {
	t.Parallel()
	r, spare := rigs(t)(t), &fake{answer: func() answer { return pending }, meanwhile: func() {}, live: map[string]bool{}}
	first, second := r.Config.Methods["polled"], &config.Method{ID: "spare", Upstream: "spare"}
	first.CommonKey = true
	second.Method, r.Config.Methods["spare"], first.Fallbacks = first.Method, second, []*config.Method{second}
	second.Poller = spare
	r.Config.Upstreams = []config.Upstream{{Service: failsItsCheck{}}, {Name: "spare", Service: failsItsCheck{}}}
	return r, spare
}

// silentFor has the service fail one poll, and dates that back.
func (r *rig) silentFor(t *testing.T, d time.Duration) {
	r.poll(t, silent)
	l := r.load(t)
	l.Attempt.Seen.Silent = after(-d)
	assert.Check(t, l.commit(t.Context()))
}

func TestAnApprovalThatArrivesAfterTheSwitchIsNotAccepted(t *testing.T) {
	r, _ := withFallback(t)
	assert.Must(r.load(t).Start(t.Context(), Choice{Method: "polled"}))
	r.silentFor(t, switchAfter)
	slow := r.load(t)
	r.Config.Methods["polled"].Poller = uncancelled{r.fake}
	r.poll(t, silent)

	r.answer = func() answer { return approved }
	if _, err := slow.Poll(t.Context()); err == nil {
		t.Error("the old order's approval was stored")
	}
	l := r.load(t)
	assert.Same(t, "the login", []any{l.Phase, l.Attempt.Route, r.fellBack, r.started, r.observed}, []any{Waiting, "spare", 1, 1, 0})
}

func TestAnOrderThatWasOnceOpenedNeverMoves(t *testing.T) {
	r, spare := withFallback(t)
	assert.Must(r.load(t).Start(t.Context(), Choice{Method: "polled"}))
	r.Config.Methods["polled"].Poller = opened{r.fake}
	r.poll(t, pending)
	r.Config.Methods["polled"].Poller = r.fake
	r.poll(t, pending)
	r.silentFor(t, keepTrying+time.Second)
	r.poll(t, silent)
	assert.Same(t, "the end", []any{r.load(t).Attempt.Failure, len(spare.live), r.observed}, []any{upstream.Unavailable, 0, 1})
}

func TestWithEveryServiceDownAnAttemptEndsOnce(t *testing.T) {
	r, spare := withFallback(t)
	r.answer = func() answer { return silent }
	spare.answer = r.answer
	assert.Must(r.load(t).Start(t.Context(), Choice{Method: "polled"}))
	assert.Same(t, "the end", []any{r.load(t).Attempt.Failure, r.started, r.observed, r.fellBack}, []any{upstream.Unavailable, 1, 1, 0})
}

func TestAnOutageIsNotBlamedOnThePerson(t *testing.T) {
	t.Parallel()
	for _, next := range []answer{pending, answer(upstream.NotStarted)} {
		r := waiting(t)
		r.poll(t, silent)
		l := r.load(t)
		l.Attempt.ShowUntil = now()
		assert.Check(t, l.commit(t.Context()))
		r.poll(t, next)
		assert.Same(t, string(next)+" after a silence", r.load(t).Attempt.Failure, upstream.Unavailable)
	}
}

// uncancelled keeps a cancel, which a switch makes in the background, away from the fake.
type uncancelled struct{ *fake }

func (uncancelled) Cancel(context.Context, upstream.State) error { return nil }

type opened struct{ *fake }

func (opened) Poll(context.Context, upstream.State) (upstream.Progress, error) {
	return upstream.Progress{Stage: upstream.Approving}, nil
}

// signsUpTo is a Signer for texts of at most so many bytes.
type signsUpTo int

func (most signsUpTo) CanSign(s upstream.Signing, _ nin.Number) error {
	if len(s.Message.Text) > int(most) {
		return errors.New("too long")
	}
	return nil
}

func TestASignatureFallsBackOnlyOnAMethodThatCanSignIt(t *testing.T) {
	r, _ := withFallback(t)
	r.answer = func() answer { return silent }
	r.Config.Methods["polled"].Signer = signsUpTo(100)
	for signer, want := range map[upstream.Signer]Phase{nil: Failed, signsUpTo(3): Failed, signsUpTo(100): Waiting} {
		r.Config.Methods["spare"].Signer = signer
		l := r.load(t)
		l.Request.Sign = &request.Signing{Messages: request.Messages{ByLanguage: map[string]string{"": "I agree"}}}
		assert.Must(l.Start(t.Context(), Choice{Method: "polled"}))
		assert.Same(t, fmt.Sprint("with the signer ", signer), l.Phase, want)
		assert.Check(t, l.Choose(t.Context()))
	}
}

type failsItsCheck struct{ upstream.Service }

func (failsItsCheck) Check(context.Context) []upstream.Finding {
	return []upstream.Finding{{Failed: true}}
}

func TestAServiceThatFailsItsCheckIsStillTriedNowAndThen(t *testing.T) {
	r, _ := withFallback(t)
	first := r.Config.Methods["polled"]
	r.note(first, true)
	assert.Same(t, "admitted at once", r.admits(t.Context(), first), false)
	r.health.with(first, func(is *standing) { is.tried = is.tried.Add(-tryAnyway) })
	assert.Same(t, "two logins, later", []bool{r.admits(t.Context(), first), r.admits(t.Context(), first)}, []bool{true, false})
}
