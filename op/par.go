package op

import (
	"net/http"

	"portvakt/op/internal/request"
)

func (p *Provider) par(w http.ResponseWriter, r *http.Request, c *call) error {
	// Anyone can push as a public client, and each push is a row.
	if c.client.IsPublic() {
		if err := p.countStart(r); err != nil {
			return err
		}
	}
	key, err := p.provenKey(r, c)
	if err != nil {
		return err
	}
	uri, err := p.reader(c.view, c.client).Push(r.Context(), c.params, key)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusCreated, struct {
		RequestURI string `json:"request_uri"`
		ExpiresIn  int    `json:"expires_in"`
	}{uri, int(request.PushedLifetime.Seconds())})
}
