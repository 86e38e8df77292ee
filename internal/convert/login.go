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

// legacyRecord holds the members of a format 1 login that show how far the login had come.
type legacyRecord struct {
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

// phase returns the login's phase. Format 1 stored only a coarser stage, so the phase is inferred from the record.
func (r legacyRecord) phase(stage string) string {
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
	var r legacyRecord
	members := c.open(storage.Logins, l.ID, l.Sealed, &r)
	if members == nil {
		return nil
	}
	// The stage column was not sealed. If it disagrees with the sealed record, it was tampered with.
	stageHasGrant := l.Stage != "pending" && l.Stage != "ended"
	if stageHasGrant != (r.Grant != nil) {
		return nil
	}
	l.Stage = r.phase(l.Stage)
	switch l.Stage {
	case "choosing":
		if r.Recorded {
			members.set("txn", audit.NewID())
		}
	case "away", "waiting":
		l.DueAt = r.Deadline
	case "approved":
		l.DueAt = r.Deadline
		l.Method = r.Attempt.Method
		if err := setApprovalTime(members, r); err != nil {
			return err
		}
	case "redeemed":
		// Format 1 did not store when the first tokens were issued. It was before the code expired,
		// so counting from that expiry shortens no token's lifetime.
		key := seal.NewKey()
		members.set("family", family{
			Key:       key[:],
			Since:     l.CodeExpires,
			Refreshes: l.FamilyHash != nil,
			Hashed:    hashedTokens{l.AccessHash, l.AccessExpires, l.RefreshHash, l.FamilyHash},
		})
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

// setApprovalTime stores the time of approval in an approved login's identity. It uses the eID service's time, kept
// between the start of the attempt and now.
func setApprovalTime(members object, r legacyRecord) error {
	var attempt, identity object
	var reported time.Time
	err := errors.Join(json.Unmarshal(members["attempt"], &attempt), json.Unmarshal(r.Attempt.Identity, &identity))
	if err != nil {
		return fmt.Errorf("converting an approved login: %w", err)
	}
	_ = json.Unmarshal(identity["time"], &reported) // not every service reports a time
	identity.set("time", min(max(storage.At(reported), r.Attempt.Started), storage.At(time.Now())).Time())
	attempt.set("identity", identity)
	members.set("attempt", attempt)
	return nil
}

// completeGrant adds the method and the kind of subject, which in format 1 only the login's audit record shows. It
// does nothing if that record is gone.
func (c converter) completeGrant(ctx context.Context, l *storage.FormerLogin, r legacyRecord) error {
	entry, err := c.store.AuditRecord(ctx, r.Txn)
	if errors.Is(err, storage.ErrNotFound) {
		return nil
	}
	l.Method = entry.Method
	// The audit record has the same sub as the client got, except for a client with subject: upstream.
	var sub string
	if json.Unmarshal(r.Grant["sub"], &sub) == nil && sub != entry.Sub {
		r.Grant.set("subject_kind", "upstream ")
	}
	return err
}
