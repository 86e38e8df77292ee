package login

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"

	"portvakt/internal/seal"
	"portvakt/storage"
)

// A family is all the tokens that one login gives. None is stored: each is the login's id,
// a few facts, and their MAC under the family's key. So a repeat can be answered as the first
// was, and any number of access tokens can be alive, in a row that does not grow.
type family struct {
	Key   []byte         `json:"key"`
	Since storage.Millis `json:"since"`
	// Refreshes says that the family has refresh tokens. Generation counts how often they have been replaced.
	Refreshes  bool   `json:"refreshes,omitempty"`
	Generation uint32 `json:"generation,omitempty"`
	// Spent has when the last generations were first used, the latest last, while they may be repeated.
	Spent []storage.Millis `json:"spent,omitempty"`

	// Hashed holds generation 0 of a family from the first release, whose tokens were random.
	Hashed *hashedTokens `json:"hashed,omitempty"`
}

type hashedTokens struct {
	Access        []byte         `json:"access"`
	AccessExpires storage.Millis `json:"access_expires"`
	Refresh       []byte         `json:"refresh"`
	// Family is of the part that all its refresh tokens began with.
	Family []byte `json:"family"`
}

// facts are what a token says of itself.
type facts struct {
	generation uint32
	refresh    bool
	// An access token has these. scopes has a bit for each scope that the login was granted.
	scopes  uint32
	expires storage.Millis
	// key is the thumbprint of the DPoP key that the token is bound to, or "". Each token has its own.
	key string
	// forgotten marks a refresh token from before generation 0.
	forgotten bool
}

const (
	// An access token's facts are its generation, its scopes and six bytes of expiry. A refresh token's is its generation.
	accessFacts, accessMAC   = 14, 18
	refreshFacts, refreshMAC = 4, 32
	// A bound token has its key's thumbprint after those.
	keyFacts     = sha256.Size
	hashedLength = idLength + seal.SecretLength
	allScopes    = 1<<32 - 1
)

func (f *family) spell(id string, t facts) string {
	raw, size := binary.BigEndian.AppendUint32(nil, t.generation), refreshMAC
	if !t.refresh {
		raw, size = binary.BigEndian.AppendUint32(raw, t.scopes), accessMAC
		raw = append(raw, binary.BigEndian.AppendUint64(nil, uint64(t.expires))[2:]...)
	}
	raw, _ = base64.RawURLEncoding.AppendDecode(raw, []byte(t.key)) // a thumbprint always decodes
	return id + seal.Text(append(raw, seal.Key(f.Key).MAC(id, string(raw))[:size]...))
}

// read is the inverse of spell, for a token that is at least as long as an id.
func (f *family) read(token string) (t facts, ok bool) {
	if h := f.Hashed; h != nil {
		switch {
		case seal.Matches(h.Access, token):
			return facts{scopes: allScopes, expires: h.AccessExpires}, true
		case len(token) == hashedLength+seal.SecretLength && seal.Matches(h.Family, token[:hashedLength]):
			return facts{refresh: true, forgotten: !seal.Matches(h.Refresh, token)}, true
		}
	}
	raw, _ := base64.RawURLEncoding.DecodeString(token[idLength:])
	switch len(raw) {
	case refreshFacts + refreshMAC:
		t.refresh = true
	case refreshFacts + keyFacts + refreshMAC:
		t.refresh, t.key = true, seal.Text(raw[refreshFacts:][:keyFacts])
	case accessFacts + keyFacts + accessMAC:
		t.key = seal.Text(raw[accessFacts:][:keyFacts])
		fallthrough
	case accessFacts + accessMAC:
		t.scopes, t.expires = binary.BigEndian.Uint32(raw[4:]), storage.Millis(binary.BigEndian.Uint64(raw[6:])&(1<<48-1))
	default:
		return t, false
	}
	t.generation = binary.BigEndian.Uint32(raw)
	return t, hmac.Equal([]byte(f.spell(token[:idLength], t)), []byte(token)) && t.generation <= f.Generation
}
