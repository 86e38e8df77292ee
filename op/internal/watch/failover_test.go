package watch

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"portvakt/internal/config"
	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/login"
	"portvakt/op/internal/request"
	"portvakt/op/internal/session"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func bankIDFallsBackOn(fallback string) func(*world) {
	return func(w *world) { w.fallbacks = map[string]string{bankID: fallback} }
}

func (w *world) counts() (startedFellBackFinished []int) {
	w.locked(func() { startedFellBackFinished = []int{w.started, w.fellBack, w.finished} })
	return startedFellBackFinished
}

func TestAnUnopenedOrderFailsOverOnlyWhileAPageAsks(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(bankID)
		w.outage(bankID, 25*time.Second)
		pass(15 * time.Second)
		assert.Same(t, "orders with no page", w.orderCount(), 1)
		assert.Same(t, "the route", b.ask(id).Attempt.Route, signicat)

		// An approval of the order that was left logs nobody in.
		w.approve(1)
		pass(16 * time.Second)
		assert.Same(t, "the phase", b.load(id).Phase, login.Waiting)
		assert.Same(t, "the counts", w.counts(), []int{1, 1, 0})
		w.approve(2)
		pass(2 * time.Second)
		assert.Same(t, "the chosen method", b.wantCode(id).Grant.Chosen, bankID)
		w.wantRecords("undelivered: order 1", "success: order 2")
	}, bankIDFallsBackOn(signicat))
}

func TestAnOrderThatWasOnceOpenedNeverMoves(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		w.scan(1)
		pass(2 * time.Second)
		w.locked(func() { w.orders[0].opened = false })
		pass(2 * time.Second)
		w.outage(bankID, time.Hour)
		assert.Same(t, "the phase in the first minute", a.askFor(id, 55*time.Second).Phase, login.Waiting)
		a.askFor(id, 10*time.Second)
		assert.Same(t, "orders", w.orderCount(), 1)
		w.wantRecords("unavailable")
	}, bankIDFallsBackOn(signicat))
}

func TestWithEveryServiceDownAnAttemptEndsOnce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		w.outage(bankID, time.Hour)
		w.outage(signicat, time.Hour)
		a.begin(bankID)
		w.wantRecords("unavailable")
		assert.Same(t, "the counts", w.counts(), []int{1, 0, 1})
	}, bankIDFallsBackOn(signicat))
}

func TestAWaitingPageFailsOverToARedirectOnce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(bankID)
		w.outage(bankID, time.Hour)
		assert.Same(t, "the phase", a.askFor(id, 12*time.Second).Phase, login.Redirected)
		for _, want := range []bool{true, false} {
			assert.Same(t, "a redirect is sent", assert.Must(a.load(id).TakeUnsentRedirect(t.Context())) != nil, want)
		}
		w.approve(2)
		assert.Must(a.bringReturn(t.Context(), a.load(id), session.Browser{}))
		w.wantRecords("success: order 2")
	}, bankIDFallsBackOn(redirecting))
}

func TestALogoutDuringAFailoverToARedirectEndsTheAttempt(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(bankID)
		w.outage(bankID, time.Hour)
		w.setLatency(2 * time.Second)
		pass(10500 * time.Millisecond)
		w.requests.Go(func() { a.ask(id) })
		pass(time.Second)
		assert.Check(t, b.logins.EndForLogout(context.Background(), w.view, id))
		assert.Same(t, "orders and the phase", []any{w.orderCount(), b.load(id).Phase}, []any{2, login.Refused})
	}, bankIDFallsBackOn(redirecting))
}

func TestAnOutageIsNotBlamedOnThePerson(t *testing.T) {
	t.Run("the time to scan does not run out", func(t *testing.T) {
		inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
			id := a.begin(bankID)
			endTimeToScanIn(a, id, 5*time.Second)
			w.outage(bankID, 40*time.Second)
			status := a.askFor(id, 45*time.Second).Status()
			if status.QR != "order 2" || status.Left < time.Minute {
				t.Errorf("after the outage the page shows %+v", status)
			}
		})
	})
	t.Run("the login's deadline passes", func(t *testing.T) {
		inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
			id := a.begin(bankID)
			w.outage(bankID, time.Hour)
			a.askFor(id, 25*time.Second)
			w.wantRecords("unavailable")
		}, func(w *world) { w.loginLifetime = 20 * time.Second })
	})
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
	phases := map[upstream.Signer]login.Phase{nil: login.Failed, signsUpTo(3): login.Failed, signsUpTo(100): login.Waiting}
	for signer, want := range phases {
		withSigners := func(w *world) {
			w.configure = func(cfg *config.Config) {
				cfg.Methods[bankID].Signer = signsUpTo(100)
				cfg.Methods[signicat].Signer = signer
			}
		}
		inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
			w.outage(bankID, time.Hour)
			req := newRequest()
			req.Sign = &request.Signing{Messages: request.Messages{ByLanguage: map[string]string{"": "I agree"}}}
			l := a.newLogin(req)
			assert.Must(l.Start(t.Context(), login.Choice{Method: bankID}))
			assert.Same(t, fmt.Sprint("with the signer ", signer), l.Phase, want)
		}, bankIDFallsBackOn(signicat), withSigners)
	}
}
