package storage

import "context"

// batchSize keeps each transaction of a sweep or a reseal short.
const batchSize = 1000

// Swept counts what a sweep has deleted.
type Swept struct {
	Expired, AuditRecords int64
}

// Sweep deletes expired rows, and the audit records from before auditBefore. It returns how many it deleted, even if it
// then fails. It also deletes old redemptions, and adds old orders to their totals.
func (s *Store) Sweep(ctx context.Context, now, auditBefore Millis) (Swept, error) {
	var swept Swept
	for _, t := range []struct {
		table, column string
		before        Millis
		count         *int64
	}{
		{"logins", "expires_at", now, &swept.Expired},
		{"tickets", "expires_at", now, &swept.Expired},
		{"counters", "expires_at", now, &swept.Expired},
		{"session_clients", "expires_at", now, &swept.Expired},
		{"leases", "expires_at", now, &swept.Expired},
		{"audit", "at", auditBefore, &swept.AuditRecords},
	} {
		// The outer WHERE repeats the subquery's condition, so that a row whose expiry is extended meanwhile is kept.
		old := t.column + ` <= $1`
		sql := `DELETE FROM ` + t.table + ` WHERE ` + old + ` AND id IN (SELECT id FROM ` + t.table + ` WHERE ` + old + ` LIMIT $2)`
		for {
			deleted, err := s.db.exec(ctx, stmt(sql, int64(t.before), batchSize))
			if err != nil {
				return swept, wrap("sweeping "+t.table, err)
			}
			*t.count += deleted
			if deleted != batchSize {
				break
			}
		}
	}
	if err := s.sweepRedemptions(ctx, auditBefore); err != nil {
		return swept, err
	}
	return swept, s.totalOldOrders(ctx, now)
}
