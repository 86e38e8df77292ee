package upstream

import (
	"errors"
	"fmt"
)

// A Reason is why a login gave no identity. Pages, OAuth errors, the audit
// trail and metrics share this list.
type Reason string

// The reasons.
const (
	// Cancelled means that the person chose to stop.
	Cancelled Reason = "cancelled"
	// Timeout means that the person did not approve in time.
	Timeout Reason = "timeout"
	// NotStarted means that no app opened an order that was shown as a QR code or a link. The caller can replace it
	// with a new order without telling the person.
	NotStarted Reason = "not_started"
	// Conflict means that another login for the same person got in the way.
	Conflict Reason = "conflict"
	// Rejected means that the service refused the person or their eID.
	Rejected Reason = "rejected"
	// Blocked means that the eID is revoked, expired or too old.
	Blocked Reason = "blocked"
	// LevelTooLow means that the person must raise the level of their eID first.
	LevelTooLow Reason = "level_too_low"
	// AgeUnknown means that the client asked about the person's age, and the eID does not tell it for certain.
	AgeUnknown Reason = "age_unknown"
	// WrongPerson means that someone else approved than the login was for.
	WrongPerson Reason = "wrong_person"
	// WrongDevice means that the app ran somewhere else than the browser.
	WrongDevice Reason = "wrong_device"
	// WrongBrowser means that another browser brought the result back than began the login.
	WrongBrowser Reason = "wrong_browser"
	// AppTooOld means that the person must update the app first.
	AppTooOld Reason = "app_too_old"
	// DocumentFailed means that the app did not accept the person's ID document.
	DocumentFailed Reason = "document_failed"
	// FaceFailed means that the app did not recognise the person's face.
	FaceFailed Reason = "face_failed"
	// StepUpFailed means that an extra check of the person failed, and the service does not say which.
	StepUpFailed Reason = "step_up_failed"
	// NoReader means that the person's device cannot read an ID document.
	NoReader Reason = "no_reader"
	// SeveralEIDs means that a check needs a device with only one eID on it.
	SeveralEIDs Reason = "several_eids"
	// HighRisk means that the service saw more risk of fraud than the method allows.
	HighRisk Reason = "high_risk"
	// Unverified means that an answer failed our checks.
	Unverified Reason = "unverified"
	// RateLimited means that too many logins were started.
	RateLimited Reason = "rate_limited"
	// Unavailable means that the service is down or busy, and a retry may work.
	Unavailable Reason = "unavailable"
	// Undelivered means that the person approved, but nobody fetched the result while it could still be used.
	// No service gives this reason.
	Undelivered Reason = "undelivered"
	// Unknown covers mistakes in the configuration, and error codes that we do not recognise.
	Unknown Reason = "error"
)

// Reasons lists every Reason.
func Reasons() []Reason {
	return []Reason{
		Cancelled, Timeout, NotStarted, Conflict, Rejected, Blocked, LevelTooLow, AgeUnknown,
		WrongPerson, WrongDevice, WrongBrowser, AppTooOld, DocumentFailed, FaceFailed, StepUpFailed,
		NoReader, SeveralEIDs, HighRisk, Unverified, RateLimited, Unavailable, Undelivered, Unknown,
	}
}

// A Failure ends a login without an identity.
type Failure struct {
	Reason Reason
	// Cause goes to the log and the audit record, and never to a page. It holds no personal data and no secret.
	Cause error
	// Refused, if set, is a genuine approval that the method does not accept, such as one with too high a risk. It is
	// only for the audit trail, and must never log anyone in.
	Refused *Identity
	// Completed says that the service has completed the order, and may bill for it, though its result is not accepted.
	// Refused implies that. See AfterCompletion.
	Completed bool
}

// Fail returns a *Failure whose cause is formatted as by fmt.Errorf.
func Fail(reason Reason, format string, args ...any) error {
	return &Failure{Reason: reason, Cause: fmt.Errorf(format, args...)}
}

func (f *Failure) Error() string { return fmt.Sprintf("%s: %v", f.Reason, f.Cause) }

func (f *Failure) Unwrap() error { return f.Cause }

// ReasonOf returns the Reason of the Failure in err, if there is one.
func ReasonOf(err error) (Reason, bool) {
	if failure, ok := errors.AsType[*Failure](err); ok {
		return failure.Reason, true
	}
	return Unknown, false
}
