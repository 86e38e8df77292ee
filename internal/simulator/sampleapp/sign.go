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

// SigningScopes lists the scopes that a request for a signature has beside openid.
func SigningScopes() []string { return []string{"profile", "nin", "https://id.oidc.se/scope/sign"} }

// signatureView is what the result page shows about a signature.
type signatureView struct {
	Text, Data, Signer, Time string
}

// dataToSign returns a stand-in for the hash of a document. The nonce makes it different for each request.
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
		Claims: jwt.Claims{
			Issuer:   a.config.ClientID,
			Audience: jwt.Audience{a.config.Issuer},
			ID:       rand.Text(),
			Expiry:   jwt.NewNumericDate(time.Now().Add(5 * time.Minute)),
		},
		Data:    dataToSign(nonce),
		Message: map[string]string{"message": base64.StdEncoding.EncodeToString([]byte(textToSign))},
	}).Serialize()
	if err != nil {
		return nil, fmt.Errorf("sign the request: %w", err)
	}
	return []oauth2.AuthCodeOption{
		oauth2.SetAuthURLParam("scope", "openid "+strings.Join(SigningScopes(), " ")),
		oauth2.SetAuthURLParam("prompt", "login consent"),
		oauth2.SetAuthURLParam("https://id.oidc.se/param/signRequest", request),
	}, nil
}

// checkSignature checks that the signature in a verified ID token covers the requested text and data. It does
// not verify the signature itself.
func checkSignature(idToken *oidc.IDToken) (*signatureView, error) {
	var got struct {
		Signature []byte `json:"https://id.oidc.se/claim/userSignature"`
		Name      string `json:"name"`
		AuthTime  int64  `json:"auth_time"`
	}
	if err := idToken.Claims(&got); err != nil {
		return nil, fmt.Errorf("read the signature: %w", err)
	}
	// BankID's signature is XML. Freja's is a JWS, whose payload holds a second JWS that the person signed.
	content := got.Signature
	if !bytes.HasPrefix(content, []byte("<")) {
		var details struct {
			SignatureData struct {
				UserSignature string `json:"userSignature"`
			} `json:"signatureData"`
		}
		_ = json.Unmarshal(payloadOf(string(content)), &details) // An unreadable payload fails the check below.
		content = payloadOf(details.SignatureData.UserSignature)
	}
	data := dataToSign(idToken.Nonce)
	hasText := bytes.Contains(content, base64.StdEncoding.AppendEncode(nil, []byte(textToSign)))
	hasData := bytes.Contains(content, []byte(data))
	if !hasText || !hasData {
		return nil, errors.New("the ID token has no signature over the text and the data")
	}
	signedAt := time.Unix(got.AuthTime, 0).UTC().Format("2006-01-02 15:04:05 UTC")
	return &signatureView{Text: textToSign, Data: data, Signer: got.Name, Time: signedAt}, nil
}

// payloadOf returns the decoded payload of a compact JWS, without verifying it.
func payloadOf(jws string) []byte {
	_, rest, _ := strings.Cut(jws, ".")
	encoded, _, _ := strings.Cut(rest, ".")
	payload, _ := base64.RawURLEncoding.DecodeString(encoded)
	return payload
}
