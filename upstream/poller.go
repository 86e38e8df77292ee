package upstream

import (
	"context"
	"errors"
	"time"
)

// A Poller starts an order that the person approves in an app.
//
// Each order has one caller at a time among all replicas, which keeps to the method's Timing and stores
// what it learns. So each Poll is one call to the service, and a Poller needs no memory of its orders.
type Poller interface {
	// Start fails with a *Failure.
	Start(ctx context.Context, req Request) (Progress, State, error)
	// Poll fails with a *Failure when the order has ended without an identity.
	// After any other error the order lives on, and can be polled again.
	Poll(ctx context.Context, state State) (Progress, error)
	// Cancel ends the order. An order that has already ended is no error.
	Cancel(ctx context.Context, state State) error
}

// ErrCollected is within the Failure of a Poll that finds the order gone.
// Some services give a result only once, so an earlier Poll may have taken it.
var ErrCollected = errors.New("the service no longer has the order")

// A Display makes the QR code and the app link of a pending order, at any replica and as often as a page asks.
type Display interface {
	// Show calls nobody. It returns what to show now of an order that was last seen at stage.
	Show(state State, stage Stage) (Progress, error)
}

// A Collector belongs to a Poller whose service gives the end of an order only once.
//
// Deprecated: Use Display, which every Poller has.
type Collector interface {
	Show(state State, stage Stage) (Progress, error)
}

// Timing is how often a service wants to be polled, and how long its orders are of use.
type Timing struct {
	// PollUnopened is the time from one poll to the next while a QR code or an app link is unused.
	PollUnopened time.Duration
	// PollOpened is that time once an app has the order. It also applies to an order that was pushed to a phone.
	PollOpened time.Duration
	// MinGap is the least time from the end of one poll to the start of the next, even when a person is waiting for it.
	MinGap time.Duration

	// QRLifetime, if set, is the age at which an unscanned order is replaced, because too little of it is left
	// to approve in. It is zero for a service that starts the time to approve at the scan.
	QRLifetime time.Duration
	// LinkLifetime is the age by which an app must have opened the order from its link.
	LinkLifetime time.Duration
}

// A Stage is how far a pending order has come.
type Stage string

// The stages of an order.
const (
	// Waiting means that no app has taken the order yet.
	Waiting Stage = "waiting"
	// Searching means that the app is looking for a usable eID.
	Searching Stage = "searching"
	// Approving means that the order is in front of the person.
	Approving Stage = "approving"
	// ConfirmingCall means that the app asks whether the person is in a call with the operator.
	ConfirmingCall Stage = "confirming_call"
	// ChoosingCheck means that the app asks how the person wants to prove who they are.
	ChoosingCheck Stage = "choosing_check"
	// ReadingDocument means that the app waits for the person's ID document.
	ReadingDocument Stage = "reading_document"
	// CheckingFace means that the app waits to see the person's face.
	CheckingFace Stage = "checking_face"
	// Processing means that the order is under way, and that the service says no more than that.
	Processing Stage = "processing"
)

// Stages lists every Stage.
func Stages() []Stage {
	return []Stage{Waiting, Searching, Approving, ConfirmingCall, ChoosingCheck, ReadingDocument, CheckingFace, Processing}
}

// Progress is the present state of an order.
type Progress struct {
	// Identity is set once the order is approved and verified. The rest is then empty.
	Identity *Identity
	Stage    Stage
	// QR is the text to show as a QR code now, if any.
	QR string
	// AppLink, if set, makes the link that opens the app on this device.
	AppLink func(Device) string
	// Decoy is set only by Start, and is the service's refusal of an order that the method pretends to have started, so
	// that a stranger cannot tell who has an account. It goes to the audit record, and the order is not counted.
	Decoy error
}
