package storage

import (
	"context"
	"strings"
)

// A SessionClient says that a person has entered a client in a single sign-on session. It outlives the session's
// ticket, since the application's own session does. When the session is ended, it is the logout to deliver to that client.
type SessionClient struct {
	// ID is the sid claim that the client knows the session by.
	ID string
	// SessionID is the id of the session's Ticket.
	SessionID string
	ClientID  string
	// Browser names the browser, as Login.Browser does.
	Browser string
	// Person is as in a Login. PersonKey is the keyed hash of what the sub is made from, which can
	// be the same for two logins of which only one gave a number. Both are nil once the session has ended.
	Person, PersonKey []byte
	Method            string
	// DueAt is when to try the delivery next. It is 0 until the session has ended.
	DueAt Millis
	// Attempts counts the deliveries that have been begun.
	Attempts  int64
	ExpiresAt Millis
	// Sealed is nil if the client is not to be told of a logout.
	Sealed []byte
}

const sessionClientColumns = `id, session_id, client_id, browser, person, person_key, method, due_at, attempts, expires_at, sealed`

func (c *SessionClient) fields() []any {
	return []any{
		&c.ID, &c.SessionID, &c.ClientID, &c.Browser, &c.Person, &c.PersonKey, &c.Method,
		(*int64)(&c.DueAt), &c.Attempts, (*int64)(&c.ExpiresAt), &c.Sealed,
	}
}

func (c SessionClient) newRow() newRow {
	return newRow{
		table:   "session_clients",
		columns: sessionClientColumns,
		values: []any{
			c.ID, c.SessionID, c.ClientID, c.Browser, c.Person, c.PersonKey, c.Method,
			int64(c.DueAt), c.Attempts, int64(c.ExpiresAt), c.Sealed,
		},
		onConflict: ` ON CONFLICT (id) DO UPDATE
			SET browser = excluded.browser, method = excluded.method, expires_at = excluded.expires_at, sealed = excluded.sealed`,
	}
}

// Sessions returns the sessions that have one of these ids or began in one of these browsers, unless they have expired.
func (s *Store) Sessions(ctx context.Context, ids, browsers []string, now Millis) ([]Ticket, error) {
	c := sessionOrBrowser("id", ids, browsers)
	c.add(true, "expires_at >", int64(now))
	tickets, err := queryAllForRequest(ctx, s, stmt(`SELECT `+ticketColumns+` FROM tickets`+c.where(), c.args...), (*Ticket).fields)
	return tickets, wrap("reading sessions", err)
}

// SessionClients returns the clients that have been entered in these sessions or in these browsers, and not logged out of since.
func (s *Store) SessionClients(ctx context.Context, sessionIDs, browsers []string) ([]SessionClient, error) {
	c := sessionOrBrowser("session_id", sessionIDs, browsers)
	query := stmt(`SELECT `+sessionClientColumns+` FROM session_clients`+c.where()+` AND due_at = 0`, c.args...)
	entered, err := queryAllForRequest(ctx, s, query, (*SessionClient).fields)
	return entered, wrap("reading a session's clients", err)
}

func sessionOrBrowser(sessionColumn string, sessionIDs, browsers []string) conditions {
	var c conditions
	addInCondition(&c, true, sessionColumn, sessionIDs)
	addInCondition(&c, true, "browser <> '' AND browser", browsers)
	c.clauses = []string{"(" + strings.Join(c.clauses, " OR ") + ")"}
	return c
}

// EndSessions deletes the sessions with these ids, and makes their back-channel logouts due.
func (s *Store) EndSessions(ctx context.Context, ids []string) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var tickets, entered conditions
	addInCondition(&tickets, true, "id", ids)
	addInCondition(&entered, true, "session_id", ids)
	hadTicket, err := s.db.execGuarded(ctx, markEnded(tickets), finishEnding(entered))
	if err == nil && !hadTicket {
		// The tickets have expired and been swept, but their clients are still to be told.
		_, err = s.db.execGuarded(ctx, makeLogoutsDue(entered), []statement{stmt(deleteLogoutsWithoutAddress)})
	}
	return wrap("ending sessions", err)
}

