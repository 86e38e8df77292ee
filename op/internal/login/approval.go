package login

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/op/internal/millis"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// A Result is how an order, or a session at a redirecting service, has ended. One of its fields is set.
type Result struct {
	Identity *upstream.Identity
	// Failure is an *upstream.Failure.
	Failure error
}

// Approval returns whoever approved, even if the method has refused the approval. It returns nil if nobody did.
func (r Result) Approval() *upstream.Identity {
	if r.Identity != nil {
		return r.Identity
	}
	return refusedApproval(r.Failure)
}

// StoreResult ends the present order with a result, and keeps trying until ctx ends. If the login is
// then Approved, onApproved may take it further in the same commit. onApproved may be nil.
//
// If the login has moved on from the order meanwhile, StoreResult fails with
// ErrWrongPhase or storage.ErrNotFound, and an approval gets an audit record of its own.
func (l *Login) StoreResult(ctx context.Context, result Result, onApproved func(context.Context) error) error {
	asked := l.Clone()
	err := l.UpdateWithRetry(ctx, func() error {
		if !l.HasSameOrder(asked) {
			return ErrWrongPhase
		}
		return l.applyResult(ctx, result, onApproved)
	})
	if err == nil {
		return nil
	}
	asked.CountIfCompleted(ctx, result)
	approval := result.Approval()
	if approval == nil {
		return err
	}
	if errors.Is(err, ErrWrongPhase) || errors.Is(err, storage.ErrNotFound) {
		asked.RecordUndelivered(ctx, approval)
	} else {
		asked.Log().Error("an approval could not be recorded", "error", err)
	}
	return err
}

// HasSameOrder reports whether the login is still at the order or the session that it had in an earlier copy.
func (r *Record) HasSameOrder(earlier *Login) bool {
	return r.Txn == earlier.Txn && r.Phase == earlier.Phase && bytes.Equal(r.Attempt.State, earlier.Attempt.State)
}

func (l *Login) applyResult(ctx context.Context, result Result, onApproved func(context.Context) error) error {
	if result.Completed() {
		l.AddWrite(l.completedOrderRow())
	}
	action := l.Attempt.Pending
	var err error
	if result.Identity != nil {
		err = l.accept(ctx, result.Identity)
	} else {
		err = l.Fail(result.Failure)
	}
	if err != nil {
		return err
	}
	if err := l.CarryOut(action); err != nil {
		return err
	}
	if l.Phase == Approved && onApproved != nil {
		return onApproved(ctx)
	}
	return nil
}

// accept moves the login to Approved, or fails the attempt if the identity will not do or comes too late.
func (l *Login) accept(ctx context.Context, identity *upstream.Identity) error {
	tooLate := l.Overdue()

	// The upstream's clock may be off, so its time is kept between the attempt's start and now. If it gives none, now is used.
	a, now := l.Attempt, millis.Now()
	approved := now
	if !identity.Time.IsZero() {
		approved = min(max(storage.At(identity.Time), a.Started), now)
	}
	identity.Time = approved.Time()

	l.Attempt = &Attempt{
		Method: a.Method, SameDevice: a.SameDevice, Identifier: a.Identifier, Route: a.Route, Language: a.Language, Started: a.Started,
		FetchedForGroup: a.FetchedForGroup, FetchedForSub: a.FetchedForSub, Identity: identity, ApprovalStored: now,
	}
	l.Row.Person = l.PersonHash()
	l.Row.Method = a.RouteID()
	if tooLate {
		// The rest of the login is ended when it is next loaded.
		return l.Fail(upstream.Fail(upstream.Undelivered, "the login had expired or been withdrawn when the approval came"))
	}
	err := l.checkApproval(ctx)
	if _, isRefused := upstream.ReasonOf(err); isRefused {
		return l.Fail(err)
	}
	if err != nil {
		return err
	}
	return l.Move(Approved)
}

