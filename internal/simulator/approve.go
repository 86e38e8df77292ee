package simulator

import (
	"cmp"
	"log/slog"

	"portvakt/internal/simulator/control"
)

// approvePending plays a person who answers every login at once, if the behaviour names one.
// A login that this person may not approve fails, so that a test neither hangs nor gets someone else.
func (s *Simulator) approvePending(service string) {
	person := s.rig.Behaviour().ApproveAs
	// EAPI approves on its own page, since its answer travels through the browser.
	if person == "" || service == control.EAPI {
		return
	}
	for _, o := range s.orders(service, true) {
		action := control.Action{Do: control.Approve, Service: service, ID: o.ID, Person: cmp.Or(o.Person, person)}
		_, refusal := s.act(action)
		if refusal == nil {
			continue
		}
		// This is refused too if a call beside this one has ended the login.
		action.Do = control.Fail
		if _, err := s.act(action); err == nil {
			s.log.Warn("a login could not be approved, and has failed",
				slog.String("service", service), slog.String("person", action.Person), slog.Any("cause", refusal))
		}
	}
}
