package registration

import (
	"crypto/subtle"

	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
)

// Authenticate returns the caller that a bearer token stands for, or nil. A caller's own token works for all its
// requests. A client's registration access token works only if the request is about that client, whose id is clientID.
func Authenticate(callers clients.Callers, v *vault.Vault, token, clientID string) *clients.Caller {
	for _, caller := range callers {
		for _, hash := range caller.TokenHashes {
			if seal.Matches(hash, token) {
				return caller
			}
			if clientID != "" && subtle.ConstantTimeCompare([]byte(token), []byte(v.RegistrationToken(hash, clientID))) == 1 {
				return caller
			}
		}
	}
	return nil
}
