package audit

import (
	"errors"

	"portvakt/upstream"
)

// A Verdict is what a check made of a record's evidence.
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

// CheckEvidence checks one record, with its Proof, and calls nobody. cause goes with Failed and Unchecked.
//
// own is the service of the record's method, or nil if the method has left the configuration. If own cannot
// verify, all are asked. They can then confirm a broker's evidence but not condemn it, since its form is the broker's.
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
	_, verifies := own.(upstream.Verifier)
	if verifies {
		// The method's name may have belonged to another service when the record was made.
		if verdict, cause = ask(own, kept); !errors.Is(cause, upstream.ErrOtherEvidence) {
			return verdict, cause
		}
	}
	verdict, cause = Unchecked, errNoVerifier
	for _, service := range all {
		switch answer, err := ask(service, kept); {
		case answer == Verified:
			return Verified, nil
		case verdict != Failed && !errors.Is(err, upstream.ErrOtherEvidence):
			verdict, cause = answer, err
		}
	}
	if own != nil && !verifies {
		verdict = Unchecked
	}
	return verdict, cause
}

func ask(service upstream.Service, kept upstream.Kept) (Verdict, error) {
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
