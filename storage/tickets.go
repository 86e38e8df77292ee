package storage

import "context"

// A Ticket is a short-lived row that is found by a secret from a client or a browser. It holds a pushed authorization
// request or a single sign-on session.
type Ticket struct {
	// ID is a hash of that secret.
	ID        string
	ClientID  string
	ExpiresAt Millis
	// Person and Method are those of a session.
	Person []byte
	Method string
	Sealed []byte
	// Browser names the browser that a session began in, as Login.Browser does.
	Browser string
}

const ticketColumns = `id, client_id, expires_at, person, method, sealed, browser`

func (t *Ticket) fields() []any {
	return []any{&t.ID, &t.ClientID, (*int64)(&t.ExpiresAt), &t.Person, &t.Method, &t.Sealed, &t.Browser}
}

func (t Ticket) newRow() newRow {
	return newRow{
		table:   "tickets",
		columns: ticketColumns,
		values:  []any{t.ID, t.ClientID, int64(t.ExpiresAt), t.Person, t.Method, t.Sealed, t.Browser},
		onConflict: ` ON CONFLICT (id) DO UPDATE
			SET expires_at = excluded.expires_at, person = excluded.person, method = excluded.method, sealed = excluded.sealed,
				browser = excluded.browser`,
	}
}

// PutTicket stores t, or renews its content and expiry.
func (s *Store) PutTicket(ctx context.Context, t Ticket) error {
	_, err := s.requests.exec(ctx, insert(t))
	return wrap("saving a ticket", err)
}

// Ticket returns a client's ticket. It fails with ErrNotFound if there is none, or if it has expired.
func (s *Store) Ticket(ctx context.Context, id, clientID string, now Millis) (t Ticket, err error) {
	err = s.requests.row(ctx, stmt(`SELECT `+ticketColumns+` FROM tickets WHERE id = $1 AND client_id = $2 AND expires_at > $3`,
		id, clientID, int64(now)), t.fields()...)
	return t, wrap("reading a ticket", err)
}

// TakeTicket returns a ticket as Ticket does, and deletes it, so that only one caller ever gets it.
func (s *Store) TakeTicket(ctx context.Context, id, clientID string, now Millis) (t Ticket, err error) {
	take := stmt(`DELETE FROM tickets WHERE id = $1 AND client_id = $2 AND expires_at > $3 RETURNING `+ticketColumns,
		id, clientID, int64(now))
	err = s.requests.row(ctx, take, t.fields()...)
	return t, wrap("taking a ticket", err)
}

// Count adds one to a counter and returns its value. A counter that is new, or has expired, starts at 1 and lasts until
// expires.
func (s *Store) Count(ctx context.Context, id []byte, now, expires Millis) (hits int64, err error) {
	err = s.requests.row(ctx, stmt(`
		INSERT INTO counters (id, hits, expires_at) VALUES ($1, 1, $3)
		ON CONFLICT (id) DO UPDATE SET
			hits = CASE WHEN counters.expires_at > $2 THEN counters.hits + 1 ELSE 1 END,
			expires_at = CASE WHEN counters.expires_at > $2 THEN counters.expires_at ELSE $3 END
		RETURNING hits`, id, int64(now), int64(expires)), &hits)
	return hits, wrap("counting", err)
}
