package simulator

import (
	"cmp"
	"log/slog"

	"portvakt/internal/simulator/control"
)

// approvePending approves every pending order of a service, if Behaviour.ApproveAs is set. An order that names a
// person is approved as that person, and any other as the person in ApproveAs.
//
// An order that this person may not approve is made to fail, so that a test neither hangs nor logs in someone
// else.
func (s *Simulator) approvePending(service string) {
	person := s.env.Behaviour().ApproveAs
	// EAPI has no app: its result travels through the browser, so eapisim approves when it serves its login page.
	if person == "" || service == control.EAPI {
		return
	}
	for _, o := range s.orders(service, true) {
		action := control.Action{Do: control.Approve, Service: service, ID: o.ID, Person: cmp.Or(o.Person, person)}
		_, refusal := s.act(action)
		if refusal == nil {
			continue
		}
		// If a concurrent call has already ended the order, this action is refused too, and there is nothing to log.
		action.Do = control.Fail
		if _, err := s.act(action); err == nil {
			s.log.Warn("a login could not be approved, and has failed",
				slog.String("service", service), slog.String("person", action.Person), slog.Any("cause", refusal))
		}
	}
}
