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
	// statusWithdrawn follows the relying party's cancel. Only the control API shows it.
	statusWithdrawn = "cancelled"

	hintOutstanding = "outstandingTransaction"
	hintNoClient    = "noClient"
	hintExpired     = "expiredTransaction"
	hintStartFailed = "startFailed"
	hintCancelled   = "cancelled"
	hintCertificate = "certificateErr"
)

const (
	timeToStart  = 30 * time.Second
	timeToAnswer = 3 * time.Minute
	keepComplete = 3 * time.Minute
	keepFailed   = 5 * time.Minute
	// remembered outlasts the others together, so that a test can still read the order.
	remembered = 15 * time.Minute
)

// Prefixes of an order's other keys in the ledger.
const (
	byQR        = "qr:"
	byAutoStart = "autostart:"
)

type order struct {
	startReply
	kind    kind
	request *request
	raw     []byte

	created, opened, ended time.Time
	number                 string // whom it names, or who has opened it
	deviceIP               string
	status, hint           string
	completion             *completion
	collectError           string
	delivered, gone        bool

	collects    int
	lastCollect time.Time
	shortestGap time.Duration
}

// limit says when the order fails if nothing happens, and how.
func (o *order) limit() (time.Time, string) {
	if o.opened.IsZero() && !o.kind.phone() {
		return o.created.Add(timeToStart), hintStartFailed
	}
	return cmp.Or(o.opened, o.created).Add(timeToAnswer), hintExpired
}

// pending lets time pass first.
func (o *order) pending(now time.Time) bool {
	if at, hint := o.limit(); o.ended.IsZero() && !now.Before(at) {
		o.fail(hint, at)
	}
	return o.ended.IsZero()
}

func (o *order) end(status, hint string, now time.Time) {
	o.status, o.hint, o.ended = status, hint, now
}

func (o *order) fail(hint string, now time.Time) { o.end(statusFailed, hint, now) }

// reachable is false once the final result has been given, or has waited too long.
func (o *order) reachable(now time.Time) bool {
	if o.pending(now) {
		return true
	}
	keep := keepFailed
	if o.status == statusComplete {
		keep = keepComplete
	}
	return !o.delivered && !o.gone && now.Sub(o.ended) < keep
}

func (o *order) noteCollect(now time.Time) {
	if gap := now.Sub(o.lastCollect); o.collects == 1 || (o.collects > 1 && gap < o.shortestGap) {
		o.shortestGap = gap
	}
	o.collects++
	o.lastCollect = now
}

// admits says why a person cannot answer the order, if they cannot.
func (o *order) admits(p people.Person) error {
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

// openedHint is what the app waits for once it has the order.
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

func (s *Server) candidates(o *order) []people.Person {
	return s.rig.People.Where(func(p people.Person) bool { return o.admits(p) == nil })
}

func (s *Server) view(o *order, now time.Time) control.Order {
	pending, q := o.pending(now), o.request
	v := control.Order{
		ID: o.OrderRef, Service: control.BankID, Created: o.created, Flow: string(o.kind),
		Pending: pending, Status: o.status, HintCode: o.hint, ErrorCode: o.collectError,
		Identifier: q.number(), EndUserIP: valueOf(q.EndUserIP), Intention: q.text(), Signing: o.kind.signing(),
		ReturnURL: valueOf(q.ReturnURL), Demands: q.Requirement.demands(), AsksRisk: valueOf(q.ReturnRisk), Request: o.raw,
		Collects: o.collects, ShortestGap: o.shortestGap, Delivered: o.delivered,
	}
	if p, err := s.rig.People.Find(o.number); err == nil {
		v.Person = p.ID
	}
	if !pending {
		return v
	}
	for _, p := range s.candidates(o) {
		v.Candidates = append(v.Candidates, p.ID)
	}
	if !o.kind.phone() {
		v.QR, v.Link = o.frame(o.age(now)), "bankid:///?autostarttoken="+o.AutoStartToken
	}
	return v
}

func (r requirement) demands() []string {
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
