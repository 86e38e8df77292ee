package bankidsim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
)

const (
	statusPending  = "pending"
	statusFailed   = "failed"
	statusComplete = "complete"
	// statusWithdrawn is the status after the relying party has called cancel. Only the control API shows it.
	statusWithdrawn = "cancelled"

	hintOutstanding = "outstandingTransaction"
	hintNoClient    = "noClient"
	hintExpired     = "expiredTransaction"
	hintStartFailed = "startFailed"
	hintCancelled   = "cancelled"
	hintCertificate = "certificateErr"
)

const (
	timeToStart  = 30 * time.Second // for the app to open the order
	timeToAnswer = 3 * time.Minute  // for the person to answer it
	keepComplete = 3 * time.Minute  // for the relying party to collect a completed order
	keepFailed   = 5 * time.Minute  // for the relying party to collect a failed order
	// retention is how long an order is stored. It is longer than the limits above together, so that a test can
	// still read the order after them.
	retention = 15 * time.Minute
)

// An order is stored under its orderRef, and also under its QR and autostart tokens with these prefixes.
const (
	byQR        = "qr:"
	byAutoStart = "autostart:"
)

// An order is one authentication or signing. Server.mu guards it.
type order struct {
	startReply
	kind    kind
	request *request
	raw     []byte

	created, opened, ended time.Time
	number                 string // the identity number of the person whom it names, or who has opened it
	deviceIP               string
	status, hint           string
	completion             *completion
	collectError           string // an error code that a test has told collect to return
	delivered              bool   // collect has returned the final result
	gone                   bool   // the relying party has cancelled it, or a test has made BankID forget it

	collects    int
	lastCollect time.Time
	shortestGap time.Duration
}

// deadline returns when the order fails if nothing more happens, and the hint code that it then gets.
func (o *order) deadline() (time.Time, string) {
	if o.opened.IsZero() && !o.kind.phone() {
		return o.created.Add(timeToStart), hintStartFailed
	}
	return cmp.Or(o.opened, o.created).Add(timeToAnswer), hintExpired
}

// pending reports whether the order is still open. If its deadline has passed, it first marks the order as
// failed.
func (o *order) pending(now time.Time) bool {
	if at, hint := o.deadline(); o.ended.IsZero() && !now.Before(at) {
		o.fail(hint, at)
	}
	return o.ended.IsZero()
}

func (o *order) end(status, hint string, now time.Time) {
	o.status = status
	o.hint = hint
	o.ended = now
}

func (o *order) fail(hint string, now time.Time) { o.end(statusFailed, hint, now) }

// collectable reports whether the relying party can still collect or cancel the order. BankID gives a final
// result only once, and keeps it for only a few minutes.
func (o *order) collectable(now time.Time) bool {
	if o.pending(now) {
		return true
	}
	keep := keepFailed
	if o.status == statusComplete {
		keep = keepComplete
	}
	return !o.delivered && !o.gone && now.Sub(o.ended) < keep
}

// recordCollect counts a call to collect, and tracks the shortest time between two calls.
func (o *order) recordCollect(now time.Time) {
	if gap := now.Sub(o.lastCollect); o.collects == 1 || (o.collects > 1 && gap < o.shortestGap) {
		o.shortestGap = gap
	}
	o.collects++
	o.lastCollect = now
}

// checkPerson returns an error that says why p cannot answer the order, or nil if they can.
func (o *order) checkPerson(p people.Person) error {
	switch {
	case p.Country != "SE" || p.Number == "":
		return fmt.Errorf("%s has no Swedish BankID", p.ID)
	case o.number != "" && o.number != p.Number:
		return errors.New("the order is for someone else")
	case o.request.Requirement.firstPolicy() == "":
		return errors.New("no BankID has a certificate policy that the order allows")
	}
	return nil
}

// openedHint returns the hint code of an order that the app has opened, which says what the app is waiting for.
func (o *order) openedHint() string {
	steps := o.request.Requirement.steps()
	switch {
	case o.kind.phone():
		return "userCallConfirm"
	case slices.Contains(steps, stepFace):
		return "userStepUp"
	case len(steps) > 0:
		return "userMrtd"
	}
	return "userSign"
}

// candidates returns the test people who can answer the order.
func (s *Server) candidates(o *order) []people.Person {
	return s.env.People.Where(func(p people.Person) bool { return o.checkPerson(p) == nil })
}

// view describes the order for the control API.
func (s *Server) view(o *order, now time.Time) control.Order {
	pending := o.pending(now)
	q := o.request
	v := control.Order{
		ID: o.OrderRef, Service: control.BankID, Created: o.created, Flow: string(o.kind),
		Pending: pending, Status: o.status, HintCode: o.hint, ErrorCode: o.collectError,
		Identifier: q.number(), EndUserIP: valueOf(q.EndUserIP), Intention: q.text(), Signing: o.kind.signing(),
		ReturnURL: valueOf(q.ReturnURL), Requirements: q.Requirement.summary(), AsksRisk: valueOf(q.ReturnRisk), Request: o.raw,
		Collects: o.collects, ShortestGap: o.shortestGap, Delivered: o.delivered,
	}
	if p, err := s.env.People.Find(o.number); err == nil {
		v.Person = p.ID
	}
	if !pending {
		return v
	}
	for _, p := range s.candidates(o) {
		v.Candidates = append(v.Candidates, p.ID)
	}
	if !o.kind.phone() {
		v.QR = o.qrText(o.age(now))
		v.Link = "bankid:///?autostarttoken=" + o.AutoStartToken
	}
	return v
}

// summary lists the requirements in a few words each, for the phone page and the control API.
func (r requirement) summary() []string {
	var all []string
	if r.PinCode {
		all = append(all, "pinCode")
	}
	if steps := r.steps(); len(steps) > 0 {
		all = append(all, strings.Join(steps, " or "))
	}
	if r.CardReader != nil {
		all = append(all, *r.CardReader)
	}
	if len(r.Policies) > 0 {
		all = append(all, strings.Join(r.Policies, " or "))
	}
	return all
}
