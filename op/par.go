package op

import (
	"net/http"

	"portvakt/op/internal/request"
)

// par serves pushed authorization requests (RFC 9126).
func (p *Provider) par(w http.ResponseWriter, r *http.Request, c *clientRequest) error {
	// Anyone can push as a public client, and each push is a row.
	if c.client.IsPublic() {
		if err := p.limitStarts(r); err != nil {
			return err
		}
	}
	key, err := p.verifyDPoPKey(r, c)
	if err != nil {
		return err
	}
	uri, err := p.requestReader(c.view, c.client).Push(r.Context(), c.params, key)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusCreated, struct {
		RequestURI string `json:"request_uri"`
		ExpiresIn  int    `json:"expires_in"`
	}{uri, int(request.PushedLifetime.Seconds())})
}
