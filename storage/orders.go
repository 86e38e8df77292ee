package storage

import "context"

const (
	// orderKeptMillis is how long an order keeps its own row. It outlasts the longest login, so that an order which is
	// reported again still finds its row, and is not counted twice.
	orderKeptMillis = 4 * 60 * 60 * 1000
	// addedOrder is the started_at that marks an order as added to the totals, within the transaction that deletes it.
	addedOrder = "-1"
)

// An Order is one order at a vendor, as it is counted for the bill. Storing it again can only mark it as completed.
type Order struct {
	ID        []byte
	StartedAt Millis
	ClientID  string
	Upstream  string
	// Kind tells a login from a signature.
	Kind      string
	Completed bool
}

func (o Order) newRow() newRow {
	var completed int64
	onConflict := ` ON CONFLICT (id) DO NOTHING`
	if o.Completed {
		completed = 1
		onConflict = ` ON CONFLICT (id) DO UPDATE SET completed = 1`
	}
	month := o.StartedAt.Time().Format("2006-01")
	return newRow{
		table:      "orders",
		columns:    `id, started_at, month, client_id, upstream, kind, completed`,
		values:     []any{o.ID, int64(o.StartedAt), month, o.ClientID, o.Upstream, o.Kind, completed},
		onConflict: onConflict,
	}
}

// AddOrder stores an order by itself, outside any login's transaction.
func (s *Store) AddOrder(ctx context.Context, o Order) error {
	_, err := s.requests.exec(ctx, insert(o))
	return wrap("counting an order", err)
}

// An OrderCount is the number of one client's orders of one kind at one upstream, in one month.
type OrderCount struct {
	// Month is when the orders were started, as YYYY-MM in UTC.
	Month              string
	ClientID           string
	Upstream           string
	Kind               string
	Started, Completed int64
}

const orderGroup = `month, client_id, upstream, kind`

// OrderCounts counts every order that has been stored. The result is sorted by month, client, upstream and kind, in the
// database's collation.
func (s *Store) OrderCounts(ctx context.Context) ([]OrderCount, error) {
	// One statement reads both tables, so an order that is being moved between them is seen once.
	query := stmt(`
		SELECT ` + orderGroup + `, CAST(sum(started) AS bigint), CAST(sum(completed) AS bigint)
		FROM (
			SELECT ` + orderGroup + `, started, completed FROM order_totals
			UNION ALL
			SELECT ` + orderGroup + `, 1, completed FROM orders
		) AS counted
		GROUP BY ` + orderGroup + ` ORDER BY ` + orderGroup)
	counts, err := queryAll(ctx, s.db, query, func(c *OrderCount) []any {
		return []any{&c.Month, &c.ClientID, &c.Upstream, &c.Kind, &c.Started, &c.Completed}
	})
	return counts, wrap("counting orders", err)
}

// totalOldOrders adds the orders that can no longer change to their totals, and deletes their rows.
func (s *Store) totalOldOrders(ctx context.Context, now Millis) error {
	// If two replicas pick the same rows, the second waits for the first, and then finds that they are gone.
	mark := stmt(`
		UPDATE orders SET started_at = `+addedOrder+`
		WHERE id IN (SELECT id FROM orders WHERE started_at <= $1 LIMIT $2)`, int64(now-orderKeptMillis), batchSize)
	// The totals are locked in one order, so that two replicas do not deadlock.
	add := stmt(`
		INSERT INTO order_totals (` + orderGroup + `, started, completed)
		SELECT ` + orderGroup + `, count(*), sum(completed) FROM orders WHERE started_at = ` + addedOrder + `
		GROUP BY ` + orderGroup + ` ORDER BY ` + orderGroup + `
		ON CONFLICT (` + orderGroup + `) DO UPDATE
		SET started = order_totals.started + excluded.started, completed = order_totals.completed + excluded.completed`)
	remove := stmt(`DELETE FROM orders WHERE started_at = ` + addedOrder)
	for {
		marked, err := s.db.execGuarded(ctx, mark, []statement{add, remove})
		if err != nil || !marked {
			return wrap("adding up orders", err)
		}
	}
}
