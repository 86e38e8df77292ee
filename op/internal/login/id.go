package login

import (
	"crypto/rand"
	"encoding/base64"

	"portvakt/internal/seal"
)

// IDLength is the length of a login's id, with which its code and tokens begin. The id is no secret.
const IDLength = 22

func newID() string {
	id := make([]byte, 16)
	rand.Read(id)
	return seal.Text(id)
}

// resumableID is the id of the login that one browser begins by a request that works only once.
func resumableID(clientID, browserSecret, once string) string {
	return seal.Text(seal.Hash("resume", clientID, browserSecret, once)[:16])
}

// ID names the login to Load.
func (l *Login) ID() string { return l.Row.ID }

// Reference names the login in URLs. It holds the client's id too, so that a login that is long gone can lead back there.
func (l *Login) Reference() string { return l.Row.ID + seal.Text([]byte(l.Client.ID)) }

// ParseReference is the inverse of Reference. Anyone can write a reference, so its client only says where to link.
func ParseReference(reference string) (id, clientID string) {
	if len(reference) < IDLength {
		return "", ""
	}
	client, _ := base64.RawURLEncoding.DecodeString(reference[IDLength:])
	return reference[:IDLength], string(client)
}

// IDIn returns the id of the login that a code or a token belongs to.
func IDIn(text string) string { return text[:min(len(text), IDLength)] }

// IsURLSafe reports whether text has only the characters of base64url, as ids, codes and tokens do.
func IsURLSafe(text string) bool {
	for _, c := range []byte(text) {
		isLetter := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
		isDigit := '0' <= c && c <= '9'
		if !isLetter && !isDigit && c != '-' && c != '_' {
			return false
		}
	}
	return true
}
