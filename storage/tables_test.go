package storage

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestATicketIsTakenOnce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		ctx, ticket := t.Context(), Ticket{ID: "t", ClientID: "shop", ExpiresAt: later, Sealed: []byte("x")}
		assert.Check(t, s.PutTicket(ctx, ticket))
		_, err := s.Ticket(ctx, "t", "other", now)
		failsWith(t, "read by another client", err, ErrNotFound)
		_, err = s.TakeTicket(ctx, "t", "other", now)
		failsWith(t, "taken by another client", err, ErrNotFound)
		_, err = s.Ticket(ctx, "t", "shop", later)
		failsWith(t, "read late", err, ErrNotFound)
		_, err = s.TakeTicket(ctx, "t", "shop", later)
		failsWith(t, "taken late", err, ErrNotFound)
		assert.Same(t, "content", assert.Must(s.Ticket(ctx, "t", "shop", now)), ticket)

		assert.Same(t, "winners", runConcurrently(t, 50, ErrNotFound, func(int) error {
			taken, err := s.TakeTicket(ctx, "t", "shop", now)
			if err == nil {
				assert.Same(t, "what was taken", taken, ticket)
			}
			return err
		}), 1)

		assert.Check(t, s.PutTicket(ctx, ticket))
		assert.Check(t, s.DeleteTickets(ctx, []string{"t", "none"}))
		assert.Same(t, "after deleting", rows(t, s, "tickets"), 0)
	})
}

func TestOnlyAnUnchangedLoginDeletesATicket(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		ctx, l := t.Context(), pending("a")
		assert.Check(t, s.PutTicket(ctx, Ticket{ID: "t", ClientID: "shop", ExpiresAt: later, Sealed: []byte("session")}))
		assert.Check(t, s.SaveLogin(ctx, l))
		overtaken := *l
		assert.Check(t, s.SaveLogin(ctx, l))

		assert.Check(t, s.DeleteTicketFor(ctx, "t", &overtaken))
		assert.Same(t, "after the overtaken login", rows(t, s, "tickets"), 1)
		assert.Check(t, s.DeleteTicketFor(ctx, "t", l))
		assert.Same(t, "after the current one", rows(t, s, "tickets"), 0)
	})
}

func TestACounterGivesEachNumberOnceAndStartsAgain(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		id, seen := []byte{0, 255}, make([]int64, 50)
		runConcurrently(t, len(seen), nil, func(i int) (err error) {
			seen[i], err = s.Count(t.Context(), id, now, later)
			return err
		})
		slices.Sort(seen)
		for i, hits := range seen {
			assert.Same(t, "hits", hits, int64(i+1))
		}
		assert.Same(t, "another counter", assert.Must(s.Count(t.Context(), []byte{0}, now, later)), 1)
		assert.Same(t, "just before expiry", assert.Must(s.Count(t.Context(), id, later-1, later+500)), 51)
		assert.Same(t, "at the first expiry", assert.Must(s.Count(t.Context(), id, later, later+10)), 1)
		assert.Same(t, "in the new period", assert.Must(s.Count(t.Context(), id, later+9, later+20)), 2)
	})
}

func loginRow(id string, expires Millis, sealed []byte) statement {
	return stmt(`INSERT INTO logins (id, client_id, stage, revision, expires_at, sealed) VALUES ($1, 'shop', 'waiting', 1, $2, $3)`,
		id, int64(expires), sealed)
}

func TestSweepTakesWhatHasExpiredFromEveryTable(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		const expired, auditBefore = batchSize + 1, now - 5000
		var all []statement
		for i := range expired + 1 {
			id, past := fmt.Sprint(i), Millis(i-expired+1)
			all = append(all, loginRow(id, now+past, []byte("x")),
				insert(Ticket{ID: id, ExpiresAt: now + past, Sealed: []byte("x")}),
				stmt(`INSERT INTO counters (id, hits, expires_at) VALUES ($1, 1, $2)`, []byte(id), int64(now+past)),
				insert(AuditRecord{ID: id, At: auditBefore + past}))
		}
		store(t, s, all)
		assert.Same(t, "swept", assert.Must(s.Sweep(t.Context(), now, auditBefore)), Swept{Expired: 3 * expired, AuditRecords: expired})
		for _, table := range []string{"logins", "tickets", "counters", "audit"} {
			assert.Same(t, table, rows(t, s, table), 1)
		}
		assert.Same(t, "the live login", stageOf(t, s, fmt.Sprint(expired)), "waiting")
	})
}

