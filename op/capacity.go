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

// ifRoom refuses a newcomer before h can spend their credentials. It holds no place, since anyone can come this far.
func (p *Provider) ifRoom(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		done, err := p.letIn(w)
		if err != nil {
			return err
		}
		done()
		return h(w, r)
	}
}

// letOn is letIn for someone who has been let in already.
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
