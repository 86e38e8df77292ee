package op

import (
	"context"
	"net/http"
	"time"

	"portvakt/internal/oauth"
	"portvakt/op/internal/grant"
)

// backchannel starts a login without a browser (CIBA, in poll mode).
func (p *Provider) backchannel(w http.ResponseWriter, r *http.Request, c *call) error {
	done, err := p.admitRetry(w)
	if err != nil {
		return err
	}
	defer done()
	req, err := p.reader(c.view, c.client).FromBackchannel(r.Context(), c.params)
	if err != nil {
		return err
	}
	id, err := p.grants.StartBackchannel(r.Context(), c.view, c.client, req, p.site.Language(req.UILocales, "sv"))
	if err != nil {
		return err
	}
	p.awaitPoll(id)
	return writeJSON(w, http.StatusOK, struct {
		ID        string `json:"auth_req_id"`
		ExpiresIn int    `json:"expires_in"`
		Interval  int    `json:"interval"`
	}{id, int(req.Wait.Seconds()), int(grant.PollInterval.Seconds())})
}

// pollBackchannel answers a poll for a backchannel login.
func (p *Provider) pollBackchannel(ctx context.Context, c *call, key string) (*grant.Tokens, error) {
	id := c.params["auth_req_id"]
	tokens, err := p.grants.PollBackchannel(ctx, c.caller(key), id)
	if fault, ok := oauth.ErrorIn(err); ok && fault.Code == oauth.AuthorizationPending {
		p.awaitPoll(id)
	}
	return tokens, err
}

// awaitPoll counts a backchannel login among the crowd until its client may ask again.
func (p *Provider) awaitPoll(id string) {
	time.AfterFunc(grant.PollInterval, p.admission.Ask(id, 0))
}