func TestResealReachesEveryTableAndCanBeResumed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		const each = batchSize/10 + 5
		old, prefix := []byte{1, 0, 0, 0, 1, 0xff}, []byte{1, 0, 0, 0, 2}
		all := []statement{insert(AuditRecord{ID: "nothing sealed"})}
		for i := range each {
			id := fmt.Sprintf("%c-%d", "aB_"[i%3], i)
			all = append(all, loginRow(id, later, old), insert(Ticket{ID: id, Sealed: old}), insert(AuditRecord{ID: id, Sealed: old}))
			all = append(all, Change{AddSecrets: []Secret{{id, old}}, PutKeys: []Key{{ID: id, Sealed: old}}, PutClients: []Client{{ID: id, Sealed: old}}}.statements()...)
		}
		store(t, s, all)

		calls, stop := 0, errors.New("stop")
		change := func(table Table, id string, sealed []byte) ([]byte, error) {
			if calls++; calls == 2*each+3 {
				return nil, stop
			}
			assert.Same(t, "given", sealed, old)
			return fmt.Append(slices.Clone(prefix), table, "/", id), nil
		}
		first, err := s.Reseal(t.Context(), prefix, change)
		failsWith(t, "interrupted", err, stop)
		assert.Same(t, "both runs", []int{first, assert.Must(s.Reseal(t.Context(), prefix, change))}, []int{2 * each, 4 * each})
		for _, table := range []Table{Secrets, Keys, Clients, Tickets, Logins, Audit} {
			for _, row := range assert.Must(queryAll(t.Context(), s.db, stmt(`SELECT id, sealed FROM `+string(table)+` WHERE sealed IS NOT NULL`),
				func(s *Secret) []any { return []any{&s.ID, &s.Sealed} })) {
				assert.Same(t, "stored", row.Sealed, fmt.Append(slices.Clone(prefix), table, "/", row.ID))
			}
		}
	})
}

func TestResealKeepsWhatALoginWritesMeanwhile(t *testing.T) {
	onEmpty(t, func(t *testing.T, database string) {
		s, other, l := open(t, database), open(t, database), pending("a")
		assert.Check(t, s.Migrate(t.Context(), nil))
		assert.Check(t, s.SaveLogin(t.Context(), l))
		assert.Must(s.Reseal(t.Context(), []byte("new"), func(Table, string, []byte) ([]byte, error) {
			l.Sealed = []byte("new step")
			return []byte("new copy of the old step"), other.SaveLogin(t.Context(), l)
		}))
		assert.Same(t, "sealed", string(assert.Must(s.Login(t.Context(), "a")).Sealed), "new step")
	})
}

func TestAChangeIsWholeAndHasOneWinner(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		want := &Shared{
			Revision: 1, DataKeys: []DataKey{{1, []byte("w"), []byte("h"), now}}, Secrets: []Secret{{"subject", []byte("s")}},
			Keys:    []Key{{"z", "RS256", "active", now, now, []byte("z")}, {"a", "RS256", "next", now + 1, now + 2, []byte("a")}},
			Clients: []Client{{"bank", []byte("b"), ""}, {"shop", []byte("s"), ""}},
		}
		assert.Same(t, "winners", runConcurrently(t, 10, ErrStale, func(i int) error {
			return s.Apply(t.Context(), 0, Change{
				PutDataKeys: want.DataKeys, AddSecrets: want.Secrets, PutKeys: want.Keys, PutClients: want.Clients,
				Audit: []AuditRecord{{ID: fmt.Sprint(i)}},
			})
		}), 1)
		assert.Same(t, "records", rows(t, s, "audit"), 1)
		if err := s.Apply(t.Context(), 1, Change{DeleteKeys: []string{"a"}, AddSecrets: []Secret{{"subject", []byte("other")}}}); err == nil {
			t.Error("a secret was overwritten")
		}
		assert.Check(t, s.Apply(t.Context(), 1, Change{}))
		assert.Same(t, "shared", assert.Must(s.Shared(t.Context())), want)

		for _, client := range []string{"bank", "shop"} {
			l := pending(client)
			l.ClientID = client
			assert.Check(t, s.SaveLogin(t.Context(), l, Ticket{ID: client, ClientID: client, ExpiresAt: later, Sealed: l.Sealed}))
		}
		assert.Check(t, s.Apply(t.Context(), 1, Change{
			PutDataKeys: []DataKey{{1, []byte("w2"), nil, now}}, DeleteKeys: []string{"z"},
			PutKeys:    []Key{{"a", "RS256", "active", now + 1, later, []byte("from before a reseal")}},
			PutClients: []Client{{"bank", []byte("b2"), ""}}, DeleteClients: []string{"shop"}, EndClients: []string{"shop"},
		}))
		assert.Same(t, "changed", assert.Must(s.Shared(t.Context())), &Shared{
			2, []DataKey{{1, []byte("w2"), nil, now}}, want.Secrets,
			[]Key{{"a", "RS256", "active", now + 1, later, []byte("a")}}, []Client{{"bank", []byte("b2"), ""}},
		})
		assert.Same(t, "logins and tickets", []int{rows(t, s, "logins"), rows(t, s, "tickets")}, []int{1, 1})
		assert.Same(t, "the other client's login", stageOf(t, s, "bank"), "waiting")
	})
}

