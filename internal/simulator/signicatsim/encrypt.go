package signicatsim

import (
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"io"
	"math/big"
	"net/http"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/simulator/jsonhttp"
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

// parse returns the RSA key, or nil if Signicat would not accept it.
func (k *publicKey) parse() *rsa.PublicKey {
	n, errN := base64.RawURLEncoding.DecodeString(k.Modulus)
	e, errE := base64.RawURLEncoding.DecodeString(k.Exponent)
	validNumbers := errN == nil && errE == nil && len(e) > 0 && len(e) <= 3
	forRSAOAEP := k.Type == "RSA" && k.Use == "enc" && k.Algorithm == "RSA-OAEP"
	if !validNumbers || !forRSAOAEP {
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
		jsonhttp.WriteJSON(w, http.StatusOK, r)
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

// encrypted returns the reply as a compact JWE. Signicat's documents name no content encryption algorithm, so
// A256CBC-HS512 is the simulator's own choice.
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
