package grant

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"

	"portvakt/internal/seal"
	"portvakt/op/internal/login"
	"portvakt/storage"
)

// A token is the login's id, followed by its payload and a MAC in base64url:
//
//	refresh token: generation (4 bytes)                          [DPoP key (32)]  MAC (32)
//	access token:  generation (4 bytes)  scopes (4)  expiry (6)  [DPoP key (32)]  MAC (18)
//
// The four forms differ in length, which tells them apart.
const (
	refreshPayloadLength, refreshMACLength = 4, 32
	accessPayloadLength, accessMACLength   = 14, 18
	dpopKeyLength                          = sha256.Size

	// The first release's access token was the login's id and a secret. Its refresh token had a second secret after that.
	legacyAccessLength  = login.IDLength + seal.SecretLength
	legacyRefreshLength = legacyAccessLength + seal.SecretLength

	allScopes = 1<<32 - 1
)

// A payload is what a token says of itself.
type payload struct {
	generation uint32
	refresh    bool
	// Only an access token has these two. scopes has a bit for each scope that the login was granted.
	scopes  uint32
	expires storage.Millis
	// dpopKey is the thumbprint of the key that the token is bound to, or "".
	dpopKey string
	// rotatedLegacy marks a refresh token that the first release had already replaced. It is older than generation 0.
	rotatedLegacy bool
}

func encodeToken(family *login.Family, loginID string, p payload) string {
	raw := binary.BigEndian.AppendUint32(nil, p.generation)
	macLength := refreshMACLength
	if !p.refresh {
		macLength = accessMACLength
		raw = binary.BigEndian.AppendUint32(raw, p.scopes)
		expiry := binary.BigEndian.AppendUint64(nil, uint64(p.expires))
		raw = append(raw, expiry[2:]...)
	}
	raw, _ = base64.RawURLEncoding.AppendDecode(raw, []byte(p.dpopKey)) // a thumbprint always decodes
	mac := seal.Key(family.Key).MAC(loginID, string(raw))
	return loginID + seal.Text(append(raw, mac[:macLength]...))
}

// decodeToken is the inverse of encodeToken, for a token that is at least as long as an id. It reports whether the family gave it.
func decodeToken(family *login.Family, token string) (p payload, genuine bool) {
	if legacy := family.Legacy; legacy != nil {
		if seal.Matches(legacy.Access, token) {
			return payload{scopes: allScopes, expires: legacy.AccessExpires}, true
		}
		if len(token) == legacyRefreshLength && seal.Matches(legacy.Family, token[:legacyAccessLength]) {
			return payload{refresh: true, rotatedLegacy: !seal.Matches(legacy.Refresh, token)}, true
		}
	}
	loginID, encoded := token[:login.IDLength], token[login.IDLength:]
	raw, _ := base64.RawURLEncoding.DecodeString(encoded) // whatever is wrong shows when the token is encoded again
	var key []byte
	switch len(raw) {
	case refreshPayloadLength + refreshMACLength, refreshPayloadLength + dpopKeyLength + refreshMACLength:
		p.refresh = true
		key = raw[refreshPayloadLength : len(raw)-refreshMACLength]
	case accessPayloadLength + accessMACLength, accessPayloadLength + dpopKeyLength + accessMACLength:
		p.scopes = binary.BigEndian.Uint32(raw[4:8])
		p.expires = storage.Millis(binary.BigEndian.Uint64(append([]byte{0, 0}, raw[8:accessPayloadLength]...)))
		key = raw[accessPayloadLength : len(raw)-accessMACLength]
	default:
		return p, false
	}
	p.generation = binary.BigEndian.Uint32(raw)
	p.dpopKey = seal.Text(key)
	isAuthentic := hmac.Equal([]byte(encodeToken(family, loginID, p)), []byte(token))
	return p, isAuthentic && p.generation <= family.Generation
}
