package storage

import (
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestErasingAtOneClient(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		ctx, her, email, sealed := t.Context(), []byte{1}, []byte{2}, []byte{0}
		record := func(id, client, amr, detail string) AuditRecord {
			return AuditRecord{ID: id, At: now, Kind: "login", ClientID: client, AMR: amr, Detail: detail, Person: her}
		}
		session := func(id, owner string) Write {
			return Ticket{ID: id, ClientID: owner, ExpiresAt: later, Person: her, Sealed: sealed}
		}
		entry := func(sessionID, client string) Write {
			return SessionClient{ID: sessionID + " at " + client, SessionID: sessionID, ClientID: client, Person: her, Sealed: sealed}
		}
		for _, write := range []Write{
			record("login", "shop", "bankid", ""), Redemption{"login", now},
			record("elsewhere", "bank", "bankid", ""), Redemption{"elsewhere", now},
			record("contract", "shop", "bankid", "signature, fallback for x"), Redemption{"contract", now},
			record("consent", "shop", "bankid", "approval"),
			record("unsigned", "shop", "", "signature"),
			record("late", "shop", "bankid", "late approval of x"),
			AuditRecord{ID: "required", At: now, Kind: "login", ClientID: "shop", Required: her},
			AuditRecord{ID: "pushed", At: now, Kind: "login", ClientID: "shop", SentTo: email},
			AuditRecord{ID: "stranger", At: now, Kind: "login", ClientID: "shop", Person: []byte{3}},
			session("own", "shop"), session("other", "bank"),
			session("alone", "group"), entry("alone", "shop"),
			session("shared", "group"), entry("shared", "shop"), entry("shared", "bank"),
		} {
			assert.Must(s.db.exec(ctx, insert(write)))
		}
		for _, client := range []string{"shop", "bank"} {
			assert.Check(t, s.SaveLogin(ctx, &Login{ID: client, ClientID: client, Person: her, Sealed: sealed}))
			assert.Must(s.db.exec(ctx, stmt(`INSERT INTO imported_subjects (`+subjectColumns+`) VALUES ($1, $1, 1, $2, $3, $3)`, client, her, sealed)))
		}
		left := func(from string) []string {
			return assert.Must(queryStrings(ctx, s.db, `SELECT id FROM `+from+` ORDER BY id`))
		}
		assert.Same(t, "an erasure of nobody", assert.Must(s.CountErasure(ctx, Erasure{})), Erased{})

		e := Erasure{People: [][]byte{her}, Intended: [][]byte{her, email}, ClientIDs: []string{"shop"}, KeepSignatures: true}
		want := Erased{Records: 5, LoginRecords: 5, Signatures: 2, Logins: 1, Sessions: 2, ImportedSubs: 1}
		assert.Same(t, "the counts", assert.Must(s.CountErasure(ctx, e)), want)
		assert.Check(t, s.Erase(ctx, e, AuditRecord{ID: "note"}))
		assert.Same(t, "records", left("audit"), []string{"consent", "contract", "elsewhere", "note", "stranger"})
		assert.Same(t, "redemptions", left("redemptions"), []string{"contract", "elsewhere"})
		assert.Same(t, "logins", left("logins"), []string{"bank"})
		assert.Same(t, "imported subs", left("imported_subjects"), []string{"bank"})
		assert.Same(t, "sessions", left("tickets"), []string{"other", "shared"})
		assert.Same(t, "logouts", left("session_clients WHERE due_at > 0"), []string{"alone at shop", "shared at shop"})

		assert.Must(s.Sweep(ctx, now, now))
		assert.Same(t, "redemptions after retention", rows(t, s, "redemptions"), 0)
	})
}

func TestAnAddressThatTwoHaveUsedBelongsToNeither(t *testing.T) {
	t.Parallel()
	onBothEngines(t, func(t *testing.T, s *Store) {
		her, him, own, shared, unproved := []byte{1}, []byte{2}, []byte{3}, []byte{4}, []byte{5}
		store(t, s, []statement{
			insert(AuditRecord{ID: "a", Outcome: "success", Person: her, SentTo: own}),
			insert(AuditRecord{ID: "b", Outcome: "success", Person: her, SentTo: shared}),
			insert(AuditRecord{ID: "c", Outcome: "success", Person: him, SentTo: shared}),
			insert(AuditRecord{ID: "d", Outcome: "wrong_person", Person: her, SentTo: unproved}),
			insert(AuditRecord{ID: "e", Outcome: "success", Person: her}),
		})
		assert.Same(t, "her addresses", assert.Must(s.PushAddressesOf(t.Context(), [][]byte{her})), [][]byte{own})
		assert.Same(t, "holders of the shared one", len(assert.Must(s.PeopleReachedAt(t.Context(), shared))), 2)
		assert.Same(t, "holders of the unproved one", len(assert.Must(s.PeopleReachedAt(t.Context(), unproved))), 0)
	})
}