const (
	// endedTicket is the expiry that marks a ticket as ended, within the transaction that deletes it.
	endedTicket = "-1"
	// dueAtOnce is a due_at that has passed on every clock. 0 would mean that nothing is due.
	dueAtOnce = "1"
	// deliveryMillis is added to the expiry of a logout that becomes due, so that no sweep cuts its retries short.
	deliveryMillis = "7200000"

	// deleteLogoutsWithoutAddress removes the rows of clients that have no address to deliver a logout to.
	deleteLogoutsWithoutAddress = `DELETE FROM session_clients WHERE due_at > 0 AND sealed IS NULL`
)

// markEnded is the first step in ending the sessions that tickets selects. It waits for
// each login that is being made from one of them, and stops any more from being made.
func markEnded(tickets conditions) statement {
	return stmt(`UPDATE tickets SET expires_at = `+endedTicket+tickets.where(), tickets.args...)
}

// finishEnding must follow markEnded in the same transaction. It makes the marked sessions' logouts due, and deletes
// their tickets. It also makes due the rows of session_clients that entered selects, whose tickets may have expired.
func finishEnding(entered conditions) []statement {
	marked := conditions{clauses: []string{"session_id IN (SELECT id FROM tickets WHERE expires_at = " + endedTicket + ")"}}
	return []statement{
		makeLogoutsDue(marked),
		makeLogoutsDue(entered),
		stmt(deleteLogoutsWithoutAddress),
		stmt(`DELETE FROM tickets WHERE expires_at = ` + endedTicket),
	}
}

func makeLogoutsDue(entered conditions) statement {
	return stmt(`
		UPDATE session_clients
		SET due_at = `+dueAtOnce+`, expires_at = expires_at + `+deliveryMillis+`, person = NULL, person_key = NULL`+
		entered.where()+` AND due_at = 0`, entered.args...)
}

// TakeDueLogouts returns up to limit logouts that are due, for any client but those in except, and counts an attempt for each.
// Nobody else is given them until retryAt, when they are due again unless the caller has said otherwise.
func (s *Store) TakeDueLogouts(ctx context.Context, now, retryAt Millis, limit int, except []string) ([]SessionClient, error) {
	c := conditions{clauses: []string{"due_at > 0", "due_at <= $1"}, args: []any{int64(now), int64(retryAt), limit}}
	for _, clientID := range except {
		c.add(true, "client_id <>", clientID)
	}
	// The time is checked twice, so that a row which another replica takes meanwhile is left to it.
	take := stmt(`
		UPDATE session_clients SET due_at = $2, attempts = attempts + 1
		WHERE due_at <= $1 AND id IN (SELECT id FROM session_clients`+c.where()+` ORDER BY due_at LIMIT $3)
		RETURNING `+sessionClientColumns, c.args...)
	due, err := queryAllForRequest(ctx, s, take, (*SessionClient).fields)
	return due, wrap("taking logouts to deliver", err)
}

// PostponeLogout sets when a logout is next due.
func (s *Store) PostponeLogout(ctx context.Context, id string, due Millis) error {
	_, err := s.requests.exec(ctx, stmt(`UPDATE session_clients SET due_at = $2 WHERE id = $1`, id, int64(due)))
	return wrap("postponing a logout", err)
}

// DeleteLogout removes a logout that has been delivered or given up.
func (s *Store) DeleteLogout(ctx context.Context, id string) error {
	_, err := s.requests.exec(ctx, stmt(`DELETE FROM session_clients WHERE id = $1`, id))
	return wrap("deleting a logout", err)
}

// A BrowserLogin is an unfinished login that a browser has begun.
type BrowserLogin struct {
	ID string
	// Person is nil until someone has approved.
	Person []byte
}

// LoginsOfBrowser returns the logins whose Browser is one of these.
func (s *Store) LoginsOfBrowser(ctx context.Context, browsers []string) ([]BrowserLogin, error) {
	c := conditions{clauses: []string{"browser <> ''"}}
	addInCondition(&c, true, "browser", browsers)
	fields := func(l *BrowserLogin) []any { return []any{&l.ID, &l.Person} }
	logins, err := queryAllForRequest(ctx, s, stmt(`SELECT id, person FROM logins`+c.where(), c.args...), fields)
	return logins, wrap("finding a browser's logins", err)
}

// queryAllForRequest is queryAll for a caller that must not wait long.
func queryAllForRequest[T any](ctx context.Context, s *Store, query statement, fields func(*T) []any) ([]T, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return queryAll(ctx, s.db, query, fields)
}
