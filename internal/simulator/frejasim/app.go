package frejasim

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/rig"
)

const bindAction = "bindUserToTransaction"

// Orders lists the logins and signings of all services, newest first.
func (s *Server) Orders(pendingOnly bool) []control.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	var orders []control.Order
	for o := range s.orders.Newest(now) {
		if !pendingOnly || o.pending(now) {
			orders = append(orders, o.view(now))
		}
	}
	return orders
}

// Reset drops every login.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.orders = rig.Ledger[*order]{}
	clear(s.latest)
}

// Act plays the Freja app, or the passing of time.
func (s *Server) Act(a control.Action) (control.Order, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	o, ok := s.orders.Get(now, cmp.Or(a.ID, referenceIn(cmp.Or(a.QR, a.Link))))
	if !ok {
		return control.Order{}, control.ErrNoOrder
	}
	if !o.pending(now) && a.Do != control.Set && a.Do != control.Forget {
		return control.Order{}, fmt.Errorf("the login is already %s", o.status)
	}
	o.deviceIP = cmp.Or(a.DeviceIP, o.deviceIP)

	switch a.Do {
	case control.Open, control.Approve:
		if err := s.open(o, a); err != nil {
			return control.Order{}, err
		}
	case control.Decline:
		o.status = statusCanceled
	case control.Fail:
		o.status = cmp.Or(a.Status, statusRejected)
	case control.Set:
		o.status, o.errorCode = cmp.Or(a.Status, o.status), a.ErrorCode
	case control.Expire:
		o.status = statusExpired
	case control.Forget:
		o.status = statusExpired
		s.orders.Forget(o.ref)
	}
	return o.view(now), nil
}

// referenceIn reads a link as the app does, so an unescaped + is a space.
func referenceIn(link string) string {
	u, err := url.Parse(link)
	if err != nil {
		return ""
	}
	query := u.Query()
	custom := u.Scheme == "frejaeid" && u.Host == bindAction
	universal := u.Scheme == "https" && (u.Host == "app.prod.frejaeid.com" || u.Host == "app.test.frejaeid.com") &&
		u.Path == "/freja" && query.Get("action") == bindAction
	if !custom && !universal {
		return ""
	}
	return query.Get("transactionReference")
}

// open shows the order in a person's app, and approves it if the action says so.
func (s *Server) open(o *order, a control.Action) error {
	key := cmp.Or(a.Person, o.person, o.people[0].ID)
	p, err := o.people.Find(key)
	if err != nil {
		return fmt.Errorf("open the login: %w", err)
	}
	if err := o.admits(p); err != nil && !a.Force {
		return err
	}
	if !s.claim(o, p.ID) {
		return errors.New("the person already had a login, and both are rejected")
	}
	o.status = statusDelivered
	if a.Do == control.Open {
		return nil
	}

	released := o.release(p, s.rig.Now())
	signed := details{
		reference: o.reference(o.ref), Status: statusApproved,
		UserInfoType: o.request.UserInfoType, UserInfo: o.request.plainUserInfo(),
		Level: o.signedLevel(p), Attributes: released.signed(), Timestamp: s.rig.Now().UnixMilli(),
	}
	if o.signing {
		if a.Tamper, err = s.signer.addSignature(&signed, o.request, p, a.Tamper); err != nil {
			return err
		}
	}
	if o.details, err = s.signer.sign(signed, a.Tamper); err != nil {
		return err
	}
	o.status, o.attributes = statusApproved, released
	return nil
}
