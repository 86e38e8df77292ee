package storage

import "context"

// A lease says that a replica is alive, and so that nobody else may call a vendor about the orders it follows.
// A login names the lease that it is under, so one write extends the lease for all of a replica's orders.
//
// The queries repeat the condition of the index logins_lease, since no engine uses a partial index otherwise.
const (
	selectLeasedLogins = `SELECT id, revision FROM logins WHERE lease_id = $1 AND lease_id <> ''`
	selectLostLeases   = `
		SELECT lease_id FROM (SELECT DISTINCT lease_id FROM logins WHERE lease_id <> '') AS in_use
		WHERE NOT EXISTS (SELECT 1 FROM leases WHERE leases.id = in_use.lease_id AND leases.expires_at > $1)`
)

// ExtendLease makes the lease with this id last until expires, and creates it if need be.
func (s *Store) ExtendLease(ctx context.Context, id string, expires Millis) error {
	extend := stmt(`INSERT INTO leases (id, expires_at) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET expires_at = $2`,
		id, int64(expires))
	_, err := s.requests.exec(ctx, extend)
	return wrap("extending a lease", err)
}

// LiveLeases returns the ids of the leases that have not expired.
func (s *Store) LiveLeases(ctx context.Context, now Millis) ([]string, error) {
	live := stmt(`SELECT id FROM leases WHERE expires_at > $1`, int64(now))
	ids, err := queryAll(ctx, s.db, live, func(id *string) []any { return []any{id} })
	return ids, wrap("reading the leases", err)
}

// LeasedLogins returns the revision of each login that is under a lease, by the login's id.
func (s *Store) LeasedLogins(ctx context.Context, leaseID string) (map[string]int64, error) {
	revisions := map[string]int64{}
	err := s.db.query(ctx, stmt(selectLeasedLogins, leaseID), func(row scanner) error {
		var id string
		var revision int64
		err := row.Scan(&id, &revision)
		revisions[id] = revision
		return err
	})
	return revisions, wrap("reading a lease's logins", err)
}

// AdoptLogins moves logins whose lease has expired to the lease with this id, and returns how many it moved.
// It takes a bounded number in one call, so that several replicas share the orders of one that has died.
func (s *Store) AdoptLogins(ctx context.Context, leaseID string, now Millis) (adopted int64, err error) {
	lost, err := queryAll(ctx, s.db, stmt(selectLostLeases, int64(now)), func(id *string) []any { return []any{id} })
	if err != nil {
		return 0, wrap("finding expired leases", err)
	}
	for _, lostID := range lost {
		if lostID == leaseID {
			continue
		}
		// The outer WHERE repeats the subquery's condition. Postgres checks it again after waiting for a row's lock,
		// so a row that another replica adopts meanwhile is left to that replica.
		moved, err := s.db.exec(ctx, stmt(`
			UPDATE logins SET lease_id = $1, revision = revision + 1
			WHERE lease_id = $2 AND id IN (SELECT id FROM logins WHERE lease_id = $2 AND lease_id <> '' LIMIT $3)`,
			leaseID, lostID, batchSize))
		if err != nil {
			return adopted, wrap("adopting logins", err)
		}
		adopted += moved
	}
	return adopted, nil
}
