package storage

import "context"

// Shared is the keys, secrets and clients that every replica keeps in memory, as of one revision.
type Shared struct {
	// Revision is 0 until the first Change.
	Revision int64
	DataKeys []DataKey
	Secrets  []Secret
	Keys     []Key
	Clients  []Client
}

// A DataKey encrypts the sealed columns. It is stored wrapped (encrypted) by the master key.
type DataKey struct {
	ID      int64
	Wrapped []byte
	// Handover is this key wrapped by the previous data key. It is set only while a reseal is under way.
	Handover []byte
	ActiveAt Millis
}

// A Secret is a named, sealed value.
type Secret struct {
	ID     string
	Sealed []byte
}

// A Key signs or decrypts JWTs.
type Key struct {
	ID        string
	Algorithm string
	State     string
	CreatedAt Millis
	// ChangedAt is when it entered State.
	ChangedAt Millis
	Sealed    []byte
}

// A Client is a registered application.
type Client struct {
	ID     string
	Sealed []byte
	// FormerSettings is the unencrypted JSON that schema 1 stored for a client. It is empty once the client is
	// converted.
	FormerSettings string
}

// Revision returns the present revision of Shared.
func (s *Store) Revision(ctx context.Context) (revision int64, err error) {
	err = queryRow(ctx, s.db, stmt(`SELECT revision FROM shared`), &revision)
	return revision, wrap("reading the revision", err)
}

// DataKeys returns the data keys, oldest first. Its query works on every
// schema version, so that a master key can be checked before migrating.
func (s *Store) DataKeys(ctx context.Context) ([]DataKey, error) {
	keys, err := queryAll(ctx, s.db, stmt(`SELECT id, wrapped, handover, active_at FROM data_keys ORDER BY id`),
		func(k *DataKey) []any { return []any{&k.ID, &k.Wrapped, &k.Handover, (*int64)(&k.ActiveAt)} })
	return keys, wrap("reading the data keys", err)
}

// Shared reads the keys, secrets and clients. If they change during the read, it starts again.
func (s *Store) Shared(ctx context.Context) (*Shared, error) {
	return s.NewSharedReader("").Read(ctx)
}

func (s *Store) sharedWithoutClients(ctx context.Context) (shared *Shared, err error) {
	shared = &Shared{}
	shared.Revision, err = s.Revision(ctx)
	if err != nil {
		return nil, err
	}
	shared.DataKeys, err = s.DataKeys(ctx)
	if err != nil {
		return nil, err
	}
	shared.Secrets, err = s.secrets(ctx)
	if err != nil {
		return nil, err
	}
	shared.Keys, err = queryAll(ctx, s.db,
		stmt(`SELECT id, algorithm, state, created_at, changed_at, sealed FROM keys ORDER BY created_at, id`),
		func(k *Key) []any {
			return []any{&k.ID, &k.Algorithm, &k.State, (*int64)(&k.CreatedAt), (*int64)(&k.ChangedAt), &k.Sealed}
		})
	return shared, err
}

func (s *Store) secrets(ctx context.Context) ([]Secret, error) {
	return queryAll(ctx, s.db, stmt(`SELECT id, sealed FROM secrets`), func(s *Secret) []any { return []any{&s.ID, &s.Sealed} })
}

// queryAll returns every row of a query. fields gives the places in a T to scan a row's columns into.
func queryAll[T any](ctx context.Context, db driver, s statement, fields func(*T) []any) ([]T, error) {
	var all []T
	err := db.query(ctx, s, func(row scanner) error {
		all = append(all, *new(T))
		return row.Scan(fields(&all[len(all)-1])...)
	})
	return all, err
}

// A Change takes Shared from one revision to the next.
type Change struct {
	PutDataKeys []DataKey
	// AddSecrets fails on a secret that exists, where PutSecrets replaces it.
	AddSecrets, PutSecrets []Secret
	// PutKeys adds keys, or moves them to another state.
	PutKeys       []Key
	DeleteKeys    []string
	PutClients    []Client
	DeleteClients []string
	// EndClients deletes the logins, tokens and sessions of these clients.
	EndClients []string
	Audit      []AuditRecord
}

// Apply makes the whole change, or fails with ErrStale if revision is no longer the present one.
func (s *Store) Apply(ctx context.Context, revision int64, c Change) error {
	statements := c.statements()
	if len(statements) == 0 {
		return nil
	}
	nextRevision := stmt(`UPDATE shared SET revision = revision + 1 WHERE revision = $1`, revision)
	applied, err := s.db.execGuarded(ctx, nextRevision, statements)
	if err == nil && !applied {
		return ErrStale
	}
	return wrap("saving keys and clients", err)
}

func (c Change) statements() []statement {
	var all []statement
	add := func(sql string, args ...any) { all = append(all, stmt(sql, args...)) }
	for _, k := range c.PutDataKeys {
		add(`INSERT INTO data_keys (id, wrapped, handover, active_at) VALUES ($1, $2, $3, $4)
			ON CONFLICT (id) DO UPDATE SET wrapped = $2, handover = $3`, k.ID, k.Wrapped, k.Handover, int64(k.ActiveAt))
	}
	for _, secret := range c.AddSecrets {
		add(`INSERT INTO secrets (id, sealed) VALUES ($1, $2)`, secret.ID, secret.Sealed)
	}
	for _, secret := range c.PutSecrets {
		add(`INSERT INTO secrets (id, sealed) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET sealed = $2`, secret.ID, secret.Sealed)
	}
	for _, id := range c.DeleteKeys {
		add(`DELETE FROM keys WHERE id = $1`, id)
	}
	for _, k := range c.PutKeys {
		add(`INSERT INTO keys (id, algorithm, state, created_at, changed_at, sealed) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (id) DO UPDATE SET state = $3, changed_at = $5`,
			k.ID, k.Algorithm, k.State, int64(k.CreatedAt), int64(k.ChangedAt), k.Sealed)
	}
	for _, id := range c.DeleteClients {
		add(`DELETE FROM clients WHERE id = $1`, id)
	}
	for _, id := range c.EndClients {
		// Logins are deleted twice: first so that none becomes a session, and then for those that a session has just given.
		add(`DELETE FROM logins WHERE client_id = $1`, id)
		add(`DELETE FROM tickets WHERE client_id = $1`, id)
		add(`DELETE FROM logins WHERE client_id = $1`, id)
		add(`DELETE FROM session_clients WHERE client_id = $1`, id)
	}
	for _, client := range c.PutClients {
		add(`INSERT INTO clients (id, sealed, former_settings, revision) VALUES ($1, $2, '', (SELECT revision FROM shared))
			ON CONFLICT (id) DO UPDATE SET sealed = $2, former_settings = '', revision = excluded.revision`, client.ID, client.Sealed)
	}
	for _, record := range c.Audit {
		all = append(all, insert(record))
	}
	return all
}
