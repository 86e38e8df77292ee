package op

import (
	"context"
	"net/http"
	"time"

	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
)

// backchannel starts a login without a browser (CIBA, in poll mode).
func (p *Provider) backchannel(w http.ResponseWriter, r *http.Request, c *call) error {
	done, err := p.letOn(w)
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
	p.awaitPoll(id)
	return writeJSON(w, http.StatusOK, struct {
		ID        string `json:"auth_req_id"`
		ExpiresIn int    `json:"expires_in"`
		Interval  int    `json:"interval"`
	}{id, int(req.Wait.Seconds()), int(login.PollInterval.Seconds())})
}

// collect answers a poll for a backchannel login.
func (p *Provider) collect(ctx context.Context, c *call, key string) (*login.Tokens, error) {
	id := c.params["auth_req_id"]
	tokens, err := p.logins.Collect(ctx, c.view, c.client, id, key)
	if fault, ok := oauth.ErrorIn(err); ok && fault.Code == oauth.AuthorizationPending {
		p.awaitPoll(id)
	}
	return tokens, err
}

// awaitPoll counts a backchannel login among the crowd until its client may ask again.
func (p *Provider) awaitPoll(id string) {
	time.AfterFunc(login.PollInterval, p.crowd.Ask(id, 0))
}
