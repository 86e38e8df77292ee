package frejasim

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/expiring"
)

const bindAction = "bindUserToTransaction"

// Orders lists the logins and signings of all services, and then the offers of Organisation IDs, each newest first.
func (s *Server) Orders(pendingOnly bool) []control.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	var orders []control.Order
	for o := range s.orders.NewestFirst(now) {
		if !pendingOnly || o.pending(now) {
			orders = append(orders, o.view(now))
		}
	}
	for o := range s.offers.NewestFirst(now) {
		if !pendingOnly || o.pending(now) {
			orders = append(orders, s.viewOffer(o))
		}
	}
	return orders
}

// Reset drops every login and offer, and undoes every change to Organisation IDs.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.orders = expiring.Store[*order]{}
	s.offers = expiring.Store[*offer]{}
	s.orgIDs.reset()
	clear(s.latest)
}

// Act applies an action to the order that it selects, as the Freja app or the passing of time would. It returns
// control.ErrNoOrder if there is no such order.
func (s *Server) Act(a control.Action) (control.Order, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	if offer, ok := s.offers.Get(now, a.ID); ok {
		return s.actOnOffer(offer, a)
	}
	o, ok := s.orders.Get(now, cmp.Or(a.ID, referenceIn(cmp.Or(a.QR, a.Link))))
	if !ok {
		return control.Order{}, control.ErrNoOrder
	}
	worksAfterEnd := a.Do == control.Forget || (a.Do == control.Set && !a.IfPending)
	if !o.pending(now) && !worksAfterEnd {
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
		o.status = cmp.Or(a.Status, o.status)
		o.errorCode = a.ErrorCode
	case control.Expire:
		o.status = statusExpired
	case control.Forget:
		o.status = statusExpired
		s.orders.Expire(o.ref)
	}
	return o.view(now), nil
}

// referenceIn returns the transaction reference in an app link, or "" if it is not one. It parses the link as
// the app does, so an unescaped + becomes a space.
func referenceIn(link string) string {
	u, err := url.Parse(link)
	if err != nil {
		return ""
	}
	query := u.Query()
	custom := u.Scheme == "frejaeid" && u.Host == bindAction
	appHost := u.Host == "app.prod.frejaeid.com" || u.Host == "app.test.frejaeid.com"
	bindsUser := u.Path == "/freja" && query.Get("action") == bindAction
	universal := u.Scheme == "https" && appHost && bindsUser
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
	if err := o.checkPerson(p); err != nil && !a.Force {
		return err
	}
	if !s.assignToPerson(o, p.ID) {
		return errors.New("the person already had a login, and both are rejected")
	}
	o.status = statusDelivered
	if a.Do == control.Open {
		return nil
	}

	attrs := o.attributesFor(p, s.env.Now())
	signed := details{
		reference: o.reference(o.ref), Status: statusApproved,
		UserInfoType: o.request.UserInfoType, UserInfo: o.request.plainUserInfo(),
		Level: o.signedLevel(p), Attributes: attrs.forDetails(), Timestamp: s.env.Now().UnixMilli(),
	}
	if o.signing {
		a.Tamper, err = s.signer.addSignature(&signed, o.request, p, a.Tamper)
		if err != nil {
			return err
		}
	}
	o.details, err = s.signer.sign(signed, a.Tamper)
	if err != nil {
		return err
	}
	o.status = statusApproved
	o.attributes = attrs
	return nil
}
