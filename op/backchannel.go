package op

import (
	"context"
	"net/http"
	"time"

	"portvakt/internal/oauth"
	"portvakt/op/internal/grant"
	"portvakt/op/internal/login"
)

// backchannel starts a login without a browser (CIBA, in poll mode).
func (p *Provider) backchannel(w http.ResponseWriter, r *http.Request, c *clientRequest) error {
	done, err := p.admitRetry(w)
	if err != nil {
		return err
	}
	defer done()
	req, err := p.requestReader(c.view, c.client).FromBackchannel(r.Context(), c.params)
	if err != nil {
		return err
	}
	id, err := p.grants.StartBackchannel(r.Context(), c.view, c.client, req, p.site.Language(req.UILocales, "sv"))
	if err != nil {
		return err
	}
	p.countUntilNextPoll(id)
	p.watchers.AwaitFirstPoll(login.IDIn(id))
	return writeJSON(w, http.StatusOK, struct {
		ID        string `json:"auth_req_id"`
		ExpiresIn int    `json:"expires_in"`
		Interval  int    `json:"interval"`
	}{id, int(req.Wait.Seconds()), int(grant.PollInterval.Seconds())})
}

// pollBackchannel answers a token request with the CIBA grant.
func (p *Provider) pollBackchannel(ctx context.Context, by grant.Caller, id string) (*grant.Tokens, error) {
	tokens, err := p.grants.PollBackchannel(ctx, by, id)
	if oauthErr, ok := oauth.ErrorIn(err); ok && oauthErr.Code == oauth.AuthorizationPending {
		p.countUntilNextPoll(id)
	}
	return tokens, err
}

// countUntilNextPoll counts a backchannel login against the replica's capacity until its client may poll again.
func (p *Provider) countUntilNextPoll(id string) {
	time.AfterFunc(grant.PollInterval, p.admission.StatusRequest(id, 0))
}
