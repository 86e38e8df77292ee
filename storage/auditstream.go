package storage

import "context"

// A reader cannot follow the audit trail by time or by id, because a record can be committed after one that was made
// later. So readers give each committed record a position. They do that one at a time, which makes positions appear in
// rising order, and logins need not take part.

// A PositionedRecord is an audit record without its sealed part, and its position.
type PositionedRecord struct {
	AuditRecord
	Position int64
}

// An AuditPage is a part of the audit trail, in the order of its positions.
type AuditPage struct {
	Records []PositionedRecord
	// End is the position to read on from. It can be past the last record, if later ones did not match the filter.
	End int64
	// More says that the page is full, so that the caller should read on without a pause.
	More bool
}

// AuditRecordsAfter returns the next records that match f and have a position above after. It ignores f.Whole.
// A caller that goes on from each page's End gets every record once.
func (s *Store) AuditRecordsAfter(ctx context.Context, f AuditFilter, after int64, now Millis) (AuditPage, error) {
	if err := s.positionAuditRecords(ctx, now); err != nil {
		return AuditPage{}, err
	}
	// The page's end is found without the filter, so that a filter which matches little does not make one read long.
	var page AuditPage
	var count int64
	end := stmt(`
		SELECT coalesce(max(position), $1), count(*)
		FROM (SELECT position FROM audit WHERE position > $1 ORDER BY position LIMIT $2) AS page`, after, batchSize)
	if err := queryRow(ctx, s.db, end, &page.End, &count); err != nil {
		return AuditPage{}, wrap("listing audit records", err)
	}
	page.More = count == batchSize

	c := f.conditions()
	c.add(true, "position >", after)
	c.add(true, "position <=", page.End)
	query := stmt(`SELECT `+plainAuditColumns+`, position FROM audit`+c.where()+` ORDER BY position`, c.args...)
	records, err := queryAll(ctx, s.db, query, func(r *PositionedRecord) []any { return append(r.plainFields(), &r.Position) })
	page.Records = records
	return page, wrap("listing audit records", err)
}

// HighestAuditPosition returns a position that no record is above, and that every later record will be above.
func (s *Store) HighestAuditPosition(ctx context.Context) (highest int64, err error) {
	err = queryRow(ctx, s.db, stmt(`SELECT coalesce(max(highest), 0) FROM positions WHERE id = 'audit'`), &highest)
	return highest, wrap("reading the audit trail's position", err)
}

// positionAuditRecords gives positions to the oldest records that have none.
func (s *Store) positionAuditRecords(ctx context.Context, now Millis) error {
	var found bool
	err := queryRow(ctx, s.db, stmt(`SELECT EXISTS (SELECT 1 FROM audit WHERE position = 0)`), &found)
	if err != nil || !found {
		return wrap("looking for new audit records", err)
	}
	// This reserves a batch of positions, and keeps other readers waiting until the commit. The batch begins no lower
	// than the time in microseconds, so that a database which is restored from a backup gives no position again.
	reserve := stmt(`
		INSERT INTO positions (id, highest) VALUES ('audit', $1)
		ON CONFLICT (id) DO UPDATE SET highest = CASE
			WHEN positions.highest + $2 > excluded.highest THEN positions.highest + $2
			ELSE excluded.highest
		END`, now.Time().UnixMicro()+batchSize, int64(batchSize))
	assign := stmt(`
		UPDATE audit SET position = (SELECT highest FROM positions WHERE id = 'audit') - $1 + numbered.number
		FROM (
			SELECT id, row_number() OVER (ORDER BY at, id) AS number
			FROM (SELECT id, at FROM audit WHERE position = 0 ORDER BY at LIMIT $1) AS oldest
		) AS numbered
		WHERE audit.id = numbered.id`, int64(batchSize))
	_, err = s.db.execGuarded(ctx, reserve, []statement{assign})
	return wrap("giving audit records their positions", err)
}