// CheckIdentity fails with an *upstream.Failure unless the request allows this person, method and level.
// Upstreams check too, but none is relied on for it. sub is the person's, from Subject.
func (l *Login) CheckIdentity(methodID string, identity *upstream.Identity, sub string) error {
	req := &l.Request
	if identity.Key == "" || identity.AMR == "" || !slices.Contains(req.Methods, methodID) {
		return upstream.Fail(upstream.Unverified, "the result names no person, or no method that the login allows")
	}
	method := l.service.Config.Methods[methodID]
	if req.Sign != nil && (method.Signer == nil || identity.Evidence.Signature == "") {
		return upstream.Fail(upstream.Unverified, "the result holds no signature")
	}
	if _, ok := method.ACRAt(identity.Level, req.RequiredACR); !ok {
		return upstream.Fail(upstream.LevelTooLow, "level %d is not one that the login allows", identity.Level)
	}
	switch {
	case sub == "" && l.Client.Subject == clients.NumberSubject:
		return upstream.Fail(upstream.Unknown, "the client has subject: nin, but the result has no identity number")
	case sub == "":
		return upstream.Fail(upstream.Unknown, "the client has subject: upstream, but the result has no user id")
	case req.Lock != (nin.Number{}) && identity.Person.Number != req.Lock:
		return upstream.Fail(upstream.WrongPerson, "the result lacks the number that the login is for")
	case req.Subject != "" && req.Subject != sub:
		return upstream.Fail(upstream.WrongPerson, "the result is not the sub that the login is for")
	}
	if _, known := req.Requested.AgeAnswers(identity); !known {
		return upstream.Fail(upstream.AgeUnknown, "the result has no birth date that answers the age check for certain")
	}
	return nil
}

// RecordUndelivered keeps an approval that came after the login had moved on from its order. l is the login as it was
// when it had that order. The record has a txn of its own, and names the attempt's. It keeps trying until ctx ends,
// and then logs an error.
func (l *Login) RecordUndelivered(ctx context.Context, approval *upstream.Identity) {
	if err := l.addUndeliveredRecord(ctx, approval); err != nil {
		l.Log().Error("an approval could not be recorded", "error", err)
	}
}

func (l *Login) addUndeliveredRecord(ctx context.Context, approval *upstream.Identity) error {
	late := l.Clone()
	late.Attempt.Identity = approval
	entry, proof := late.AuditRecord(string(upstream.Undelivered))
	// The id is made from the order, so that there is one record even if the vendor gives the result twice.
	entry.ID = uuid.NewSHA1(uuid.Nil, seal.Hash("late approval", l.Txn, string(l.Attempt.State))).String()
	entry.Detail = addDetail(entry.Detail, "late approval of "+l.Txn)
	if err := audit.Seal(l.View.Vault, &entry, proof); err != nil {
		return err
	}
	return retryUntilDone(ctx, func() error {
		stored, err := l.service.hasStored(ctx, l, approval)
		if err != nil || stored {
			return err
		}
		if err := l.service.Store.AddAuditRecord(ctx, entry); err != nil {
			return err
		}
		l.Log().Warn("an order was approved after its login had moved on", "record", entry.ID)
		return nil
	})
}

// hasStored reports whether an approval is in the login or in its attempt's audit record already. That is so
// if a commit succeeded but its answer was lost, or if another replica was given the same result.
func (s *Service) hasStored(ctx context.Context, l *Login, approval *upstream.Identity) (bool, error) {
	isSame := func(userID string, evidence upstream.Evidence) bool {
		return userID == approval.UserID && evidence.Reference == approval.Evidence.Reference &&
			evidence.Signature == approval.Evidence.Signature
	}
	// The login is read first, since an approval moves from there to the audit trail and never back.
	current, err := s.Read(ctx, l.View, l.Row.ID)
	if err != nil && !errors.Is(err, storage.ErrNotFound) {
		return false, err
	}
	if err == nil && current.Txn == l.Txn && current.Phase == Approved {
		identity := current.Attempt.Identity
		return isSame(identity.UserID, identity.Evidence), nil
	}
	stored, err := s.Store.AuditRecord(ctx, l.Txn)
	if errors.Is(err, storage.ErrNotFound) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	record, unsealErr := audit.Open(l.View.Vault, stored)
	hasApproval := unsealErr == nil && record.AMR != ""
	// A transient login's record has nothing to tell two approvals apart by.
	return hasApproval && (l.IsTransient() || isSame(record.UserID, record.Evidence)), nil
}