func TestSharedIsReadAtOneRevision(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		const changes = 40
		runConcurrently(t, 2, nil, func(role int) error {
			for i := range int64(changes) {
				if id := fmt.Sprint(i); role == 0 {
					if err := s.Apply(t.Context(), i, Change{AddSecrets: []Secret{{id, []byte("s")}}, PutClients: []Client{{ID: id}}}); err != nil {
						return err
					}
				} else if got := assert.Must(s.Shared(t.Context())); len(got.Secrets) != int(got.Revision) || len(got.Clients) != int(got.Revision) {
					return fmt.Errorf("revision %d has %d secrets and %d clients", got.Revision, len(got.Secrets), len(got.Clients))
				}
			}
			return nil
		})
	})
}

func TestAnAuditRecordIsAddedOnce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		record := AuditRecord{ID: "a", At: now, Kind: "login", Outcome: "undelivered", Person: []byte{1}, Sealed: []byte{0, 2}}
		assert.Same(t, "calls that succeed", runConcurrently(t, 10, nil, func(int) error { return s.AddAuditRecord(t.Context(), record) }), 10)
		assert.Check(t, s.AddAuditRecord(t.Context(), AuditRecord{ID: "a", Outcome: "success"}))
		assert.Same(t, "the record", assert.Must(s.AuditRecord(t.Context(), "a")), record)
		assert.Same(t, "records", rows(t, s, "audit"), 1)
	})
}

func TestAuditRecordsAreFilteredAndErased(t *testing.T) {
	onBothEngines(t, func(t *testing.T, s *Store) {
		one, two := []byte{1}, []byte{2}
		full := AuditRecord{"c", now, "login", "success", "shop", "bankid", "amr", "acr", "sub1", "192.0.2.1", "Åäö", "root@host", one, []byte("x"), []byte{3}, []byte{4}}
		store(t, s, []statement{
			insert(AuditRecord{ID: "a", At: now + 2, Outcome: "cancelled", ClientID: "shop", Sub: "sub1"}),
			insert(AuditRecord{ID: "b", At: now + 1, Outcome: "success", ClientID: "bank", Sub: "sub2", Person: two}),
			insert(full),
		})
		listed := func(f AuditFilter) (ids string) {
			assert.Check(t, s.EachAuditRecord(t.Context(), f, func(r AuditRecord) error { ids += r.ID; return nil }))
			return ids
		}
		assert.Same(t, "whole", assert.Must(s.AuditRecord(t.Context(), "c")), full)
		for want, f := range map[string]AuditFilter{
			"cba": {}, "ba": {Since: now + 1}, "c": {Until: now + 1}, "ca": {ClientID: "shop"}, "cb": {Outcome: "success"},
			"b": {People: [][]byte{[]byte("nobody"), two}}, "a": {Sub: "sub1", Since: now + 1}, "": {ClientID: "' OR ''='"},
		} {
			assert.Same(t, fmt.Sprintf("%+v", f), listed(f), want)
		}
		assert.Same(t, "people", assert.Must(s.PeopleWithSub(t.Context(), "sub1")), [][]byte{one})

		for _, person := range [][]byte{one, two} {
			l := pending(fmt.Sprint(person))
			l.Person = person
			assert.Check(t, s.SaveLogin(t.Context(), l, Ticket{ID: l.ID, Person: person, Sealed: l.Sealed}))
		}
		assert.Check(t, s.ErasePerson(t.Context(), one, AuditRecord{ID: "e", At: later}))
		assert.Same(t, "left", listed(AuditFilter{}), "bae")
		assert.Same(t, "logins and tickets", []int{rows(t, s, "logins"), rows(t, s, "tickets")}, []int{1, 1})
		if left := assert.Must(s.Login(t.Context(), fmt.Sprint(two))); !bytes.Equal(left.Person, two) {
			t.Errorf("the wrong login is left: %+v", left)
		}
	})
}
