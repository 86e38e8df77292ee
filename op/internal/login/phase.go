// Package login holds a login's record, its phases, and the steps that a browser takes. It knows nothing of HTTP.
//
//	    ┌──────────────────── retry, or choose again ────────────────────┐
//	    ▼                                                                │
//	Choosing ──► Starting ──► Redirected ─┬──► Approved ──► Issued       │
//	  ▲   │       ▲    └────► Waiting ────┘                   │          │
//	  │   ▼       │                                           ▼          │
//	Identifying ──┘                                        Redeemed      │
//	                                                          │          │
//	                                                          ▼          │
//	                                                       Revoked       │
//	from any phase before Issued ──► Failed ─────────────────────────────┘
//	                                   └──► Ended ──► Refused
//
// A session takes a login straight from Choosing to Approved, and a fallback can take one from Waiting
// to Redirected. A logout takes one from Issued to Revoked. Every attempt ends by entering Failed or Issued, and that is when its audit record is made.
//
// A login is one row. Each step loads it, changes it in memory, and commits it on the condition that nobody
// else has written it meanwhile. When two steps race, one wins, and the other gets storage.ErrStale.
// Only Commit writes, and only Move changes the phase.
//
// While a login is Waiting, its order belongs to a watcher in package watch. A step that concerns the order
// calls no vendor. It stores an Action for the watcher, and waits for the watcher to carry it out.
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
	// Identifying waits for the person to say whom the order should be pushed to.
	Identifying Phase = "identifying"
	// Starting lasts while the upstream is asked for an order. It is never stored.
	Starting Phase = "starting"
	// Redirected is a browser that was sent to the upstream.
	Redirected Phase = "away"
	// Waiting is an order that the person approves in an app, while our own page is shown.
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
	Starting:    {Redirected, Waiting, Failed},
	Redirected:  {Approved, Failed},
	Waiting:     {Redirected, Approved, Failed},
	Approved:    {Issued, Failed},
	Failed:      {Choosing, Ended},
	Ended:       {Refused},
	Issued:      {Redeemed, Revoked},
	Redeemed:    {Revoked},
}

func (p Phase) mayBecome(next Phase) bool { return slices.Contains(transitions[p], next) }

// Open reports whether the person can still log in.
func (p Phase) Open() bool { return p == Failed || p.mayBecome(Failed) }

// Unfinished reports whether the login's page can still lead to a code.
func (p Phase) Unfinished() bool { return p.Open() || p == Issued }

// underWay reports whether an upstream has been asked, and the attempt has yet to end.
func (p Phase) underWay() bool { return p == Redirected || p == Waiting || p == Approved }

// Move changes the phase in memory. It fails with ErrWrongPhase if next may not follow the present phase.
func (l *Login) Move(next Phase) error {
	if !l.Phase.mayBecome(next) {
		return ErrWrongPhase
	}
	l.Phase = next
	return nil
}
