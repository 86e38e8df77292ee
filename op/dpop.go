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

// recordProofUse stores the proof's jti, and fails if any replica has seen it before. Each key has its own set of jti
// values, so that nobody can use up another's.
func (p *Provider) recordProofUse(ctx context.Context, view *cluster.View, proof dpop.Proof) error {
	counter := view.Vault.CounterID("proof", proof.Thumbprint, proof.ID)
	hits, err := p.replica.Store.Count(ctx, counter, storage.At(time.Now()), storage.At(proof.RememberUntil))
	if err == nil && hits > 1 {
		return refuseProof("its jti has been used before; make a new proof for each request")
	}
	return err
}

// verifyDPoPKey verifies the request's DPoP proof and records it as used. It returns the thumbprint of the proof's key,
// or "" if there is no proof. Call it before the request has any effect, so that a replayed request can neither use up
// a grant nor have it revoked.
func (p *Provider) verifyDPoPKey(r *http.Request, c *clientRequest) (string, error) {
	proof, err := p.readProof(r, c.client, "")
	if err != nil || proof.Thumbprint == "" {
		return "", err
	}
	return proof.Thumbprint, p.recordProofUse(r.Context(), c.view, proof)
}

// requireDPoPKey verifies that the request has a DPoP proof by key, to which a token is bound, and records the proof as
// used. mismatch is the error code for a proof by another key.
func (p *Provider) requireDPoPKey(
	r *http.Request, view *cluster.View, client *clients.Client, key, accessToken string, mismatch oauth.Code,
) error {
	proof, err := p.readProof(r, client, accessToken)
	switch {
	case err != nil:
		return err
	case proof.Thumbprint == "":
		return oauth.Errorf(oauth.InvalidDPoPProof, "the token is bound to a key; send a proof by that key in the header DPoP")
	case proof.Thumbprint != key:
		return oauth.Errorf(mismatch, "the token is bound to another key than the DPoP proof's")
	}
	return p.recordProofUse(r.Context(), view, proof)
}

// limitRefusedProofs counts a public client's refused requests with a DPoP proof against rate_limit. Anyone can make such a
// proof, and each one adds a row to the database.
func (p *Provider) limitRefusedProofs(h clientHandler) clientHandler {
	return func(w http.ResponseWriter, r *http.Request, c *clientRequest) error {
		if !c.client.IsPublic() || !hasProof(r) {
			return h(w, r, c)
		}
		if p.starts.Exhausted(p.remoteAddress(r), proofHeader) {
			return oauth.Errorf(oauth.TemporarilyUnavailable,
				"too many requests with a DPoP proof were refused from this address; wait a minute").
				WithStatus(http.StatusTooManyRequests).WithSettingHint("rate_limit")
		}
		err := h(w, r, c)
		if oauthErr, refused := oauth.ErrorIn(err); refused && oauthErr.Status == http.StatusBadRequest {
			p.starts.Allow(p.remoteAddress(r), proofHeader)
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
