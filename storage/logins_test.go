package storage

import (
	"fmt"
	"testing"

	"portvakt/internal/testonly/assert"
)

func pending(id string) *Login {
	return &Login{ID: id, ClientID: "shop", Stage: Pending, Tokens: Tokens{ExpiresAt: later}, Sealed: []byte("\x00\xff" + id)}
}

// issue stores a login with a code, and returns the claim that redeems it.
func issue(t *testing.T, s *Store, id string) Redemption {
	t.Helper()
	l := pending(id)
	l.Stage, l.Code = Issued, Code{Hash: []byte("code"), Binding: []byte("binding"), Expires: now + 1}
	assert.Check(t, s.SaveLogin(t.Context(), l))
	return Redemption{LoginID: id, ClientID: l.ClientID, CodeHash: l.Code.Hash, Binding: l.Code.Binding, Now: now}
}

func tokens(n int) Tokens {
	return Tokens{
		AccessHash: fmt.Append(nil, "access", n), AccessExpires: later + Millis(n),
		FamilyHash: []byte("family"), RefreshHash: fmt.Append(nil, "refresh", n), ExpiresAt: later + 1000,
	}
}

func redeemed(t *testing.T, s *Store, id string) {
	t.Helper()
	_, _, err := s.Redeem(t.Context(), issue(t, s, id), tokens(0))
	assert.Check(t, err)
}

func stageOf(t *testing.T, s *Store, id string) Stage {
	return assert.Must(s.Login(t.Context(), id, now)).Stage
}

func TestALoginReadsAsItWasSaved(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		l := pending("a")
		assert.Check(t, s.SaveLogin(t.Context(), l))
		assert.Same(t, "new", assert.Must(s.Login(t.Context(), "a", now)), l)

		l.Stage, l.Person, l.Sealed, l.ExpiresAt = Issued, []byte("person"), []byte("more"), later+5
		l.Code = Code{[]byte("code"), []byte("binding"), now + 7}
		assert.Check(t, s.SaveLogin(t.Context(), l))
		assert.Same(t, "changed", assert.Must(s.Login(t.Context(), "a", later+4)), l)
		assert.Same(t, "version", l.Version, 2)

		_, err := s.Login(t.Context(), "a", later+5)
		failsWith(t, "expired", err, ErrNotFound)
		_, err = s.Login(t.Context(), "A", now)
		failsWith(t, "unknown", err, ErrNotFound)
	})
}

func TestOneOfRivalStepsIsSavedWithItsRecord(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		for version := range 2 {
			assert.Same(t, "winners", race(t, 20, ErrStale, func(i int) error {
				l, id := pending("a"), fmt.Sprint(version, "-", i)
				l.Version, l.Sealed = int64(version), []byte(id)
				return s.SaveLogin(t.Context(), l, AuditRecord{ID: id}, Ticket{ID: id, Sealed: l.Sealed})
			}), 1)
			assert.Same(t, "records and tickets", []int{rows(t, s, "audit"), rows(t, s, "tickets")}, []int{version + 1, version + 1})
			_, err := s.AuditRecord(t.Context(), string(assert.Must(s.Login(t.Context(), "a", now)).Sealed))
			assert.Check(t, err)
		}
	})
}

func TestAStepIsUndoneIfItsRecordFails(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		l := pending("a")
		assert.Check(t, s.SaveLogin(t.Context(), l, AuditRecord{ID: "taken"}))
		l.Stage = Issued
		if err := s.SaveLogin(t.Context(), l, Ticket{ID: "t", Sealed: []byte("x")}, AuditRecord{ID: "taken"}); err == nil {
			t.Fatal("a repeated record was accepted")
		}
		assert.Same(t, "stage", stageOf(t, s, "a"), Pending)
		assert.Same(t, "tickets", rows(t, s, "tickets"), 0)
		assert.Check(t, s.SaveLogin(t.Context(), l, AuditRecord{ID: "free"}))
	})
}

