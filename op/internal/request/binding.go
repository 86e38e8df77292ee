package request

import "portvakt/internal/oauth"

// readBinding reads the key that the code is for (RFC 9449, section 10).
func readBinding(src source, req *Request) error {
	if req.Key = src.Params["dpop_jkt"]; req.Key != "" && !sha256Text.MatchString(req.Key) {
		return oauth.Errorf(oauth.InvalidRequest, "dpop_jkt must be a key's SHA-256 thumbprint in Base64url without padding, which is 43 characters")
	}
	return nil
}

// bindTo takes the key of the proof that came with a pushed request, or "".
func (req *Request) bindTo(proven string) error {
	if proven == "" {
		return nil
	}
	if req.Key != "" && req.Key != proven {
		return oauth.Errorf(oauth.InvalidDPoPProof, "dpop_jkt is not the thumbprint of the DPoP proof's key")
	}
	req.Key = proven
	return nil
}
