package grant

import (
	"bytes"
	"crypto"
	"encoding/json"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/clients"
	"portvakt/internal/seal"
)

// An operator can give the id of a client in the configuration file to another application. That
// application must not inherit the first one's tokens and sessions, so each of those notes what it was made for.

const fingerprintLength = 8

// CredentialFingerprint identifies the client's credentials. It is a fingerprint of each, one after the other.
func CredentialFingerprint(c *clients.Client) []byte { return bytes.Join(fingerprints(c), nil) }

// fingerprints has one entry for each credential of a client. A public client has no credential, and is known by its site.
func fingerprints(c *clients.Client) [][]byte {
	var all [][]byte
	for _, secret := range c.Secrets {
		all = append(all, secret.Hash[:fingerprintLength])
	}
	if c.AuthMethod == clients.PrivateKeyJWT {
		all = append(all, seal.Hash(string(c.JWKS), c.JWKSURI)[:fingerprintLength])
	}
	// A client without a redirect URI has only its keys to be known by, so adding one must not make it another application.
	if c.InFile && len(c.RedirectURIs) == 0 {
		all = append(all, keyFingerprints(c.JWKS)...)
	}
	if all == nil {
		all = append(all, seal.Hash(c.HomeURL())[:fingerprintLength])
	}
	return all
}

func keyFingerprints(jwks json.RawMessage) [][]byte {
	var set struct{ Keys []json.RawMessage }
	_ = json.Unmarshal(jwks, &set) // a client without keys of its own has none
	var all [][]byte
	for _, text := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) != nil {
			continue
		}
		if thumbprint, err := key.Thumbprint(crypto.SHA256); err == nil {
			all = append(all, thumbprint[:fingerprintLength])
		}
	}
	return all
}

// IsSameApplication is false for a client in the file that has neither the redirect URI
// nor any of the credentials that a grant or a session was made for.
func IsSameApplication(c *clients.Client, redirectURI string, fingerprint []byte) bool {
	if !c.InFile || fingerprint == nil || c.AllowsRedirect(redirectURI) {
		return true
	}
	present := fingerprints(c)
	for earlier := range slices.Chunk(fingerprint, fingerprintLength) {
		if slices.ContainsFunc(present, func(known []byte) bool { return bytes.Equal(known, earlier) }) {
			return true
		}
	}
	return false
}
