package login

import (
	"crypto/rand"
	"encoding/base64"

	"portvakt/internal/seal"
)

// idLength is the length of a login's id, with which its code and tokens begin. The id is no secret.
const idLength = 22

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
func (l *Login) ID() string { return l.row.ID }

// Reference names the login in URLs. It holds the client's id too, so that a login that is long gone can lead back there.
func (l *Login) Reference() string { return l.row.ID + seal.Text([]byte(l.Client.ID)) }

// ParseReference is the inverse of Reference. Anyone can write a reference, so its client only says where to link.
func ParseReference(reference string) (id, clientID string) {
	if len(reference) < idLength {
		return "", ""
	}
	client, _ := base64.RawURLEncoding.DecodeString(reference[idLength:])
	return reference[:idLength], string(client)
}

func isURLSafe(text string) bool {
	for _, c := range []byte(text) {
		if (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && c != '-' && c != '_' {
			return false
		}
	}
	return true
}
