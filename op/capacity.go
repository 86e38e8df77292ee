package op

import (
	"net/http"

	"portvakt/internal/oauth"
)

const capacitySetting = "capacity"

// Crowd returns how many people this replica is serving, and how many it has turned away since it started.
func (p *Provider) Crowd() (people, turnedAway int) { return p.admission.Figures() }

// admitNew counts the start of a new login until done is called, or refuses it if the replica is full.
func (p *Provider) admitNew(w http.ResponseWriter) (done func(), err error) {
	if done = p.admission.Enter(); done == nil {
		return nil, tooBusy(w)
	}
	return done, nil
}

// ifRoom refuses a newcomer before h can spend their credentials. It holds no place, since anyone can come this far.
func (p *Provider) ifRoom(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		done, err := p.admitNew(w)
		if err != nil {
			return err
		}
		done()
		return h(w, r)
	}
}

// admitRetry is admitNew for someone who has been let in already.
func (p *Provider) admitRetry(w http.ResponseWriter) (done func(), err error) {
	if done = p.admission.Proceed(); done == nil {
		return nil, tooBusy(w)
	}
	return done, nil
}

func tooBusy(w http.ResponseWriter) error {
	// An idle connection takes memory too, and there is no end to the newcomers.
	w.Header().Set("Connection", "close")
	return oauth.Errorf(oauth.TemporarilyUnavailable, "too many people are logging in just now; try again shortly").WithSettingHint(capacitySetting)
}

// pageIsWaiting tells the watcher that a page is asking about a waiting login, and counts its person as served.
func (p *Provider) pageIsWaiting(v *visit) error {
	answered := p.admission.Ask(v.ID(), v.loadTime)
	defer answered()
	return v.PageIsWaiting(v.r.Context())
}
