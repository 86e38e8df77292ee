package convert

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/storage"
)

// formerRecord holds the members of a login's record that say where it stood.
type formerRecord struct {
	Txn      string         `json:"txn"`
	Recorded bool           `json:"recorded"`
	Told     bool           `json:"told"`
	Browser  []byte         `json:"browser"`
	Deadline storage.Millis `json:"deadline"`
	Attempt  *struct {
		Method    string          `json:"method"`
		Started   storage.Millis  `json:"started"`
		ShowUntil storage.Millis  `json:"show_until"`
		Failure   string          `json:"failure"`
		Identity  json.RawMessage `json:"identity"`
	} `json:"attempt"`
	Grant object `json:"grant"`
}

// phase is what format 1 left to be inferred.
func (r formerRecord) phase(stage string) string {
	switch a := r.Attempt; {
	case stage == "ended" && r.Told:
		return "refused"
	case stage != "pending":
		return stage
	case a == nil:
		return "choosing"
	case a.Failure != "":
		return "failed"
	case a.Identity != nil:
		return "approved"
	case a.Started == 0:
		return "identifying"
	case a.ShowUntil != 0 || r.Browser == nil:
		return "waiting"
	}
	return "away"
}

type hashedCode struct {
	Hash    []byte         `json:"hash"`
	Expires storage.Millis `json:"expires"`
}

type family struct {
	Key       []byte         `json:"key"`
	Since     storage.Millis `json:"since"`
	Refreshes bool           `json:"refreshes"`
	Hashed    hashedTokens   `json:"hashed"`
}

type hashedTokens struct {
	Access        []byte         `json:"access"`
	AccessExpires storage.Millis `json:"access_expires"`
	Refresh       []byte         `json:"refresh"`
	Family        []byte         `json:"family"`
}

func (c converter) Login(ctx context.Context, l *storage.FormerLogin) (err error) {
	var r formerRecord
	members := c.open(storage.Logins, l.ID, l.Sealed, &r)
	// A stage that the sealed part does not bear out was never written by Portvakt.
	if granted := l.Stage != "pending" && l.Stage != "ended"; members == nil || granted != (r.Grant != nil) {
		return nil
	}
	switch l.Stage = r.phase(l.Stage); l.Stage {
	case "choosing":
		if r.Recorded {
			members.set("txn", audit.NewID())
		}
	case "away", "waiting":
		l.DueAt = r.Deadline
	case "approved":
		l.DueAt, l.Method = r.Deadline, r.Attempt.Method
		if err := dateApproval(members, r); err != nil {
			return err
		}
	case "redeemed":
		// No token was given after its code expired, so counting from then cuts no lifetime short.
		key := seal.NewKey()
		members.set("family", family{key[:], l.CodeExpires, l.FamilyHash != nil, hashedTokens{l.AccessHash, l.AccessExpires, l.RefreshHash, l.FamilyHash}})
	}
	if r.Grant != nil {
		if err := c.completeGrant(ctx, l, r); err != nil {
			return err
		}
		members.set("grant", r.Grant)
	}
	delete(members, "recorded")
	delete(members, "told")
	members.set("phase", l.Stage)
	members.set("expires", l.ExpiresAt)
	members.set("code", hashedCode{l.CodeHash, l.CodeExpires})
	l.Sealed, err = c.vault.SealRow(vault.LoginRow(&l.Login), members)
	return err
}

// dateApproval gives an identity that waits the time of its approval, as far as that is known.
func dateApproval(members object, r formerRecord) error {
	var attempt, identity object
	var said time.Time
	if err := errors.Join(json.Unmarshal(members["attempt"], &attempt), json.Unmarshal(r.Attempt.Identity, &identity)); err != nil {
		return fmt.Errorf("converting an approved login: %w", err)
	}
	_ = json.Unmarshal(identity["time"], &said) // not every service says
	identity.set("time", min(max(storage.At(said), r.Attempt.Started), storage.At(time.Now())).Time())
	attempt.set("identity", identity)
	members.set("attempt", attempt)
	return nil
}

// completeGrant adds what only the audit record knew, if that is still there.
func (c converter) completeGrant(ctx context.Context, l *storage.FormerLogin, r formerRecord) error {
	entry, err := c.store.AuditRecord(ctx, r.Txn)
	if errors.Is(err, storage.ErrNotFound) {
		return nil
	}
	l.Method = entry.Method
	// The trail has the client's own sub, unless that was the service's id for the person.
	var sub string
	if json.Unmarshal(r.Grant["sub"], &sub) == nil && sub != entry.Sub {
		r.Grant.set("subject_kind", "upstream ")
	}
	return err
}
