package upstream

import (
	"errors"
	"time"

	"portvakt/upstream/nin"
)

// A Verifier checks stored Evidence offline.
type Verifier interface {
	// Verify fails unless kept.Evidence proves the other fields of kept. It makes no network call, and judges
	// certificates as they were at kept.Time. Its errors hold no personal data.
	Verify(kept Kept) error
}

// Kept is what the audit trail holds of one approval.
type Kept struct {
	// Txn is the Reference of the Request.
	Txn string
	// Time is when the audit record was written, which is a little after the approval.
	Time     time.Time
	AMR      string
	Evidence Evidence
	// Number is zero if the service gave none.
	Number nin.Number
	UserID string
	// Signing is nil for a login.
	Signing *Signing
}

// A Verifier's error wraps one of these when it cannot tell whether the evidence is valid.
var (
	// ErrOtherEvidence means that the evidence is not of the kind that this service makes.
	ErrOtherEvidence = errors.New("the evidence is of another kind")
	// ErrNoTrust means that the service's settings name nothing to check the evidence against.
	ErrNoTrust = errors.New("there is nothing to check the evidence against")
)
