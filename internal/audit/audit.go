// Package audit shapes the records that answer "who logged in, and what is the proof?".
package audit

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
)

// The kinds of record.
const (
	LoginKind   = "login"
	KeyKind     = "key"
	ClientKind  = "client"
	TokenKind   = "token"
	ErasureKind = "erasure"
)

// The outcomes of a login, beside every upstream.Reason.
const (
	Success = "success"
	// Session is a login by single sign-on, which no vendor bills for.
	Session = "session"
	// Abandoned is an attempt that the person left unfinished.
	Abandoned = "abandoned"
)

// NewID returns a txn. It is a UUID that sorts by time, which keeps the index cheap to add to.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

// Change returns the record of something that an operator or the schedule did.
func Change(kind, outcome, clientID, detail string) storage.AuditRecord {
	return storage.AuditRecord{ID: NewID(), At: storage.At(time.Now()), Kind: kind, Outcome: outcome, ClientID: clientID, Detail: detail}
}

// Proof is the sealed part of a login's record.
type Proof struct {
	Person *upstream.Person `json:"person,omitempty"`
	// UserID is the service's own id for the person.
	UserID   string            `json:"user_id,omitempty"`
	Evidence upstream.Evidence `json:"evidence,omitzero"`
	// Signing is what the person signed, unless this is a login.
	Signing *upstream.Signing `json:"signing,omitempty"`
	// AskedFor is whom an order was pushed to.
	AskedFor upstream.Identifier `json:"asked_for,omitzero"`
}

// ProofOf keeps what identifies the person, and leaves out what was only fetched for the client.
func ProofOf(identity *upstream.Identity) Proof {
	p := identity.Person
	return Proof{
		Person: &upstream.Person{
			Number: p.Number, Name: p.Name, GivenName: p.GivenName, MiddleName: p.MiddleName, FamilyName: p.FamilyName,
			Organisation: p.Organisation,
		},
		UserID:   identity.UserID,
		Evidence: identity.Evidence,
	}
}

// A Record is an audit record as commands show it.
type Record struct {
	Time    time.Time `json:"time"`
	Txn     string    `json:"txn"`
	Kind    string    `json:"kind"`
	Outcome string    `json:"outcome"`
	Client  string    `json:"client,omitempty"`
	Method  string    `json:"method,omitempty"`
	AMR     string    `json:"amr,omitempty"`
	ACR     string    `json:"acr,omitempty"`
	Sub     string    `json:"sub,omitempty"`
	Address string    `json:"address,omitempty"`
	Detail  string    `json:"detail,omitempty"`
	// By is who made a change.
	By string `json:"by,omitempty"`
	Proof
}

// RecordOf converts the open part of a stored record.
func RecordOf(r storage.AuditRecord) Record {
	return Record{
		Time: r.At.Time(), Txn: r.ID, Kind: r.Kind, Outcome: r.Outcome, Client: r.ClientID,
		Method: r.Method, AMR: r.AMR, ACR: r.ACR, Sub: r.Sub, Address: r.Address, Detail: r.Detail, By: r.Actor,
	}
}

// Show returns one record with its Proof.
func Show(ctx context.Context, store *storage.Store, v *vault.Vault, txn string) (Record, error) {
	stored, err := store.AuditRecord(ctx, txn)
	if errors.Is(err, storage.ErrNotFound) {
		return Record{}, fmt.Errorf("no record has the txn %q; it may be unfinished, erased or past its retention; `op audit list` shows the others", txn)
	}
	if err != nil {
		return Record{}, err
	}
	return Open(v, stored)
}

// Erase removes all that is kept of a person, and returns how many audit records that was.
func Erase(ctx context.Context, store *storage.Store, v *vault.Vault, person []byte) (int, error) {
	count := 0
	err := store.EachAuditRecord(ctx, storage.AuditFilter{People: [][]byte{person}}, func(storage.AuditRecord) error {
		count++
		return nil
	})
	if err != nil {
		return 0, err
	}
	note := Change(ErasureKind, "erased", "", fmt.Sprintf("%d records of one person", count))
	note.Actor = Actor()
	if err := Seal(v, &note, Proof{}); err != nil {
		return 0, err
	}
	return count, store.ErasePerson(ctx, person, note)
}

// Revoked counts the logins whose code or tokens were ended, and the sessions.
type Revoked struct {
	Logins   int64 `json:"logins"`
	Sessions int64 `json:"sessions"`
}

// Revoke ends tokens and sessions, and leaves a record of that.
func Revoke(ctx context.Context, store *storage.Store, v *vault.Vault, which storage.Revocation) (revoked Revoked, err error) {
	err = store.Revoke(ctx, which, func(logins, sessions int64) (storage.AuditRecord, error) {
		revoked = Revoked{logins, sessions}
		note := Change(TokenKind, "revoked", which.ClientID, fmt.Sprintf("%d logins and %d sessions", logins, sessions))
		note.Method, note.Actor = which.Method, Actor()
		if len(which.People) > 0 {
			note.Person, note.Detail = which.People[0], note.Detail+" of one person"
		}
		err := Seal(v, &note, Proof{})
		return note, err
	})
	return revoked, err
}
