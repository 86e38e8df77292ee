package signicatsim

import (
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"io"
	"math/big"
	"net/http"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/simulator/rig"
)

// publicKey is the key that a session's replies are encrypted to.
type publicKey struct {
	Type      string `json:"kty"`
	Use       string `json:"use"`
	ID        string `json:"kid"`
	Algorithm string `json:"alg"`
	Modulus   string `json:"n"`
	Exponent  string `json:"e"`
}

// parse returns nil for a key that Signicat would not take.
func (k *publicKey) parse() *rsa.PublicKey {
	n, errN := base64.RawURLEncoding.DecodeString(k.Modulus)
	e, errE := base64.RawURLEncoding.DecodeString(k.Exponent)
	if errN != nil || errE != nil || len(e) == 0 || len(e) > 3 || k.Type != "RSA" || k.Use != "enc" || k.Algorithm != "RSA-OAEP" {
		return nil
	}
	key := &rsa.PublicKey{N: new(big.Int).SetBytes(n), E: int(new(big.Int).SetBytes(e).Int64())}
	if bits := key.N.BitLen(); bits != 2048 && bits != 4096 {
		return nil
	}
	return key
}

func (r reply) write(w http.ResponseWriter) {
	if r.encryptTo == nil {
		rig.WriteJSON(w, http.StatusOK, r)
		return
	}
	text, err := r.encrypted()
	if err != nil {
		invalid("encryptionPublicKey", err.Error()).write(w)
		return
	}
	w.Header().Set("Content-Type", "application/jose")
	_, _ = io.WriteString(w, text)
}

// encrypted picks a content cipher of its own, since the vendor names none.
func (r reply) encrypted() (string, error) {
	plain, err := json.Marshal(r)
	if err != nil {
		return "", err
	}
	recipient := jose.Recipient{Algorithm: jose.RSA_OAEP, Key: r.encryptTo.parse(), KeyID: r.encryptTo.ID}
	encrypter, err := jose.NewEncrypter(jose.A256CBC_HS512, recipient, nil)
	if err != nil {
		return "", err
	}
	sealed, err := encrypter.Encrypt(plain)
	if err != nil {
		return "", err
	}
	return sealed.CompactSerialize()
}
