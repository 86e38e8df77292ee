package storage

import "context"

// A Ticket is something short-lived that a client or a browser can present: a pushed request, or a session.
type Ticket struct {
	// ID is a hash of what is presented.
	ID        string
	ClientID  string
	ExpiresAt Millis
	Person    []byte
	Sealed    []byte
}

func (t Ticket) newRow() newRow {
	return newRow{"tickets", "id, client_id, expires_at, person, sealed", []any{t.ID, t.ClientID, int64(t.ExpiresAt), t.Person, t.Sealed}}
}

// AddTicket stores t.
func (s *Store) AddTicket(ctx context.Context, t Ticket) error {
	_, err := s.prompt.exec(ctx, insert(t))
	return wrap("saving a ticket", err)
}

// Ticket returns the sealed content of a client's live ticket.
func (s *Store) Ticket(ctx context.Context, id, clientID string, now Millis) (sealed []byte, err error) {
	err = queryRow(ctx, s.prompt, stmt(`SELECT sealed FROM tickets WHERE id = $1 AND client_id = $2 AND expires_at > $3`,
		id, clientID, int64(now)), &sealed)
	return sealed, wrap("reading a ticket", err)
}

// TakeTicket is Ticket, but only one caller ever gets it.
func (s *Store) TakeTicket(ctx context.Context, id, clientID string, now Millis) (sealed []byte, err error) {
	err = queryRow(ctx, s.prompt, stmt(`DELETE FROM tickets WHERE id = $1 AND client_id = $2 AND expires_at > $3 RETURNING sealed`,
		id, clientID, int64(now)), &sealed)
	return sealed, wrap("taking a ticket", err)
}

// DeleteTicket removes a ticket, if it is there.
func (s *Store) DeleteTicket(ctx context.Context, id string) error {
	_, err := s.prompt.exec(ctx, stmt(`DELETE FROM tickets WHERE id = $1`, id))
	return wrap("deleting a ticket", err)
}

// DeleteTicketFor is DeleteTicket, but does nothing if l has changed since it was read.
func (s *Store) DeleteTicketFor(ctx context.Context, id string, l *Login) error {
	_, err := s.prompt.exec(ctx, stmt(`
		DELETE FROM tickets WHERE id = $1 AND EXISTS (SELECT 1 FROM logins WHERE id = $2 AND version = $3)`, id, l.ID, l.Version))
	return wrap("deleting a ticket", err)
}

// Count adds one to a counter and returns its value. A counter that is new, or has expired, starts at 1 and lasts until expires.
func (s *Store) Count(ctx context.Context, id []byte, now, expires Millis) (hits int64, err error) {
	err = queryRow(ctx, s.prompt, stmt(`
		INSERT INTO counters (id, hits, expires_at) VALUES ($1, 1, $3)
		ON CONFLICT (id) DO UPDATE SET
			hits = CASE WHEN counters.expires_at > $2 THEN counters.hits + 1 ELSE 1 END,
			expires_at = CASE WHEN counters.expires_at > $2 THEN counters.expires_at ELSE $3 END
		RETURNING hits`, id, int64(now), int64(expires)), &hits)
	return hits, wrap("counting", err)
}
