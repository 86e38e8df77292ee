package main

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// largeDatabase compares an empty database with one of a million audit records and a thousand clients.
func (r *run) largeDatabase() {
	emptyWorld, largeWorld := r.preparePortvakt("RS256"), r.preparePortvakt("RS256")
	r.storeClients(largeWorld, 1000)
	// The records are spread over 300 days. Each has a person of its own, and as much encrypted data as a real one.
	execute(r, largeWorld.Database,
		`INSERT INTO audit (id, at, kind, outcome, client_id, method, amr, acr, sub, address, detail, person, sealed)
		 SELECT (lpad(to_hex(at), 12, '0') || left(md5(n::text), 20))::uuid, at, 'login', 'success', 'stored' || n % 1000,
			'driven', 'bankid', 'http://id.swedenconnect.se/loa/1.0/uncertified-loa3', md5(n::text), '192.0.2.1', '',
			decode(md5(n::text), 'hex'), decode(repeat(md5(n::text), 14), 'hex')
		 FROM generate_series(1, 1000000) n,
			LATERAL (SELECT (extract(epoch FROM now()) * 1000)::bigint - (1000001 - n) * 25920::bigint AS at) t`,
		`VACUUM ANALYZE audit`, `CHECKPOINT`)
	large := r.startPortvakt("1,000,000 records, 1,000 clients", largeWorld)
	rates := r.compare(r.startPortvakt("Empty database", emptyWorld), large)
	fmt.Printf("\nThe large database runs at %s times the empty one's rate.\n", rates[1].ratioTo(rates[0]))

	const logins = 10
	for range logins {
		_, err := large.logIn(otherPerson)
		assert.Check(r, err)
	}
	var t timings
	for range 9 {
		t.time(func() error {
			if found := strings.Count(largeWorld.Op("audit", "list", "--person", otherPerson), "success"); found != logins {
				return fmt.Errorf("found %d records, want %d", found, logins)
			}
			return nil
		})
	}
	r.checkTimings("op audit list", &t)
	fmt.Printf("op audit list --person, the whole command: median %.0f ms, slowest %.0f ms.\n", t.percentile(50), t.percentile(99))
	emptyWorld.Stop()
	largeWorld.Stop()
}

// storeClients adds copies of one client. It seals them itself, since a command for each would take minutes.
func (r *run) storeClients(w *harness.World, count int) {
	ctx := context.Background()
	w.Op("clients", "add", "stored", "--redirect-uri", "https://app.example.se/callback", "--method", "driven")
	store := assert.Must(storage.Open(ctx, w.Database))
	defer store.Close()
	shared := assert.Must(store.Shared(ctx))
	v := assert.Must(vault.Open([]seal.Key{assert.Must(seal.ParseKey(w.MasterKey))}, shared, nil))
	var client clients.Client
	assert.Check(r, v.OpenRow(vault.ClientRow("stored"), shared.Clients[0].Sealed, &client))
	var change storage.Change
	for n := range count - 1 {
		client.ID = fmt.Sprint("stored", n)
		sealed := assert.Must(v.SealRow(vault.ClientRow(client.ID), client))
		change.PutClients = append(change.PutClients, storage.Client{ID: client.ID, Sealed: sealed})
	}
	assert.Check(r, store.Apply(ctx, shared.Revision, change))
}

// reads counts every transaction, read-only ones too, behind the endpoints that should need none.
func (r *run) reads() {
	const (
		each = 1000
		// statsDelay is how long an idle Postgres connection may wait before it reports its statistics.
		statsDelay = 11 * time.Second
	)
	w := r.preparePortvakt("RS256")
	c := r.startPortvakt("reads", w)
	tokens, err := c.logIn(usualPerson)
	assert.Check(r, err)
	transactions := func() int64 {
		time.Sleep(statsDelay)
		name := query[string](r, w.Database, "SELECT current_database()")
		return query[int64](r, r.postgres.URL, "SELECT xact_commit + xact_rollback FROM pg_stat_database WHERE datname = '"+name+"'")
	}
	start := transactions()
	idle := transactions()
	client := &http.Client{Transport: c.transport}
	for _, path := range []string{"/.well-known/openid-configuration", "/jwks", "/tokeninfo?id_token=" + idTokenOf(tokens)} {
		for range each {
			_, _, err := fetch(client, w.Issuer+path, nil)
			assert.Check(r, err)
		}
	}
	fmt.Printf("\nTransactions around %d requests each to discovery, JWKS and tokeninfo: %d; while idle for as long: %d.\n",
		each, transactions()-idle, idle-start)
	w.Stop()
}
