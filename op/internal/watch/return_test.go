package watch

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/testonly/assert"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/op/internal/session"
	"portvakt/storage"
)

var noCookies session.Browser

func TestFinishRunsOnceForReturnsAtTwoReplicas(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(redirecting)
		w.approve(1)
		w.setLatency(time.Second)
		results := make(chan error, 4)
		for _, r := range []*replica{a, b, a, b} {
			l := r.load(id)
			go func() {
				_, err := r.bringReturn(t.Context(), l, noCookies)
				results <- err
			}()
		}
		counts := map[error]int{}
		for range cap(results) {
			counts[<-results]++
		}
		assert.Same(t, "the results", counts, map[error]int{nil: 1, login.ErrWrongPhase: 3})
		assert.Same(t, "calls of Finish", w.order(1).finishes, 1)
		w.wantRecords("success: order 1")
	})
}

func TestFinishIsNotRepeatedAfterAReplicaDiedInIt(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, b *replica) {
		id := a.begin(redirecting)
		w.approve(1)
		w.setLatency(time.Second)
		w.requests.Go(func() { _, _ = a.bringReturn(context.Background(), a.load(id), noCookies) })
		pass(700 * time.Millisecond)
		a.crash()
		for _, want := range []error{login.ErrTryAgain, login.ErrWrongPhase} {
			_, err := b.bringReturn(t.Context(), b.load(id), noCookies)
			assert.Same(t, "a repeated return", err, want)
		}
		assert.Same(t, "calls of Finish", w.order(1).finishes, 1)
		w.wantRecords("unavailable")
	})
}

func TestAReturnThatWasNotUsedCanBeBroughtAgain(t *testing.T) {
	for _, hangs := range []bool{false, true} {
		inWorld(t, func(t *testing.T, w *world, a, b *replica) {
			id := a.begin(redirecting)
			_, err := a.bringReturn(t.Context(), a.load(id), noCookies)
			assert.Same(t, "a return before the session has ended", err, login.ErrUnverified)

			w.approve(1)
			w.outage(redirecting, time.Second)
			_, err = a.bringReturn(t.Context(), a.load(id), noCookies)
			assert.Same(t, "a return during an outage", err, login.ErrTryAgain)

			pass(time.Second)
			_, err = b.bringReturn(t.Context(), b.load(id), noCookies)
			assert.Check(t, err)
			w.wantRecords("success: order 1")
		}, func(w *world) { w.outagesHang = hangs })
	}
}

func TestAReturnThatWasUsedOutlastsItsBrowserAndADatabaseOutage(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		id := a.begin(redirecting)
		w.approve(1)
		w.setLatency(time.Second)
		ctx, leave := context.WithCancel(t.Context())
		w.requests.Go(func() { _, _ = a.bringReturn(ctx, a.load(id), noCookies) })
		pass(100 * time.Millisecond)
		leave()
		a.loseDatabase(40 * time.Second)
		pass(41 * time.Second)
		w.wantRecords("success: order 1")
	})
}

func TestAReturnForAnAttemptThatWasLeftGivesNoCode(t *testing.T) {
	for _, method := range []string{redirecting, offline} {
		inWorld(t, func(t *testing.T, w *world, a, b *replica) {
			id := a.begin(method)
			w.approve(1)
			outdated := a.load(id)
			assert.Must(b.load(id).Start(t.Context(), login.Choice{Method: method}))
			_, err := a.bringReturn(t.Context(), outdated, noCookies)
			assert.Same(t, "the old attempt's return", err, login.ErrWrongPhase)
			w.approve(2)
			assert.Must(b.redeem(assert.Must(a.bringReturn(t.Context(), a.load(id), noCookies)).Code))
			w.wantRecords("abandoned", "success: order 2")
		})
	}
}

func withSessions(w *world) {
	w.view.Clients.Get(clientID).SessionLifetime = clients.Duration(time.Hour)
}

// logIn makes a whole login by redirect, and returns it with the copy of it that was loaded before the return.
func (r *replica) logIn() (result session.Result, outdated *login.Login) {
	id := r.begin(offline)
	r.approve(r.orderCount())
	outdated = r.load(id)
	return assert.Must(r.bringReturn(context.Background(), r.load(id), noCookies)), outdated
}

func TestASecondReturnEndsNeitherTheCodeNorTheSession(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		first, outdated := a.logIn()
		_, err := a.bringReturn(t.Context(), outdated, session.Browser{Own: first.Cookie, Sessions: []session.Cookie{first.Cookie}})
		assert.Same(t, "the second return", err, login.ErrWrongPhase)
		assert.Same(t, "the session lives", assert.Must(a.sessions.Find(t.Context(), w.view, a.client(), session.Browser{Own: first.Cookie})) != nil, true)
		assert.Must(a.redeem(first.Code))
	}, withSessions)
}

func TestASessionFromAClockThatIsAheadMeetsNoDemandForAFreshLogin(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
		first, _ := a.logIn()
		for maxAge, want := range map[int]bool{0: false, 1: false, 600: true} {
			found := assert.Must(a.sessions.Find(t.Context(), w.view, a.client(), session.Browser{Own: first.Cookie}))
			found[0].AuthTime = millis.FromNow(5 * time.Second)
			req := newRequest()
			req.MaxAge = &maxAge
			code := assert.Must(a.sessions.Reuse(t.Context(), a.newLogin(req), found))
			assert.Same(t, fmt.Sprint("reused at max_age ", maxAge), code != "", want)
		}
	}, withSessions)
}

func TestARowThatWasTamperedWithGivesNothing(t *testing.T) {
	for name, alter := range map[string]func(*storage.Login){
		"person": func(row *storage.Login) { row.Person = []byte("other") },
		"method": func(row *storage.Login) { row.Method = bankID },
		"seal":   func(row *storage.Login) { row.Sealed = row.Sealed[1:] },
	} {
		inWorld(t, func(t *testing.T, w *world, a, _ *replica) {
			result, l := a.logIn()
			row := assert.Must(w.store.Login(t.Context(), l.ID()))
			alter(row)
			assert.Check(t, w.store.SaveLogin(t.Context(), row))
			if _, err := a.redeem(result.Code); err == nil {
				t.Errorf("a row with another %s gives tokens", name)
			}
			if _, err := a.logins.Load(t.Context(), w.view, l.ID()); !errors.Is(err, storage.ErrNotFound) {
				t.Errorf("a row with another %s loads with %v", name, err)
			}
		})
	}
}

func TestChangesThatAreNotCommittedReachNoOtherRequest(t *testing.T) {
	inWorld(t, func(t *testing.T, _ *world, a, _ *replica) {
		id := a.begin(bankID)
		for range 2 {
			l := a.ask(id)
			assert.Same(t, "the login that the watcher knows", l.Record, a.load(id).Record)
			l.Attempt.ShowUntil++
			assert.Check(t, l.CarryOut(login.Leave))
		}
	})
}
