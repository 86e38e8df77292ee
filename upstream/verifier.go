package upstream

import (
	"errors"
	"time"

	"portvakt/upstream/nin"
)

// A Verifier is a Service that can check stored Evidence.
type Verifier interface {
	// Verify calls nobody, and fails unless the evidence proves the rest of kept. It judges
	// certificates as they were at the time. Its errors hold no personal data.
	Verify(kept Kept) error
}

// Kept is what the audit trail holds of one approval.
type Kept struct {
	// Txn is the Reference of the Request.
	Txn string
	// Time is when it was recorded, which is a little after the approval.
	Time     time.Time
	AMR      string
	Evidence Evidence
	// Number is zero if the service gave none.
	Number nin.Number
	UserID string
	// Signing is nil for a login.
	Signing *Signing
}

// What a Verifier's error wraps when it can say neither yes nor no.
var (
	// ErrOtherEvidence means that the evidence is not of the kind that this service makes.
	ErrOtherEvidence = errors.New("the evidence is of another kind")
	// ErrNoTrust means that the service's settings name nothing to check the evidence against.
	ErrNoTrust = errors.New("there is nothing to check the evidence against")
)
