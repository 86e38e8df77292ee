package login

import (
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/storage"
	"portvakt/upstream"
)

// away returns a login that is at its upstream, which will approve, and a second replica.
func away(t *testing.T) (r *rig, other *Service) {
	t.Parallel()
	r = rigs(t)(t)
	r.answer = func() answer { return approved }
	assert.Must(r.load(t).Start(t.Context(), Choice{Method: "away"}))
	return r, &Service{Config: r.Config, Store: r.Store, Observer: r.fake}
}

func (r *rig) returnTo(t *testing.T, s *Service, by Bearer) (Result, error) {
	l := assert.Must(s.LoadReturning(t.Context(), r.view, r.id))
	assert.Same(t, "the login is presumed", l.presumed != nil, s == r.Service)
	by.Own = true
	return l.Return(t.Context(), upstream.Return{}, by)
}

func (r *rig) redeemAt(t *testing.T, s *Service, code string) bool {
	_, err := s.Redeem(t.Context(), r.view, r.view.Clients.Get(r.client), code, redirectURI, "", "")
	return err == nil
}

// alterRow makes the row anew, up to the revision that it had.
func (r *rig) alterRow(t *testing.T, change func(*storage.Login)) {
	row := assert.Must(r.Store.Login(t.Context(), r.id))
	assert.Check(t, r.Store.DeleteLogin(t.Context(), row))
	change(row)
	was := row.Revision
	for row.Revision = 0; row.Revision < was; {
		assert.Check(t, r.Store.SaveLogin(t.Context(), row))
	}
}

func TestACodeIsJudgedByTheStoredRow(t *testing.T) {
	alter := func(change func(*storage.Login)) func(*testing.T, *rig, *Service, string) string {
		return func(t *testing.T, r *rig, _ *Service, code string) string {
			r.alterRow(t, change)
			return code
		}
	}
	reissue := func(t *testing.T, r *rig, other *Service, _ string) string {
		return assert.Must(assert.Must(other.Load(t.Context(), r.view, r.id)).Reissue(t.Context()))
	}
	for name, c := range map[string]struct {
		// meanwhile returns the code to bring to the replica that issued the first.
		meanwhile func(t *testing.T, r *rig, other *Service, code string) string
		works     bool
		stage     Phase
	}{
		"nothing":        {alter(func(*storage.Login) {}), true, Redeemed},
		"another person": {alter(func(l *storage.Login) { l.Person = []byte("other") }), false, Issued},
		"another method": {alter(func(l *storage.Login) { l.Method = "polled" }), false, Issued},
		"another seal":   {alter(func(l *storage.Login) { l.Sealed = l.Sealed[1:] }), false, Issued},
		"a new code":     {reissue, true, Redeemed},
		"a replaced code": {func(t *testing.T, r *rig, other *Service, code string) string {
			reissue(t, r, other, code)
			return code
		}, false, Issued},
		"a redemption": {func(t *testing.T, r *rig, other *Service, code string) string {
			assert.Same(t, "the first use works", r.redeemAt(t, other, code), true)
			return code
		}, false, Revoked},
	} {
		t.Run(name, func(t *testing.T) {
			r, other := away(t)
			code := c.meanwhile(t, r, other, assert.Must(r.returnTo(t, r.Service, Bearer{})).Code)
			assert.Same(t, "the row that is kept", r.written.rows[r.id].Stage, string(Issued))
			assert.Same(t, "the code works", r.redeemAt(t, r.Service, code), c.works)
			assert.Same(t, "the stage", assert.Must(r.Store.Login(t.Context(), r.id)).Stage, string(c.stage))
		})
	}
}

func TestAReturnIsJudgedByTheStoredRow(t *testing.T) {
	for _, first := range []answer{approved, pending, silent, answer(upstream.Cancelled)} {
		t.Run(fmt.Sprint("a new attempt, where the old is ", first), func(t *testing.T) {
			r, other := away(t)
			current := assert.Must(other.Load(t.Context(), r.view, r.id))
			assert.Must(current.Start(t.Context(), Choice{Method: "away"}))
			answers := []answer{first, approved}
			r.answer = func() (next answer) {
				next, answers = answers[0], answers[1:]
				return next
			}
			assert.Same(t, "the code works", r.redeemAt(t, other, assert.Must(r.returnTo(t, r.Service, Bearer{})).Code), true)
			assert.Same(t, "the attempt", r.load(t).Txn, current.Txn)
		})
	}
	t.Run("a second arrival", func(t *testing.T) {
		r, other := away(t)
		r.view.Clients.Get(r.client).SessionLifetime = clients.Duration(time.Hour)
		first := assert.Must(r.returnTo(t, other, Bearer{}))
		if _, err := r.returnTo(t, r.Service, Bearer{Session: first.Session}); !errors.Is(err, ErrWrongPhase) {
			t.Errorf("got %v", err)
		}
		assert.Same(t, "the session lives", assert.Must(r.Session(t.Context(), r.view, r.view.Clients.Get(r.client), first.Session)) != nil, true)
		assert.Same(t, "the first code works", r.redeemAt(t, r.Service, first.Code), true)
	})
	t.Run("a row that was tampered with", func(t *testing.T) {
		r, other := away(t)
		client := r.view.Clients.Get(r.client)
		client.SessionLifetime = clients.Duration(time.Hour)
		earlier := other.New(r.view, client, &r.load(t).Request, Visitor{Secret: seal.NewSecret()})
		assert.Must(earlier.Start(t.Context(), Choice{Method: "away"}))
		session := assert.Must(earlier.Return(t.Context(), upstream.Return{}, Bearer{Own: true})).Session
		r.alterRow(t, func(l *storage.Login) { l.Method = "polled" })
		if _, err := r.returnTo(t, r.Service, Bearer{Session: session}); !errors.Is(err, storage.ErrNotFound) {
			t.Errorf("got %v", err)
		}
		assert.Same(t, "the earlier session lives", assert.Must(r.Session(t.Context(), r.view, client, session)) != nil, true)
	})
}

func TestFewRowsAreKeptAndNotForLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var w written
		kept := func(id string) bool {
			_, ok := w.take(id)
			return ok
		}
		for i := range 2*maxWritten + 1 {
			w.keep(storage.Login{ID: fmt.Sprint(i), Stage: string(Away)})
		}
		assert.Same(t, "the first and the last are kept", []bool{kept("0"), kept(fmt.Sprint(2 * maxWritten))}, []bool{false, true})
		w.keep(storage.Login{ID: "long", Stage: string(Away), Sealed: make([]byte, maxRemembered+1)})
		w.keep(storage.Login{ID: "moved on", Stage: string(Away)})
		w.keep(storage.Login{ID: "moved on", Stage: string(Choosing)})
		assert.Same(t, "a long row, and one that moved on", []bool{kept("long"), kept("moved on")}, []bool{false, false})
		for range 2 {
			w.keep(storage.Login{ID: "left", Stage: string(Issued)})
			time.Sleep(forgetWritten + time.Second)
			assert.Same(t, "an old row is kept", kept("left"), false)
		}
	})
}
