package request

import "portvakt/internal/oauth"

// readDPoPThumbprint reads dpop_jkt, which binds the authorization code to a DPoP key (RFC 9449, section 10).
func readDPoPThumbprint(src source, req *Request) error {
	req.DPoPThumbprint = src.Params["dpop_jkt"]
	if req.DPoPThumbprint != "" && !sha256Base64URL.MatchString(req.DPoPThumbprint) {
		return oauth.Errorf(oauth.InvalidRequest,
			"dpop_jkt must be a key's SHA-256 thumbprint in Base64url without padding, which is 43 characters")
	}
	return nil
}

// bindToDPoPKey binds a pushed request to the key of the DPoP proof that came with it.
// thumbprint is "" if there was no proof.
func (req *Request) bindToDPoPKey(thumbprint string) error {
	if thumbprint == "" {
		return nil
	}
	if req.DPoPThumbprint != "" && req.DPoPThumbprint != thumbprint {
		return oauth.Errorf(oauth.InvalidDPoPProof, "dpop_jkt is not the thumbprint of the DPoP proof's key")
	}
	req.DPoPThumbprint = thumbprint
	return nil
}
