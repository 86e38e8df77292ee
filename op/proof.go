package op

import (
	"context"
	"net/http"
	"strings"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/dpop"
	"portvakt/storage"
)

const (
	proofHeader = "DPoP"
	// The schemes of Authorization, which are also the values of token_type.
	bearerScheme, dpopScheme = "Bearer", "DPoP"
)

func hasProof(r *http.Request) bool { return len(r.Header.Values(proofHeader)) > 0 }

func refuseProof(why any) *oauth.Error {
	return oauth.Errorf(oauth.InvalidDPoPProof, "the DPoP proof is refused: %v", why)
}

// readProof verifies the request's DPoP proof. Without one it returns the zero Proof.
func (p *Provider) readProof(r *http.Request, client *clients.Client, accessToken string) (dpop.Proof, error) {
	if !hasProof(r) {
		return dpop.Proof{}, nil
	}
	if len(r.Header.Values(proofHeader)) > 1 {
		return dpop.Proof{}, refuseProof("the request has several")
	}
	// The address is the issuer's, whatever Host a proxy passes on.
	address := p.config.URL + strings.TrimPrefix(r.URL.Path, p.config.Path)
	target := dpop.Target{Method: r.Method, URL: address, AccessToken: accessToken, Algorithms: client.Algorithms()}
	proof, err := dpop.Verify(r.Header.Get(proofHeader), target, time.Now())
	if err != nil {
		return proof, refuseProof(err)
	}
	return proof, nil
}

// spendProof fails if any replica has seen the proof. A jti counts per key, so that nobody can use up another's.
func (p *Provider) spendProof(ctx context.Context, view *cluster.View, proof dpop.Proof) error {
	hits, err := p.replica.Store.Count(ctx, view.Vault.CounterID("proof", proof.Thumbprint, proof.ID), storage.At(time.Now()), storage.At(proof.RememberUntil))
	if err == nil && hits > 1 {
		return refuseProof("its jti has been used before; make a new proof for each request")
	}
	return err
}

// provenKey spends the proof of a client's call, and returns its key's thumbprint, or "" if there is no proof.
// It comes before the call has any effect, so that a copy of a request can neither spend nor revoke.
func (p *Provider) provenKey(r *http.Request, c *call) (string, error) {
	proof, err := p.readProof(r, c.client, "")
	if err != nil || proof.Thumbprint == "" {
		return "", err
	}
	return proof.Thumbprint, p.spendProof(r.Context(), c.view, proof)
}

// requireKey spends the request's proof, which must be by the key that a token is bound to. mismatch is the code if it is not.
func (p *Provider) requireKey(r *http.Request, view *cluster.View, client *clients.Client, key, accessToken string, mismatch oauth.Code) error {
	proof, err := p.readProof(r, client, accessToken)
	switch {
	case err != nil:
		return err
	case proof.Thumbprint == "":
		return oauth.Errorf(oauth.InvalidDPoPProof, "the token is bound to a key; send a proof by that key in the header DPoP")
	case proof.Thumbprint != key:
		return oauth.Errorf(mismatch, "the token is bound to another key than the DPoP proof's")
	}
	return p.spendProof(r.Context(), view, proof)
}

// limitingProofs counts a public client's refused proofs against rate_limit, since anyone can make one and each is a row.
func (p *Provider) limitingProofs(h func(http.ResponseWriter, *http.Request, *call) error) func(http.ResponseWriter, *http.Request, *call) error {
	return func(w http.ResponseWriter, r *http.Request, c *call) error {
		if !c.client.IsPublic() || !hasProof(r) {
			return h(w, r, c)
		}
		if p.starts.Exhausted(p.address(r), proofHeader) {
			return oauth.Errorf(oauth.TemporarilyUnavailable, "too many requests with a DPoP proof were refused from this address; wait a minute").
				WithStatus(http.StatusTooManyRequests).WithSettingHint("rate_limit")
		}
		err := h(w, r, c)
		if fault, refused := oauth.ErrorIn(err); refused && fault.Status == http.StatusBadRequest {
			p.starts.Allow(p.address(r), proofHeader)
		}
		return err
	}
}

// tokenType names the scheme of an access token that is bound to key, which may be "".
func tokenType(key string) string {
	if key != "" {
		return dpopScheme
	}
	return bearerScheme
}
