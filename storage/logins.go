package storage

import "context"

// A Stage is where a login stands. It only moves forward:
// Pending to Ended, or Pending to Issued to Redeemed to Revoked.
type Stage string

// The stages.
const (
	Pending  Stage = "pending"
	Ended    Stage = "ended"
	Issued   Stage = "issued"
	Redeemed Stage = "redeemed"
	Revoked  Stage = "revoked"
)

// A Login is one row, from the authorization request to its last token.
type Login struct {
	ID       string
	ClientID string
	Stage    Stage
	// Version is 0 until the row is first saved.
	Version int64
	// Person is the keyed hash by which a person's rows are erased.
	Person []byte
	Code   Code
	// Tokens is written by Redeem and Refresh. Its ExpiresAt is the row's, at every stage.
	Tokens
	Sealed []byte
}

// A Code is a hashed authorization code.
type Code struct {
	Hash []byte
	// Binding is a hash of what must be presented with the code.
	Binding []byte
	Expires Millis
}

// Tokens are the hashes of what a login has given.
type Tokens struct {
	AccessHash    []byte
	AccessExpires Millis
	// FamilyHash is of the part that all refresh tokens of one login share.
	FamilyHash  []byte
	RefreshHash []byte
	ExpiresAt   Millis
}

// SaveLogin writes l and the other rows, or nothing. It fails with ErrStale if l has changed since it was read.
func (s *Store) SaveLogin(ctx context.Context, l *Login, with ...Write) error {
	guard := stmt(`
		UPDATE logins SET stage = $3, version = version + 1, expires_at = $4, person = $5,
			code_hash = $6, code_binding = $7, code_expires = $8, sealed = $9
		WHERE id = $1 AND client_id = $2 AND version = $10`,
		l.ID, l.ClientID, string(l.Stage), int64(l.ExpiresAt), l.Person,
		l.Code.Hash, l.Code.Binding, int64(l.Code.Expires), l.Sealed, l.Version)
	if l.Version == 0 {
		guard.sql = `
			INSERT INTO logins (id, client_id, stage, expires_at, person, code_hash, code_binding, code_expires, sealed, version)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10 + 1) ON CONFLICT (id) DO NOTHING`
	}
	won, err := s.writeAll(ctx, guard, with)
	if err != nil {
		return wrap("saving a login", err)
	}
	if !won {
		return ErrStale
	}
	l.Version++
	return nil
}

func (s *Store) writeAll(ctx context.Context, guard statement, with []Write) (bool, error) {
	if len(with) == 0 {
		n, err := s.prompt.exec(ctx, guard)
		return n > 0, err
	}
	return s.prompt.insertIf(ctx, guard, with)
}

// Login reads the login with the given id, unless it has expired.
func (s *Store) Login(ctx context.Context, id string, now Millis) (*Login, error) {
	l := &Login{ID: id}
	err := queryRow(ctx, s.prompt, stmt(`
		SELECT client_id, stage, version, expires_at, person, code_hash, code_binding, code_expires,
			access_hash, access_expires, family_hash, refresh_hash, sealed
		FROM logins WHERE id = $1 AND expires_at > $2`, id, int64(now)),
		&l.ClientID, (*string)(&l.Stage), &l.Version, (*int64)(&l.ExpiresAt), &l.Person,
		&l.Code.Hash, &l.Code.Binding, (*int64)(&l.Code.Expires),
		&l.AccessHash, (*int64)(&l.AccessExpires), &l.FamilyHash, &l.RefreshHash, &l.Sealed)
	if err != nil {
		return nil, wrap("reading a login", err)
	}
	return l, nil
}

// A Redemption is a client's claim to a code.
type Redemption struct {
	LoginID, ClientID string
	CodeHash, Binding []byte
	Now               Millis
}

// Redeem trades a code for tokens, and returns the login's new stage and sealed record.
// The first use gives Redeemed, and a second gives Revoked. A claim that does not
// match fails with ErrNotFound and leaves the code to its owner.
func (s *Store) Redeem(ctx context.Context, r Redemption, t Tokens) (stage Stage, sealed []byte, err error) {
	err = queryRow(ctx, s.prompt, stmt(`
		UPDATE logins SET stage = CASE stage WHEN 'issued' THEN 'redeemed' ELSE 'revoked' END,
			version = version + 1, access_hash = $6, access_expires = $7, family_hash = $8, refresh_hash = $9, expires_at = $10
		WHERE id = $1 AND client_id = $2 AND code_hash = $3
			AND (stage = 'redeemed' OR stage = 'issued' AND code_binding = $4 AND code_expires > $5)
		RETURNING stage, sealed`,
		r.LoginID, r.ClientID, r.CodeHash, r.Binding, int64(r.Now),
		t.AccessHash, int64(t.AccessExpires), t.FamilyHash, t.RefreshHash, int64(t.ExpiresAt)),
		(*string)(&stage), &sealed)
	return stage, sealed, wrap("redeeming a code", err)
}

// Refresh replaces the login's tokens if used is the hash of its newest refresh token, and
// revokes the login if it is not. t.FamilyHash must match, or it fails with ErrNotFound.
func (s *Store) Refresh(ctx context.Context, id string, used []byte, t Tokens) (stage Stage, err error) {
	err = queryRow(ctx, s.prompt, stmt(`
		UPDATE logins SET stage = CASE WHEN refresh_hash = $2 THEN 'redeemed' ELSE 'revoked' END,
			version = version + 1, access_hash = $4, access_expires = $5, refresh_hash = $6
		WHERE id = $1 AND family_hash = $3 AND stage = 'redeemed'
		RETURNING stage`,
		id, used, t.FamilyHash, t.AccessHash, int64(t.AccessExpires), t.RefreshHash), (*string)(&stage))
	return stage, wrap("refreshing tokens", err)
}

// RevokeLogin ends every token of a login.
func (s *Store) RevokeLogin(ctx context.Context, id string) error {
	_, err := s.prompt.exec(ctx, stmt(`UPDATE logins SET stage = 'revoked', version = version + 1 WHERE id = $1 AND stage = 'redeemed'`, id))
	return wrap("revoking tokens", err)
}
