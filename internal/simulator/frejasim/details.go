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
	"portvakt/internal/simulator/random"
)

// details is the payload of the JWS that proves an approval.
type details struct {
	reference
	OrgIDRef     string      `json:"orgIdRef,omitempty"`
	Status       string      `json:"status"`
	UserInfoType string      `json:"userInfoType"`
	UserInfo     string      `json:"userInfo"`
	Level        string      `json:"minRegistrationLevel"`
	Attributes   *attributes `json:"requestedAttributes,omitempty"`
	Timestamp    int64       `json:"timestamp"`

	SignatureType string         `json:"signatureType,omitempty"`
	Signature     *signatureData `json:"signatureData,omitempty"`
}

type signer struct {
	key         *rsa.PrivateKey
	certificate []byte // DER
}

// sign returns d as a compact JWS. If tamper is not empty, the JWS is corrupted in the way that it names.
func (s signer) sign(d details, tamper string) (string, error) {
	alg := "RS256"
	switch tamper {
	case "", control.TamperAltered:
	case control.TamperUnsigned:
		alg = "none"
	case control.TamperOtherLogin:
		if d.OrgIDRef != "" {
			d.OrgIDRef = rand.Text()
		} else {
			d.reference = caller{signing: d.SignRef != ""}.reference(rand.Text())
		}
	case control.TamperUnknownX5T:
		s.certificate = random.Bytes(32)
	case control.TamperOtherKey:
		var err error
		s.key, err = rsa.GenerateKey(rand.Reader, rsaBits)
		if err != nil {
			return "", fmt.Errorf("make another key: %w", err)
		}
	default:
		return "", fmt.Errorf("unknown tamper %q", tamper)
	}

	thumbprint := sha1.Sum(s.certificate)
	header := fmt.Appendf(nil, `{"x5t":%q,"alg":%q}`, base64.RawURLEncoding.EncodeToString(thumbprint[:]), alg)
	payload, err := json.Marshal(d)
	if err != nil {
		return "", fmt.Errorf("encode details: %w", err)
	}
	signature, err := s.rs256(signingInput(header, payload))
	if err != nil {
		return "", err
	}
	switch tamper {
	case control.TamperUnsigned:
		signature = ""
	case control.TamperAltered:
		payload = append(payload, ' ') // It is still valid JSON, so only the signature check can notice.
	}
	return signingInput(header, payload) + "." + signature, nil
}

// signingInput is the first two parts of a compact JWS.
func signingInput(header, payload []byte) string {
	return base64.RawURLEncoding.EncodeToString(header) + "." + base64.RawURLEncoding.EncodeToString(payload)
}

// rs256 returns the RS256 signature of input, encoded as the last part of a compact JWS.
func (s signer) rs256(input string) (string, error) {
	digest := sha256.Sum256([]byte(input))
	signature, err := rsa.SignPKCS1v15(nil, s.key, crypto.SHA256, digest[:])
	if err != nil {
		return "", fmt.Errorf("sign: %w", err)
	}
	return base64.RawURLEncoding.EncodeToString(signature), nil
}
