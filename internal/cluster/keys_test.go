package cluster

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"portvakt/internal/keys"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/storage"
)

func keyInState(r *Replica, state string) storage.Key {
	all := r.View().Stored.Keys
	return all[slices.IndexFunc(all, func(k storage.Key) bool { return k.Algorithm == "ES256" && k.State == state })]
}

func TestRotationByCommandHasOneWinner(t *testing.T) {
	cfg := onPostgres(t)
	replicas := []*Replica{join(t, cfg), join(t, cfg), join(t, cfg)}
	follower := serve(t, cfg)
	cached, next := follower.View().Keys, keyInState(follower, keys.Next)
	winners := 0
	for _, err := range concurrently(len(replicas), func(i int) error { return replicas[i].RotateKeys(t.Context(), false) }) {
		if err == nil {
			winners++
		} else {
			assertErrorContains(t, err, "--force")
		}
	}
	assert.Same(t, "winners", winners, 1)
	assert.Same(t, "retired keys", countAuditRecords(t, follower, keys.Retired), 2)
	eventually(t, "the follower signs with the next key", func() bool { return keyInState(follower, keys.Active).ID == next.ID })
	_, _, err := cached.Verify(assert.Must(follower.View().Keys.Sign("ES256", []byte("{}"))))
	assert.Check(t, err)
}

func TestRotationOnScheduleHasOneWinner(t *testing.T) {
	cfg := onPostgres(t)
	cfg.Keys.RotateEvery = time.Second
	replicas := []*Replica{serve(t, cfg), serve(t, cfg), serve(t, cfg)}
	for _, r := range replicas {
		eventually(t, "a rotation", func() bool { return r.View().Stored.Revision > 1 })
	}
	stored := assert.Must(replicas[0].Store.Shared(t.Context())).Keys
	stored = slices.DeleteFunc(stored, func(k storage.Key) bool { return k.Algorithm != "ES256" })
	for i := 2; i < len(stored); i++ {
		if gap := stored[i].CreatedAt.Time().Sub(stored[i-1].CreatedAt.Time()); gap < keys.Propagation {
			t.Errorf("two rotations were %v apart", gap)
		}
	}
}

func TestForceAndRevokeStillWaitForReplicas(t *testing.T) {
	r := join(t, onSQLite(t))
	assert.Check(t, r.RotateKeys(t.Context(), false))
	assert.Check(t, r.RotateKeys(t.Context(), true))
	forced, token := keyInState(r, keys.Active), assert.Must(r.View().Keys.Sign("ES256", []byte("{}")))
	assert.Check(t, r.RevokeKey(t.Context(), forced.ID))
	for _, key := range []storage.Key{forced, keyInState(r, keys.Active)} {
		if waited := key.ChangedAt.Time().Sub(key.CreatedAt.Time()); waited < keys.Propagation {
			t.Errorf("a key signed after %v", waited)
		}
	}
	_, _, err := r.View().Keys.Verify(token)
	assertErrorContains(t, err, "no published key")
	assert.Same(t, "records", countAuditRecords(t, r, "revoked"), 1)
	assertErrorContains(t, r.RevokeKey(t.Context(), forced.ID), "op keys list")
}

func TestAnAddedAlgorithmIsPublishedBeforeItSigns(t *testing.T) {
	cfg := onSQLite(t)
	old, wider := join(t, cfg), *cfg
	wider.Keys.Algorithms = []string{"ES256", "PS256"}
	r := join(t, &wider)
	assert.Check(t, r.PrepareKeys(t.Context()))
	_, _, err := assert.Must(old.FreshView(t.Context())).Keys.Verify(assert.Must(r.View().Keys.Sign("PS256", []byte("{}"))))
	assert.Check(t, err)
}

func addTicket(t *testing.T, r *Replica, id string, sealed []byte) {
	t.Helper()
	assert.Check(t, r.Store.PutTicket(t.Context(), storage.Ticket{ID: id, ExpiresAt: storage.At(time.Now().Add(time.Hour)), Sealed: sealed}))
}

func TestResealCanBeInterruptedAndRunAgain(t *testing.T) {
	cfg, master := onPostgres(t), seal.NewKey()
	serving := serve(t, cfg)
	before := serving.View()
	addTicket(t, serving, "early", before.Vault.Seal(storage.Tickets, "early", []byte("early")))
	addTicket(t, serving, "moved", before.Vault.Seal(storage.Tickets, "elsewhere", []byte("x")))
	both := configFor(cfg.Database, master, cfg.MasterKeys[0])

	// The first reseal is cancelled while it waits, and the second stops half way, at a corrupt row.
	first := join(t, both)
	if _, err := first.Reseal(contextUntil(t, func() bool { return first.View().Stored.Revision > 1 })); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	_, err := join(t, both).Reseal(t.Context())
	assertErrorContains(t, err, "the row moved")
	assert.Check(t, serving.Store.EndSessions(t.Context(), []string{"moved"}))
	eventually(t, "the handover", func() bool { return serving.View().Stored.Revision > 1 })
	addTicket(t, serving, "late", serving.View().Vault.Seal(storage.Tickets, "late", []byte("late")))

	const early, auditRecords = 1, 5
	assert.Same(t, "rewritten by the third run", assert.Must(join(t, both).Reseal(t.Context())), early+auditRecords)
	after := join(t, configFor(cfg.Database, master))
	assert.Same(t, "rewritten by a fourth", assert.Must(after.Reseal(t.Context())), 0)
	assert.Same(t, "records", countAuditRecords(t, after, "resealed"), 1)
	eventually(t, "the serving replica follows", func() bool { return serving.View().Stored.Revision == after.View().Stored.Revision })

	prefix, _ := after.View().Vault.NewestDataKey()
	for _, view := range []*View{after.View(), serving.View()} {
		assert.Same(t, "sub", view.Vault.Subject(person, ""), before.Vault.Subject(person, ""))
		assert.Same(t, "JWKS", string(view.Keys.JWKS()), string(before.Keys.JWKS()))
		for _, id := range []string{"early", "late"} {
			sealed := assert.Must(after.Store.Ticket(t.Context(), id, "", 0)).Sealed
			assert.Same(t, "under the new key", bytes.HasPrefix(sealed, prefix), true)
			assert.Same(t, "ticket", string(assert.Must(view.Vault.Unseal(storage.Tickets, id, sealed))), id)
		}
	}
	if _, err := Join(t.Context(), cfg, true); !errors.Is(err, vault.ErrWrongMasterKey) {
		t.Errorf("with the old master key: %v", err)
	}
	if _, err := vault.Open(cfg.MasterKeys, after.View().Stored, before.Vault); !errors.Is(err, vault.ErrWrongMasterKey) {
		t.Errorf("with the old data key: %v", err)
	}
}
