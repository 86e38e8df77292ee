package vault

import "portvakt/internal/seal"

// RegistrationToken returns a client's registration access token (RFC 7592). It is derived from the token of the caller
// that registered the client, so it need not be stored, and ends when that token does.
func (v *Vault) RegistrationToken(callerTokenHash []byte, clientID string) string {
	return seal.Text(v.subject.MAC("registration", string(callerTokenHash), clientID))
}
