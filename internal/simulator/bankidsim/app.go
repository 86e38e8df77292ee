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
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/rig"
)

// otherDeviceIP is the app's address when it is not on the browser's device.
const otherDeviceIP = "192.0.2.10"

// Orders lists the orders, newest first.
func (s *Server) Orders(pendingOnly bool) []control.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	var orders []control.Order
	for o := range s.orders.Newest(now) {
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
	s.orders = rig.Ledger[*order]{}
	clear(s.latest)
}

// Act plays the BankID app, or the passing of time.
func (s *Server) Act(a control.Action) (control.Order, error) {
	s.mu.Lock()
	now := s.rig.Now()
	o, ok := s.orders.Get(now, keyFor(a))
	s.mu.Unlock()
	if !ok {
		return control.Order{}, control.ErrNoOrder
	}
	if a.Do == control.Approve {
		s.bank.keys() // The first call is slow, and must hold up no other order.
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.apply(o, a, now); err != nil {
		return control.Order{}, err
	}
	return s.view(o, now), nil
}

func (s *Server) apply(o *order, a control.Action, now time.Time) error {
	if !o.pending(now) && a.Do != control.Set && a.Do != control.Forget {
		return fmt.Errorf("the order is already %s", strings.TrimSpace(o.status+" "+o.hint))
	}
	if a.QR != "" {
		if err := o.checkFrame(a.QR, now, cmp.Or(s.rig.Behaviour().QRSeconds, defaultQRSeconds)); err != nil {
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
		_, hint := o.limit()
		o.fail(hint, now)
	case control.Forget:
		if o.pending(now) {
			o.fail(hintExpired, now)
		}
		o.gone = true
	}
	return nil
}

// set takes any status that is not final for a pending one.
func (o *order) set(a control.Action, now time.Time) {
	o.status, o.hint, o.collectError = cmp.Or(a.Status, o.status), cmp.Or(a.HintCode, o.hint), a.ErrorCode
	if o.status == statusFailed || o.status == statusComplete {
		o.ended = cmp.Or(o.ended, now)
	} else if o.hint != hintOutstanding && o.hint != hintNoClient {
		o.opened = cmp.Or(o.opened, now)
	}
}

// open shows the order in a person's app, and approves it if the action says so.
func (s *Server) open(o *order, a control.Action, now time.Time) error {
	p, err := s.answerer(o, a)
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
		if result, err = s.complete(o, a, p, now); err != nil {
			return err
		}
		result.Device.IPAddress = deviceIP
	}
	if !s.claim(o, p.Number, now) {
		return errors.New("the person already had an order, and both are cancelled")
	}
	o.number, o.deviceIP, o.opened = p.Number, deviceIP, cmp.Or(o.opened, now)
	o.hint = o.openedHint()
	if result != nil {
		o.end(statusComplete, "", now)
		o.completion = result
	}
	return nil
}

func (s *Server) answerer(o *order, a control.Action) (people.Person, error) {
	if a.Person == "" {
		if candidates := s.candidates(o); len(candidates) > 0 {
			return candidates[0], nil
		}
		return people.Person{}, errors.New("no test person can answer the order")
	}
	p, err := s.rig.People.Find(a.Person)
	if err == nil && !a.Force {
		err = o.admits(p)
	}
	return p, err
}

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

func (s *Server) complete(o *order, a control.Action, p people.Person, now time.Time) (*completion, error) {
	demand := o.request.Requirement
	policy := cmp.Or(a.Policy, demand.firstPolicy())
	if !a.Force && !demand.allowsPolicy(policy) {
		return nil, fmt.Errorf("the order does not allow the certificate policy %s", policy)
	}
	c := &completion{}
	var err error
	if c.StepUp, err = stepTaken(demand.steps(), a); err != nil {
		return nil, err
	}
	c.User.PersonalNumber, c.User.Name, c.User.GivenName, c.User.Surname = p.Number, p.Name(), p.GivenName, p.Surname
	c.Device.UHI = base64.StdEncoding.EncodeToString(p.Digest("bankid-device")[:20])
	if valueOf(o.request.ReturnRisk) && a.Risk != control.None {
		c.Risk = cmp.Or(a.Risk, "low")
	}
	issued := now.UTC().AddDate(0, -1, 0)
	c.IssueDate = issued.Format(time.DateOnly) + "Z"
	c.Signature, c.OCSPResponse, err = s.bank.attest(statement{
		person: p, policy: policy, issued: issued, uhi: c.Device.UHI, at: now, signing: o.kind.signing(),
		visible: valueOf(o.request.Visible), hidden: valueOf(o.request.NonVisible),
	}, a.Tamper)
	return c, err
}

func stepTaken(allowed []string, a control.Action) (stepUp, error) {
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
