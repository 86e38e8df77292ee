package op

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
)

func (p *Provider) userinfo(w http.ResponseWriter, r *http.Request) error {
	view, token, err := p.bearer(r)
	if fault, ok := oauth.ErrorIn(err); ok {
		challenge := fmt.Sprintf(`Bearer error="%s", error_description="%s"`, fault.Code, fault.Description)
		// RFC 6750 names no error to a request that has no token.
		if fault.Description == noToken {
			challenge = "Bearer"
		}
		w.Header().Set("WWW-Authenticate", challenge)
	}
	if err != nil {
		return err
	}
	keepCORSFor(w, token.Client)
	body, contentType, err := p.encodeUserinfo(r.Context(), view, token)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentType)
	w.Write([]byte(body))
	return nil
}

const noToken = "send the access token in the header Authorization: Bearer"

// bearer finds the live access token that a request has.
func (p *Provider) bearer(r *http.Request) (*cluster.View, *login.Token, error) {
	if r.URL.Query().Has("access_token") {
		return nil, nil, oauth.Errorf(oauth.InvalidRequest, "the access token must not be in the URL")
	}
	params, err := readParams(r)
	if err != nil {
		return nil, nil, err
	}
	text := params["access_token"]
	if scheme, inHeader, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		if text != "" {
			return nil, nil, oauth.Errorf(oauth.InvalidRequest, "the access token must be sent in one way, not two")
		}
		text = strings.TrimSpace(inHeader)
	}
	if text == "" {
		return nil, nil, oauth.Errorf(oauth.InvalidToken, noToken)
	}
	view, err := p.replica.Fresh(r.Context())
	if err != nil {
		return nil, nil, err
	}
	token, err := p.logins.FindToken(r.Context(), view, text)
	if token != nil {
		noteClient(r.Context(), token.Client)
	}
	if err == nil && (token == nil || token.IsRefresh() || !token.Active) {
		err = oauth.Errorf(oauth.InvalidToken, "the access token is unknown, expired or revoked")
	}
	return view, token, err
}

// encodeUserinfo gives JSON, or a JWT that is signed, encrypted or both, as the client has registered.
func (p *Provider) encodeUserinfo(ctx context.Context, view *cluster.View, l *login.Token) (body, contentType string, err error) {
	client := l.Client
	signed := client.UserinfoSigningAlg != ""
	fixed := struct {
		Subject  string `json:"sub"`
		Issuer   string `json:"iss,omitempty"`
		Audience string `json:"aud,omitempty"`
	}{Subject: l.Grant.Subject}
	if signed {
		fixed.Issuer, fixed.Audience = p.config.Issuer, client.ID
	}
	payload, err := l.Opens().Userinfo.With(fixed)
	if body = string(payload); err != nil || !signed && client.UserinfoEncryptionAlg == "" {
		return body, "application/json", err
	}
	if signed {
		if body, err = view.Keys.Sign(client.UserinfoSigningAlg, payload); err != nil {
			return "", "", err
		}
	}
	encrypt, err := p.keyring.Encrypter(ctx, client, client.UserinfoEncryptionAlg, client.UserinfoEncryptionEnc, signed)
	if err != nil {
		return "", "", oauth.Errorf(oauth.TemporarilyUnavailable, "userinfo cannot be encrypted: %v", err)
	}
	body, err = encrypt(body)
	return body, "application/jwt", err
}
