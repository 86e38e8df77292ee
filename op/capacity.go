package op

import (
	"net/http"

	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
)

const capacitySetting = "capacity"

// Crowd returns how many people this replica is serving, and how many it has turned away since it started.
func (p *Provider) Crowd() (people, turnedAway int) { return p.crowd.Figures() }

// letIn counts the start of a new login until done is called, or refuses it if the replica is full.
func (p *Provider) letIn(w http.ResponseWriter) (done func(), err error) {
	if done = p.crowd.Enter(); done == nil {
		return nil, tooBusy(w)
	}
	return done, nil
}

// letOn is letIn for another attempt in a login that is under way.
func (p *Provider) letOn(w http.ResponseWriter) (done func(), err error) {
	if done = p.crowd.Proceed(); done == nil {
		return nil, tooBusy(w)
	}
	return done, nil
}

func tooBusy(w http.ResponseWriter) error {
	// An idle connection takes memory too, and there is no end to the newcomers.
	w.Header().Set("Connection", "close")
	return oauth.Errorf(oauth.TemporarilyUnavailable, "too many people are logging in just now; try again shortly").Mend(capacitySetting)
}

// poll asks how a waiting login stands, and counts its person among the crowd.
func (p *Provider) poll(v *visit) (login.Status, error) {
	defer p.crowd.Ask(v.ID(), v.loadTime)()
	return v.Poll(v.r.Context())
}
