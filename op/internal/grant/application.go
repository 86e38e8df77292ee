package grant

import (
	"bytes"
	"slices"

	"portvakt/internal/clients"
	"portvakt/internal/seal"
)

// An operator can give the id of a client in the configuration file to another application. That
// application must not inherit the first one's tokens and sessions, so each of those notes what it was made for.

const fingerprintLength = 8

// CredentialFingerprint identifies the client's newest credential.
func CredentialFingerprint(c *clients.Client) []byte { return fingerprints(c)[0] }

// fingerprints has one entry for each credential of a client, the newest first.
// A public client has no credential, and is known by its site.
func fingerprints(c *clients.Client) [][]byte {
	var all [][]byte
	for _, secret := range c.Secrets {
		all = append(all, secret.Hash[:fingerprintLength])
	}
	if c.AuthMethod == clients.PrivateKeyJWT {
		all = append(all, seal.Hash(string(c.JWKS), c.JWKSURI)[:fingerprintLength])
	}
	if all == nil {
		all = append(all, seal.Hash(c.HomeURL())[:fingerprintLength])
	}
	return all
}

// IsSameApplication is false for a client in the file that has neither the redirect URI
// nor the credential that a grant or a session was made for.
func IsSameApplication(c *clients.Client, redirectURI string, fingerprint []byte) bool {
	if !c.InFile || fingerprint == nil || c.AllowsRedirect(redirectURI) {
		return true
	}
	return slices.ContainsFunc(fingerprints(c), func(known []byte) bool { return bytes.Equal(known, fingerprint) })
}
