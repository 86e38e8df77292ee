package op

import (
	"net/http"

	"portvakt/internal/oauth"
)

const capacitySetting = "capacity"

// AdmissionStats returns how many people this replica is serving, and how many logins it has refused for lack of
// capacity since it started.
func (p *Provider) AdmissionStats() (people, refused int) { return p.admission.Stats() }

// Crowd is the earlier name of AdmissionStats.
//
// Deprecated: Use AdmissionStats.
func (p *Provider) Crowd() (people, turnedAway int) { return p.AdmissionStats() }

// admitNew counts the start of a new login until done is called, or refuses it if the replica is full.
func (p *Provider) admitNew(w http.ResponseWriter) (done func(), err error) {
	done = p.admission.AdmitNew()
	if done == nil {
		return nil, tooBusy(w)
	}
	return done, nil
}

// requireCapacity refuses a request at a full replica before h can use up its single-use credentials, such as a client
// assertion. It reserves no capacity, because the sender has not authenticated yet.
func (p *Provider) requireCapacity(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		done, err := p.admitNew(w)
		if err != nil {
			return err
		}
		done()
		return h(w, r)
	}
}

// admitRetry is like admitNew, with a higher limit. It is for a login that has already passed admitNew.
func (p *Provider) admitRetry(w http.ResponseWriter) (done func(), err error) {
	done = p.admission.AdmitRetry()
	if done == nil {
		return nil, tooBusy(w)
	}
	return done, nil
}

func tooBusy(w http.ResponseWriter) error {
	// An idle connection takes memory too, and there is no limit to how many people may be refused.
	w.Header().Set("Connection", "close")
	return oauth.Errorf(oauth.TemporarilyUnavailable, "too many people are logging in just now; try again shortly").
		WithSettingHint(capacitySetting)
}

// pageIsWaiting tells the order's watcher that a page is asking about it, and counts the login against the replica's
// capacity.
func (p *Provider) pageIsWaiting(v *loginRequest) error {
	answered := p.admission.StatusRequest(v.ID(), v.loadTime)
	defer answered()
	return v.PageIsWaiting(v.r.Context())
}
