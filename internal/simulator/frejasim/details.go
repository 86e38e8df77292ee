package frejasim

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/rig"
)

// details is the payload of the JWS that proves an approval.
type details struct {
	AuthRef      string      `json:"authRef"`
	Status       string      `json:"status"`
	UserInfoType string      `json:"userInfoType"`
	UserInfo     string      `json:"userInfo"`
	Level        string      `json:"minRegistrationLevel"`
	Attributes   *attributes `json:"requestedAttributes,omitempty"`
	Timestamp    int64       `json:"timestamp"`
}

type signer struct {
	key         *rsa.PrivateKey
	certificate []byte // DER
}

// sign returns a compact JWS, spoilt in the way that tamper names, if any.
func (s signer) sign(d details, tamper string) (string, error) {
	alg := "RS256"
	switch tamper {
	case "", control.TamperAltered:
	case control.TamperUnsigned:
		alg = "none"
	case control.TamperOtherLogin:
		d.AuthRef = rand.Text()
	case control.TamperUnknownX5T:
		s.certificate = rig.Random(32)
	case control.TamperOtherKey:
		var err error
		if s.key, err = rsa.GenerateKey(rand.Reader, rsaBits); err != nil {
			return "", fmt.Errorf("make another key: %w", err)
		}
	default:
		return "", fmt.Errorf("unknown tamper %q", tamper)
	}

	encode := base64.RawURLEncoding.EncodeToString
	thumbprint := sha1.Sum(s.certificate)
	header := encode(fmt.Appendf(nil, `{"x5t":%q,"alg":%q}`, encode(thumbprint[:]), alg))
	payload, err := json.Marshal(d)
	if err != nil {
		return "", fmt.Errorf("encode details: %w", err)
	}
	digest := sha256.Sum256([]byte(header + "." + encode(payload)))
	signature, err := rsa.SignPKCS1v15(nil, s.key, crypto.SHA256, digest[:])
	if err != nil {
		return "", fmt.Errorf("sign details: %w", err)
	}
	switch tamper {
	case control.TamperUnsigned:
		signature = nil
	case control.TamperAltered:
		payload = append(payload, ' ') // Still valid JSON, so only the signature tells.
	}
	return header + "." + encode(payload) + "." + encode(signature), nil
}