func TestOneOfFiftyRedemptionsWins(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		claim := issue(t, s, "a")
		assert.Same(t, "winners", race(t, 50, ErrNotFound, func(i int) error {
			stage, _, err := s.Redeem(t.Context(), claim, tokens(i))
			if stage == Revoked {
				return ErrNotFound
			}
			return err
		}), 1)
		assert.Same(t, "after the replays", stageOf(t, s, "a"), Revoked)
	})
}

func TestAWrongClaimLeavesTheCodeToItsOwner(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		claim := issue(t, s, "a")
		assert.Check(t, s.SaveLogin(t.Context(), pending("waiting")))
		for name, spoil := range map[string]func(*Redemption){
			"another client":  func(r *Redemption) { r.ClientID = "other" },
			"another code":    func(r *Redemption) { r.CodeHash = []byte("other") },
			"another binding": func(r *Redemption) { r.Binding = []byte("other") },
			"no binding":      func(r *Redemption) { r.Binding = nil },
			"too late":        func(r *Redemption) { r.Now++ },
			"no code yet":     func(r *Redemption) { r.LoginID, r.CodeHash, r.Binding, r.Now = "waiting", nil, nil, -1 },
		} {
			wrong := claim
			spoil(&wrong)
			_, _, err := s.Redeem(t.Context(), wrong, tokens(1))
			failsWith(t, name, err, ErrNotFound)
		}
		before := assert.Must(s.Login(t.Context(), "a", now))
		stage, sealed, err := s.Redeem(t.Context(), claim, tokens(2))
		assert.Check(t, err)
		assert.Same(t, "stage", stage, Redeemed)
		assert.Same(t, "sealed", sealed, before.Sealed)
		assert.Same(t, "tokens", assert.Must(s.Login(t.Context(), "a", now)).Tokens, tokens(2))
		failsWith(t, "saving what was read before", s.SaveLogin(t.Context(), before), ErrStale)

		claim.ClientID = "other"
		_, _, err = s.Redeem(t.Context(), claim, tokens(3))
		failsWith(t, "a replay by another client", err, ErrNotFound)
		claim.ClientID, claim.Now = "shop", later
		stage, _, err = s.Redeem(t.Context(), claim, tokens(3))
		assert.Check(t, err)
		assert.Same(t, "a replay after the code's expiry", stage, Revoked)
	})
}

func TestAReusedRefreshTokenRevokesItsFamily(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		redeemed(t, s, "a")
		stranger := tokens(9)
		stranger.FamilyHash = []byte("guess")
		_, err := s.Refresh(t.Context(), "a", []byte("guess"), stranger)
		failsWith(t, "another family", err, ErrNotFound)

		longer := tokens(1)
		longer.ExpiresAt++
		assert.Same(t, "first use", assert.Must(s.Refresh(t.Context(), "a", tokens(0).RefreshHash, longer)), Redeemed)
		assert.Same(t, "tokens, with the first expiry", assert.Must(s.Login(t.Context(), "a", now)).Tokens, tokens(1))
		assert.Same(t, "second use", assert.Must(s.Refresh(t.Context(), "a", tokens(0).RefreshHash, tokens(2))), Revoked)
		for n := range 3 {
			_, err = s.Refresh(t.Context(), "a", tokens(n).RefreshHash, tokens(3))
			failsWith(t, "after the reuse", err, ErrNotFound)
		}

		redeemed(t, s, "b")
		assert.Same(t, "winners", race(t, 20, ErrNotFound, func(i int) error {
			stage, err := s.Refresh(t.Context(), "b", tokens(0).RefreshHash, tokens(i+1))
			if stage == Revoked {
				return ErrNotFound
			}
			return err
		}), 1)
	})
}

func TestRevokeLoginEndsOnlyItsOwnTokens(t *testing.T) {
	onBoth(t, func(t *testing.T, s *Store) {
		redeemed(t, s, "a")
		redeemed(t, s, "b")
		issue(t, s, "c")
		assert.Check(t, s.RevokeLogin(t.Context(), "a"))
		assert.Check(t, s.RevokeLogin(t.Context(), "c"))
		assert.Same(t, "stages", []Stage{stageOf(t, s, "a"), stageOf(t, s, "b"), stageOf(t, s, "c")}, []Stage{Revoked, Redeemed, Issued})
	})
}
