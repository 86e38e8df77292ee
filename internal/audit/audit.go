// Package audit writes, seals and reads the records of the audit trail. The trail says who logged in and with what
// evidence, and who changed keys, clients or tokens.
package audit

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// The kinds of record.
const (
	LoginKind   = "login"
	KeyKind     = "key"
	ClientKind  = "client"
	TokenKind   = "token"
	ErasureKind = "erasure"
)

// The outcomes of a login. A login that failed has an upstream.Reason as its outcome instead.
const (
	// Success is a login that the person completed at an eID service.
	Success = "success"
	// Session is a login by single sign-on, which no vendor bills for.
	Session = "session"
	// Abandoned is an attempt that the person left unfinished.
	Abandoned = "abandoned"
)

// NewID returns the id of a new record, which for a login is also its txn claim. It is a UUID that sorts by time, so
// that inserts into the index stay cheap.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

// Change returns an unsealed record of a change that an operator or the key rotation schedule made.
func Change(kind, outcome, clientID, detail string) storage.AuditRecord {
	return storage.AuditRecord{
		ID: NewID(), At: storage.At(time.Now()), Kind: kind, Outcome: outcome, ClientID: clientID, Detail: detail,
	}
}

// Proof is the encrypted part of a login's record: the person's details and the eID service's evidence.
type Proof struct {
	Person *upstream.Person `json:"person,omitempty"`
	// UserID is the service's own id for the person.
	UserID   string            `json:"user_id,omitempty"`
	Evidence upstream.Evidence `json:"evidence,omitzero"`
	// Signing is what the person signed. It is nil for an ordinary login.
	Signing *upstream.Signing `json:"signing,omitempty"`
	// AskedFor identifies the person whose phone the order was sent to, if it was addressed to someone.
	AskedFor upstream.Identifier `json:"asked_for,omitzero"`
	// RequiredNumber and RequiredSub name the only person whom the request allowed. A success has neither.
	RequiredNumber nin.Number `json:"required_number,omitzero"`
	RequiredSub    string     `json:"required_sub,omitempty"`
	// Cause says why an attempt failed, with the service's own code and words if it gave any.
	Cause string `json:"cause,omitempty"`
	// OrgID is set in the record of a change to an Organisation ID.
	OrgID *OrgIDChange `json:"org_id,omitempty"`
}

// ProofOf returns the part of identity that the audit trail keeps: what identifies the person, and the evidence. It
// leaves out details that were only fetched for the client, such as an address.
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
	// Redeemed says whether the application has got its tokens, and RedeemedAt when. Show looks that up.
	// Redeemed is nil for an attempt that gave no code, and if the release that made the record kept no note of it.
	Redeemed   *bool     `json:"redeemed,omitempty"`
	RedeemedAt time.Time `json:"redeemed_at,omitzero"`
	Proof
}

// RecordOf converts the unencrypted columns of a stored record. It does not verify them; Open does.
func RecordOf(r storage.AuditRecord) Record {
	return Record{
		Time: r.At.Time(), Txn: r.ID, Kind: r.Kind, Outcome: r.Outcome, Client: r.ClientID,
		Method: r.Method, AMR: r.AMR, ACR: r.ACR, Sub: r.Sub, Address: r.Address, Detail: r.Detail, By: r.Actor,
	}
}

// Revoked is the result of Revoke: how many logins lost their code or tokens, and how many sessions ended.
type Revoked struct {
	Logins   int64 `json:"logins"`
	Sessions int64 `json:"sessions"`
}

// Revoke ends tokens and sessions, and leaves a record of that.
func Revoke(ctx context.Context, store *storage.Store, v *vault.Vault, which storage.Revocation) (revoked Revoked, err error) {
	err = store.Revoke(ctx, which, func(logins, sessions int64) (storage.AuditRecord, error) {
		revoked = Revoked{logins, sessions}
		record := Change(TokenKind, "revoked", which.ClientID, fmt.Sprintf("%d logins and %d sessions", logins, sessions))
		record.Method = which.Method
		record.Actor = Actor()
		if len(which.People) > 0 {
			record.Person = which.People[0]
			record.Detail += " of one person"
		}
		err := Seal(v, &record, Proof{})
		return record, err
	})
	return revoked, err
}
