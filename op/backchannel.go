package op

import (
	"net/http"

	"portvakt/op/internal/login"
)

// backchannel starts a login without a browser (CIBA, in poll mode).
func (p *Provider) backchannel(w http.ResponseWriter, r *http.Request, c *call) error {
	done, err := p.letIn(w)
	if err != nil {
		return err
	}
	defer done()
	req, err := p.reader(c.view, c.client).FromBackchannel(r.Context(), c.params)
	if err != nil {
		return err
	}
	id, err := p.logins.Push(r.Context(), c.view, c.client, req, p.site.Language(req.UILocales, "sv"))
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct {
		ID        string `json:"auth_req_id"`
		ExpiresIn int    `json:"expires_in"`
		Interval  int    `json:"interval"`
	}{id, int(req.Wait.Seconds()), int(login.PollInterval.Seconds())})
}
