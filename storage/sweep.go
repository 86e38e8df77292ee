package storage

import "context"

// batchSize keeps each transaction of a sweep or a reseal short.
const batchSize = 1000

// Sweep deletes expired rows and the audit records from before auditBefore, and says how many.
func (s *Store) Sweep(ctx context.Context, now, auditBefore Millis) (int64, error) {
	var total int64
	for _, t := range []struct {
		table, column string
		before        Millis
	}{
		{"logins", "expires_at", now},
		{"tickets", "expires_at", now},
		{"counters", "expires_at", now},
		{"audit", "at", auditBefore},
	} {
		// The condition stands twice, so that a row renewed meanwhile is spared.
		old := t.column + ` <= $1`
		sql := `DELETE FROM ` + t.table + ` WHERE ` + old + ` AND id IN (SELECT id FROM ` + t.table + ` WHERE ` + old + ` LIMIT $2)`
		for deleted := int64(batchSize); deleted == batchSize; total += deleted {
			var err error
			if deleted, err = s.db.exec(ctx, stmt(sql, int64(t.before), batchSize)); err != nil {
				return total, wrap("sweeping "+t.table, err)
			}
		}
	}
	return total, nil
}
