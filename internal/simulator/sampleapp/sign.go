package sampleapp

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"
)

const (
	signPath   = "/sign"
	textToSign = "I order one bicycle from Sample application, and will pay 4,200 kr.\nThis is a demo, and binds nobody."
)

// signed is what the result page says of a signature.
type signed struct {
	Text, Data, Signer, Time string
}

// dataToSign stands for the hash of a document. The nonce makes each one different.
func dataToSign(nonce string) string {
	sum := sha256.Sum256([]byte("Order " + nonce))
	return base64.StdEncoding.EncodeToString(sum[:])
}

// signOptions turn an authorization request into one for a signature.
func (a *app) signOptions(nonce string) ([]oauth2.AuthCodeOption, error) {
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: a.config.Key}, nil)
	if err != nil {
		return nil, fmt.Errorf("use the application's key: %w", err)
	}
	request, err := jwt.Signed(signer).Claims(struct {
		jwt.Claims
		Data    string            `json:"tbs_data"`
		Message map[string]string `json:"sign_message"`
	}{
		jwt.Claims{Issuer: a.config.ClientID, Audience: jwt.Audience{a.config.Issuer}, ID: rand.Text(), Expiry: jwt.NewNumericDate(time.Now().Add(5 * time.Minute))},
		dataToSign(nonce), map[string]string{"message": base64.StdEncoding.EncodeToString([]byte(textToSign))},
	}).Serialize()
	if err != nil {
		return nil, fmt.Errorf("sign the request: %w", err)
	}
	return []oauth2.AuthCodeOption{
		oauth2.SetAuthURLParam("scope", "openid profile nin https://id.oidc.se/scope/sign"),
		oauth2.SetAuthURLParam("prompt", "login consent"),
		oauth2.SetAuthURLParam("https://id.oidc.se/param/signRequest", request),
	}, nil
}

// checkSignature makes sure that the signature in a verified ID token holds what was asked.
func checkSignature(idToken *oidc.IDToken) (*signed, error) {
	var got struct {
		Signature []byte `json:"https://id.oidc.se/claim/userSignature"`
		Name      string `json:"name"`
		AuthTime  int64  `json:"auth_time"`
	}
	if err := idToken.Claims(&got); err != nil {
		return nil, fmt.Errorf("read the signature: %w", err)
	}
	// BankID's is XML. Freja's is a JWS with the person's own inside.
	content := got.Signature
	if !bytes.HasPrefix(content, []byte("<")) {
		var details struct {
			SignatureData struct {
				UserSignature string `json:"userSignature"`
			} `json:"signatureData"`
		}
		_ = json.Unmarshal(payloadOf(string(content)), &details) // what cannot be read holds no text
		content = payloadOf(details.SignatureData.UserSignature)
	}
	data := dataToSign(idToken.Nonce)
	if !bytes.Contains(content, base64.StdEncoding.AppendEncode(nil, []byte(textToSign))) || !bytes.Contains(content, []byte(data)) {
		return nil, errors.New("the ID token has no signature over the text and the data")
	}
	return &signed{Text: textToSign, Data: data, Signer: got.Name, Time: time.Unix(got.AuthTime, 0).UTC().Format("2006-01-02 15:04:05 UTC")}, nil
}

func payloadOf(jws string) []byte {
	_, rest, _ := strings.Cut(jws, ".")
	encoded, _, _ := strings.Cut(rest, ".")
	payload, _ := base64.RawURLEncoding.DecodeString(encoded)
	return payload
}
