// Package login is the state machine of a login, from its request to its last token. It knows nothing of HTTP.
//
//	    ┌─────────────────── retry, or choose again ───────────────────┐
//	    ▼                                                              │
//	Choosing ──► Starting ──► Away ─────┬──► Approved ──► Issued       │
//	  ▲   │       ▲    └────► Waiting ──┘                   │          │
//	  │   ▼       │                                         ▼          │
//	Identifying ──┘                                      Redeemed      │
//	                                                        │          │
//	                                                        ▼          │
//	                                                     Revoked       │
//	from any phase before Issued ──► Failed ───────────────────────────┘
//	                                   └──► Ended ──► Refused
//
// A session takes a login straight from Choosing to Approved, and a fallback can take one from Waiting
// to Away. Every attempt ends by entering Failed or Issued, and that is when its audit record is made.
//
// A login is one row. Each step reads or presumes it, calls an upstream if need be, moves it in memory, and
// commits it on the condition that nobody else has written it: among rivals one wins, and the
// others get storage.ErrStale and look again. Only commit writes, and only move changes the phase.
package login

import (
	"errors"
	"slices"
)

// ErrWrongPhase means that the login is not where the step can be taken.
var ErrWrongPhase = errors.New("the login is past that step")

// A Phase is where a login stands. It is stored under these names.
type Phase string

// The phases.
const (
	Choosing Phase = "choosing"
	// Identifying is a method that must be told whom to reach.
	Identifying Phase = "identifying"
	// Starting lasts while the upstream is asked for an order. It is never stored.
	Starting Phase = "starting"
	// Away is a browser that was sent to the upstream.
	Away Phase = "away"
	// Waiting is an order that is polled.
	Waiting Phase = "waiting"
	// Approved is an identity that waits for its browser.
	Approved Phase = "approved"
	// Failed is an attempt that gave no code. The person may make another.
	Failed Phase = "failed"
	// Ended is a login that gives no code, and Refused is one whose client has been told so.
	Ended   Phase = "ended"
	Refused Phase = "refused"
	// Issued is a code that has not been redeemed.
	Issued   Phase = "issued"
	Redeemed Phase = "redeemed"
	Revoked  Phase = "revoked"
)

// transitions holds the phases that may follow each one.
var transitions = map[Phase][]Phase{
	Choosing:    {Identifying, Starting, Approved, Failed},
	Identifying: {Choosing, Starting, Failed},
	Starting:    {Away, Waiting, Failed},
	Away:        {Approved, Failed},
	Waiting:     {Away, Approved, Failed},
	Approved:    {Issued, Failed},
	Failed:      {Choosing, Ended},
	Ended:       {Refused},
	Issued:      {Redeemed},
	Redeemed:    {Revoked},
}

func (l *Login) may(next Phase) bool { return slices.Contains(transitions[l.Phase], next) }

func (l *Login) move(next Phase) error {
	if !l.may(next) {
		return ErrWrongPhase
	}
	l.Phase = next
	return nil
}

// Open reports whether the person can still log in.
func (l *Login) Open() bool { return l.Phase == Failed || l.may(Failed) }

// Unfinished reports whether the login's page can still lead to a code.
func (l *Login) Unfinished() bool { return l.Open() || l.Phase == Issued }

// underWay reports whether an upstream has been asked, and the attempt has yet to end.
func (l *Login) underWay() bool { return l.Phase == Away || l.Phase == Waiting || l.Phase == Approved }
