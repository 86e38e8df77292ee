package audit

import (
	"errors"

	"portvakt/upstream"
)

// A Verdict is the result of checking a record's evidence.
type Verdict string

// The verdicts.
const (
	Verified Verdict = "verified"
	Failed   Verdict = "failed"
	// Unchecked is signed evidence that the configuration has no means to check.
	Unchecked Verdict = "unchecked"
	// NoEvidence is a record that holds nothing signed.
	NoEvidence Verdict = "no_evidence"
)

var errNoVerifier = errors.New("no upstream can check this kind of evidence")

// CheckEvidence verifies the signed evidence in a record, which must include its Proof. It makes no network calls.
// For the verdicts Failed and Unchecked, cause says why.
//
// own is the record's method, or nil if that method is no longer configured. all holds the Verifier of each configured
// upstream that has one. They are all tried if own does not recognise the evidence. If own has no Verifier, as at a
// broker, the others may give Verified but never Failed, because the broker may have changed the form of the evidence.
func CheckEvidence(r Record, own *upstream.Method, all []upstream.Verifier) (verdict Verdict, cause error) {
	if r.Evidence.Signature == "" && r.Evidence.JWS == "" {
		if r.Signing != nil && r.Outcome == Success {
			return Failed, errors.New("the record of a signature holds none")
		}
		return NoEvidence, nil
	}
	kept := upstream.Kept{Txn: r.Txn, Time: r.Time, AMR: r.AMR, Evidence: r.Evidence, UserID: r.UserID, Signing: r.Signing}
	if r.Person != nil {
		kept.Number = r.Person.Number
	}
	ownCanVerify := own != nil && own.Verifier != nil
	if ownCanVerify {
		// The method's name may have belonged to another service when the record was made.
		verdict, cause = verifyWith(own.Verifier, kept)
		if !errors.Is(cause, upstream.ErrOtherEvidence) {
			return verdict, cause
		}
	}
	verdict, cause = Unchecked, errNoVerifier
	for _, verifier := range all {
		result, err := verifyWith(verifier, kept)
		if result == Verified {
			return Verified, nil
		}
		if verdict != Failed && !errors.Is(err, upstream.ErrOtherEvidence) {
			verdict, cause = result, err
		}
	}
	if own != nil && !ownCanVerify {
		verdict = Unchecked
	}
	return verdict, cause
}

// verifyWith has one Verifier check the evidence. The error is upstream.ErrOtherEvidence if it does not know this kind
// of evidence.
func verifyWith(verifier upstream.Verifier, kept upstream.Kept) (Verdict, error) {
	switch err := verifier.Verify(kept); {
	case err == nil:
		return Verified, nil
	case errors.Is(err, upstream.ErrOtherEvidence), errors.Is(err, upstream.ErrNoTrust):
		return Unchecked, err
	default:
		return Failed, err
	}
}
