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
// own is the service behind the record's method, or nil if that method is no longer configured. If own does not
// recognise the evidence, every service in all is tried. If own is a broker that cannot verify at all, the others
// may give Verified but never Failed, because the broker may have changed the form of the evidence.
func CheckEvidence(r Record, own upstream.Service, all []upstream.Service) (verdict Verdict, cause error) {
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
	_, ownCanVerify := own.(upstream.Verifier)
	if ownCanVerify {
		// The method's name may have belonged to another service when the record was made.
		verdict, cause = verifyWith(own, kept)
		if !errors.Is(cause, upstream.ErrOtherEvidence) {
			return verdict, cause
		}
	}
	verdict, cause = Unchecked, errNoVerifier
	for _, service := range all {
		result, err := verifyWith(service, kept)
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

// verifyWith has one service verify the evidence. The error is upstream.ErrOtherEvidence if the service does not
// know this kind of evidence.
func verifyWith(service upstream.Service, kept upstream.Kept) (Verdict, error) {
	verifier, ok := service.(upstream.Verifier)
	if !ok {
		return Unchecked, upstream.ErrOtherEvidence
	}
	switch err := verifier.Verify(kept); {
	case err == nil:
		return Verified, nil
	case errors.Is(err, upstream.ErrOtherEvidence), errors.Is(err, upstream.ErrNoTrust):
		return Unchecked, err
	default:
		return Failed, err
	}
}
