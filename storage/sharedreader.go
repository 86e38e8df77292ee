package storage

import (
	"context"
	"maps"
	"slices"
)

// clientsPerQuery is how many clients one query asks for by id.
const clientsPerQuery = 500

// A SharedReader reads Shared again and again, and fetches only the clients that have changed since its last read. A
// read that fails keeps the clients that it got, so a change too large for one deadline arrives over several. It is not
// safe for concurrent use.
type SharedReader struct {
	store *Store
	only  string
	// clients has every change up to revision, and perhaps some later ones.
	clients  map[string]revisedClient
	revision int64
}

// A revisedClient is a client with the revision of Shared that last changed it.
type revisedClient struct {
	Client
	revision int64
}

// beforeAnyRevision is less than the revision of every client.
const beforeAnyRevision = -1

// NewSharedReader returns a reader that has read nothing yet. If onlyClient is not empty, it leaves out every client
// with another id.
func (s *Store) NewSharedReader(onlyClient string) *SharedReader {
	return &SharedReader{store: s, only: onlyClient, clients: map[string]revisedClient{}, revision: beforeAnyRevision}
}

// Read returns the keys, secrets and clients. If they change during the read, it catches up. The sealed value of a
// client that has not changed is shared with earlier results, and must not be modified.
func (r *SharedReader) Read(ctx context.Context) (*Shared, error) {
	for {
		shared, err := r.store.sharedWithoutClients(ctx)
		if err == nil {
			err = r.updateClients(ctx)
		}
		if err != nil {
			return nil, wrap("reading keys and clients", err)
		}
		r.revision = shared.Revision
		after, err := r.store.Revision(ctx)
		if err != nil {
			return nil, err
		}
		if after != shared.Revision {
			continue
		}
		for _, id := range slices.Sorted(maps.Keys(r.clients)) {
			shared.Clients = append(shared.Clients, r.clients[id].Client)
		}
		return shared, nil
	}
}

func (r *SharedReader) updateClients(ctx context.Context) error {
	if r.only != "" {
		clear(r.clients)
		return r.fetch(ctx, []any{r.only})
	}
	if _, err := r.fetchChangedAfter(ctx, r.revision); err != nil {
		return err
	}
	if complete, err := r.matchesTable(ctx); err != nil || complete {
		return err
	}
	// A client has been removed, or the database has gone back to an earlier state. Compare every client's revision.
	present, err := r.fetchChangedAfter(ctx, beforeAnyRevision)
	if err != nil {
		return err
	}
	maps.DeleteFunc(r.clients, func(id string, _ revisedClient) bool { return !present[id] })
	return nil
}

// fetchChangedAfter returns the ids of the clients that have changed after a revision, and fetches those that r lacks
// in their present form.
func (r *SharedReader) fetchChangedAfter(ctx context.Context, revision int64) (map[string]bool, error) {
	listed, err := queryAll(ctx, r.store.db, stmt(`SELECT id, revision FROM clients WHERE revision > $1`, revision),
		func(c *revisedClient) []any { return []any{&c.ID, &c.revision} })
	if err != nil {
		return nil, err
	}
	ids := map[string]bool{}
	var lacking []any
	for _, c := range listed {
		ids[c.ID] = true
		if held, ok := r.clients[c.ID]; !ok || held.revision != c.revision {
			lacking = append(lacking, c.ID)
		}
	}
	for some := range slices.Chunk(lacking, clientsPerQuery) {
		if err := r.fetch(ctx, some); err != nil {
			return nil, err
		}
	}
	return ids, nil
}

func (r *SharedReader) fetch(ctx context.Context, ids []any) error {
	query := `SELECT id, sealed, former_settings, revision FROM clients WHERE id IN (` + newRow{values: ids}.placeholders(0) + `)`
	return r.store.db.query(ctx, stmt(query, ids...), func(row scanner) error {
		var c revisedClient
		if err := row.Scan(&c.ID, &c.Sealed, &c.FormerSettings, &c.revision); err != nil {
			return err
		}
		r.clients[c.ID] = c
		return nil
	})
}

// matchesTable compares r's clients with the table by their number and the sum of their revisions.
func (r *SharedReader) matchesTable(ctx context.Context) (bool, error) {
	var count int
	var sum, heldSum int64
	err := queryRow(ctx, r.store.db, stmt(`SELECT count(*), CAST(coalesce(sum(revision), 0) AS bigint) FROM clients`), &count, &sum)
	for _, c := range r.clients {
		heldSum += c.revision
	}
	return count == len(r.clients) && sum == heldSum, err
}
