package simulator

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"portvakt/internal/simulator/control"
)

// errInvalid marks a request to the control API that is malformed, whatever state the orders are in.
var errInvalid = errors.New("invalid request")

// orders lists the orders of a service, newest first. If service is empty, it lists those of every service.
func (s *Simulator) orders(service string, pendingOnly bool) []control.Order {
	all := []control.Order{}
	for name, list := range map[string]func(bool) []control.Order{
		control.BankID:   s.bankID.Orders,
		control.EAPI:     s.eapi.Orders,
		control.Freja:    s.freja.Orders,
		control.Signicat: s.signicat.Orders,
	} {
		if service == "" || service == name {
			all = append(all, list(pendingOnly)...)
		}
	}
	slices.SortStableFunc(all, func(a, b control.Order) int { return b.Created.Compare(a.Created) })
	return all
}

// act passes an action to the service that has the selected order, and returns the order as it is afterwards.
// EAPI orders cannot be acted on, because EAPI's result travels through the browser.
func (s *Simulator) act(a control.Action) (control.Order, error) {
	if err := s.checkAction(a); err != nil {
		return control.Order{}, fmt.Errorf("%w: %w", errInvalid, err)
	}
	if a.ID == "" && a.QR == "" && a.Link == "" {
		a.ID = s.newestOrderID(a)
	}
	for name, act := range map[string]func(control.Action) (control.Order, error){
		control.BankID: s.bankID.Act, control.Freja: s.freja.Act, control.Signicat: s.signicat.Act,
	} {
		if a.Service != "" && a.Service != name {
			continue
		}
		if order, err := act(a); !errors.Is(err, control.ErrNoOrder) {
			return order, err
		}
	}
	if a.QR != "" || a.Link != "" {
		return control.Order{}, fmt.Errorf("%w: the link or QR text is unknown, malformed or wrongly escaped", control.ErrNoOrder)
	}
	return control.Order{}, control.ErrNoOrder
}

// newestOrderID returns the ID of the newest pending order that the action may select, or "" if there is none.
func (s *Simulator) newestOrderID(a control.Action) string {
	p, _ := s.env.People.Find(a.Person) // checkAction has found the person, if one is needed.
	for _, o := range s.orders(a.Service, true) {
		if o.Service != control.EAPI && (a.Newest || o.Person == p.ID) {
			return o.ID
		}
	}
	return ""
}

// checkAction returns an error if the action is malformed. It does not look at any order.
func (s *Simulator) checkAction(a control.Action) error {
	switch a.Do {
	case control.Open, control.Approve, control.Decline, control.Fail, control.Set, control.Expire, control.Forget:
	default:
		return fmt.Errorf("do is %q: use open, approve, decline, fail, set, expire or forget", a.Do)
	}
	selectors := 0
	for _, given := range []bool{a.ID != "", a.QR != "", a.Link != "", a.Newest} {
		if given {
			selectors++
		}
	}
	if selectors > 1 || (selectors == 0 && a.Person == "") {
		return errors.New("select the order by one of id, qr, link and newest, or by person alone")
	}
	if a.Person != "" {
		if _, err := s.env.People.Find(a.Person); err != nil {
			return fmt.Errorf("person: %w", err)
		}
	}
	if a.DeviceIP != "" {
		if _, err := netip.ParseAddr(a.DeviceIP); err != nil {
			return fmt.Errorf("device_ip: %w", err)
		}
	}
	return nil
}
