package bankidsim

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/expiring"
	"portvakt/internal/simulator/people"
)

// otherDeviceIP is the app's address when it is not on the browser's device.
const otherDeviceIP = "192.0.2.10"

// Orders lists the orders, newest first.
func (s *Server) Orders(pendingOnly bool) []control.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	var orders []control.Order
	for o := range s.orders.NewestFirst(now) {
		if !pendingOnly || o.pending(now) {
			orders = append(orders, s.view(o, now))
		}
	}
	return orders
}

// Reset drops every order.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.orders = expiring.Store[*order]{}
	clear(s.latest)
}

// PrepareApprovals generates the keys that sign approvals. Otherwise the first approval does it, which can take seconds.
// If it fails, that approval reports why.
func (s *Server) PrepareApprovals() { s.bank.keys() }

// Act applies an action to the order that it selects, as the BankID app or the passing of time would. It returns
// control.ErrNoOrder if there is no such order.
func (s *Server) Act(a control.Action) (control.Order, error) {
	s.mu.Lock()
	now := s.env.Now()
	o, ok := s.orders.Get(now, storeKey(a))
	s.mu.Unlock()
	if !ok {
		return control.Order{}, control.ErrNoOrder
	}
	if a.Do == control.Approve {
		s.PrepareApprovals() // This is slow, so it is done without the lock.
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.apply(o, a, now); err != nil {
		return control.Order{}, err
	}
	return s.view(o, now), nil
}

// apply carries out an action on an order. The caller must hold s.mu.
func (s *Server) apply(o *order, a control.Action, now time.Time) error {
	if !o.pending(now) && a.Do != control.Set && a.Do != control.Forget {
		return fmt.Errorf("the order is already %s", strings.TrimSpace(o.status+" "+o.hint))
	}
	if a.QR != "" {
		if err := o.checkQRText(a.QR, now, cmp.Or(s.env.Behaviour().QRSeconds, defaultQRSeconds)); err != nil {
			return err
		}
	}
	switch a.Do {
	case control.Open, control.Approve:
		return s.open(o, a, now)
	case control.Decline:
		o.fail("userCancel", now)
	case control.Fail:
		o.fail(cmp.Or(a.HintCode, a.ErrorCode, hintCertificate), now)
	case control.Set:
		o.set(a, now)
	case control.Expire:
		_, hint := o.deadline()
		o.fail(hint, now)
	case control.Forget:
		if o.pending(now) {
			o.fail(hintExpired, now)
		}
		o.gone = true
	}
	return nil
}

// set overwrites the order's status and hint code. Any status other than failed and complete counts as pending.
func (o *order) set(a control.Action, now time.Time) {
	o.status = cmp.Or(a.Status, o.status)
	o.hint = cmp.Or(a.HintCode, o.hint)
	o.collectError = a.ErrorCode
	if o.status == statusFailed || o.status == statusComplete {
		o.ended = cmp.Or(o.ended, now)
	} else if o.hint != hintOutstanding && o.hint != hintNoClient {
		o.opened = cmp.Or(o.opened, now)
	}
}

// open shows the order in a person's app, and approves it if the action says so.
func (s *Server) open(o *order, a control.Action, now time.Time) error {
	p, err := s.personFor(o, a)
	if err != nil {
		return err
	}
	deviceIP := cmp.Or(a.DeviceIP, o.deviceIP)
	if a.QR == "" {
		deviceIP = cmp.Or(deviceIP, valueOf(o.request.EndUserIP))
	}
	deviceIP = cmp.Or(deviceIP, otherDeviceIP)
	var result *completion
	if a.Do == control.Approve {
		result, err = s.newCompletion(o, a, p, now)
		if err != nil {
			return err
		}
		result.Device.IPAddress = deviceIP
	}
	if !s.assignToPerson(o, p.Number, now) {
		return errors.New("the person already had an order, and both are cancelled")
	}
	o.number = p.Number
	o.deviceIP = deviceIP
	o.opened = cmp.Or(o.opened, now)
	o.hint = o.openedHint()
	if result != nil {
		o.end(statusComplete, "", now)
		o.completion = result
	}
	return nil
}

// personFor returns the test person who answers the order: the one in the action, or else the first candidate.
func (s *Server) personFor(o *order, a control.Action) (people.Person, error) {
	if a.Person == "" {
		if candidates := s.candidates(o); len(candidates) > 0 {
			return candidates[0], nil
		}
		return people.Person{}, errors.New("no test person can answer the order")
	}
	p, err := s.env.People.Find(a.Person)
	if err == nil && !a.Force {
		err = o.checkPerson(p)
	}
	return p, err
}

// completion is the completionData of an approved order.
type completion struct {
	User struct {
		PersonalNumber string `json:"personalNumber"`
		Name           string `json:"name"`
		GivenName      string `json:"givenName"`
		Surname        string `json:"surname"`
	} `json:"user"`
	Device struct {
		IPAddress string `json:"ipAddress"`
		UHI       string `json:"uhi"`
	} `json:"device"`
	StepUp       stepUp `json:"stepUp,omitzero"`
	IssueDate    string `json:"bankIdIssueDate"`
	Signature    string `json:"signature"`
	OCSPResponse string `json:"ocspResponse"`
	Risk         string `json:"risk,omitempty"`
}

type stepUp struct {
	MRTD bool `json:"mrtd"`
	Face bool `json:"face,omitempty"`
}

// newCompletion builds and signs the completionData for an order that p approves.
func (s *Server) newCompletion(o *order, a control.Action, p people.Person, now time.Time) (*completion, error) {
	required := o.request.Requirement
	policy := cmp.Or(a.Policy, required.firstPolicy())
	if !a.Force && !required.allowsPolicy(policy) {
		return nil, fmt.Errorf("the order does not allow the certificate policy %s", policy)
	}
	c := &completion{}
	var err error
	c.StepUp, err = chooseStepUp(required.steps(), a)
	if err != nil {
		return nil, err
	}
	c.User.PersonalNumber = p.Number
	c.User.Name = p.Name()
	c.User.GivenName = p.GivenName
	c.User.Surname = p.Surname
	c.Device.UHI = base64.StdEncoding.EncodeToString(p.Digest("bankid-device")[:20])
	if valueOf(o.request.ReturnRisk) && a.Risk != control.None {
		c.Risk = cmp.Or(a.Risk, "low")
	}
	issued := now.UTC().AddDate(0, -1, 0)
	c.IssueDate = issued.Format(time.DateOnly) + "Z"
	c.Signature, c.OCSPResponse, err = s.bank.signApproval(approval{
		person: p, policy: policy, issued: issued, uhi: c.Device.UHI, at: now, signing: o.kind.signing(),
		visible: valueOf(o.request.Visible), hidden: valueOf(o.request.NonVisible),
	}, a.Tamper)
	return c, err
}

// chooseStepUp returns the extra check that the person passed: the one in the action, or else the first allowed
// one.
func chooseStepUp(allowed []string, a control.Action) (stepUp, error) {
	step := a.StepUp
	if len(allowed) > 0 {
		step = cmp.Or(step, allowed[0])
		if !a.Force && !slices.Contains(allowed, step) {
			return stepUp{}, fmt.Errorf("the order demands the step-up %s", strings.Join(allowed, " or "))
		}
	}
	if step != "" && !slices.Contains([]string{stepMRTD, stepFace, control.None}, step) {
		return stepUp{}, fmt.Errorf("step_up is %q: use mrtd, face or none", step)
	}
	return stepUp{MRTD: step == stepMRTD, Face: step == stepFace}, nil
}
