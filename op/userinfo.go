package op

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/grant"
)

// userinfo serves the UserInfo endpoint. Many libraries call it with whatever access token they were given, so a token
// for APIs works too. It gets only the claims that it holds itself, so that an API learns nothing more by coming here.
func (p *Provider) userinfo(w http.ResponseWriter, r *http.Request) error {
	view, token, err := p.accessToken(r)
	if token != nil {
		p.restrictCORSTo(w, r, token.Client)
	}
	if err == nil {
		err = p.checkBinding(r, view, token)
	}
	if oauthErr, ok := oauth.ErrorIn(err); ok {
		w.Header().Set("WWW-Authenticate", challenge(r, token, oauthErr))
		if oauthErr.Code == oauth.InvalidDPoPProof {
			return oauthErr.WithStatus(http.StatusUnauthorized)
		}
	}
	if err != nil {
		return err
	}
	body, contentType, err := p.encodeUserinfo(r.Context(), view, token)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", contentType)
	w.Write([]byte(body))
	return nil
}

const noToken = "send the access token in the header Authorization: Bearer"

// challenge returns the WWW-Authenticate header for a refused request. token is the active token that was presented, or
// nil.
func challenge(r *http.Request, token *grant.Token, oauthErr *oauth.Error) string {
	why := fmt.Sprintf(`error="%s", error_description="%s"`, oauthErr.Code, oauthErr.Description)
	_, asDPoP := inAuthorization(r, dpopScheme)
	algorithms := clients.SignatureAlgorithms()
	if token != nil {
		asDPoP = asDPoP || token.DPoPKey() != ""
		algorithms = token.Client.Algorithms()
	}
	switch {
	// RFC 6750 names no error to a request that has no token.
	case oauthErr.Description == noToken:
		return bearerScheme
	case asDPoP:
		return fmt.Sprintf(`%s %s, algs="%s"`, dpopScheme, why, strings.Join(algorithms, " "))
	}
	return bearerScheme + " " + why
}

// inAuthorization returns the token in the Authorization header, and reports whether its scheme is one of schemes.
func inAuthorization(r *http.Request, schemes ...string) (string, bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(token), slices.ContainsFunc(schemes, func(s string) bool { return strings.EqualFold(s, scheme) })
}

// checkBinding fails unless a DPoP-bound token comes with the DPoP scheme and a proof, or an unbound one comes without
// that scheme.
func (p *Provider) checkBinding(r *http.Request, view *cluster.View, token *grant.Token) error {
	switch text, asDPoP := inAuthorization(r, dpopScheme); {
	case asDPoP && token.DPoPKey() != "":
		return p.requireDPoPKey(r, view, token.Client, token.DPoPKey(), text, oauth.InvalidToken)
	case asDPoP:
		return oauth.Errorf(oauth.InvalidToken, "the access token is bound to no key; send it as Authorization: Bearer")
	case token.DPoPKey() != "":
		return oauth.Errorf(oauth.InvalidToken, "the access token is bound to a key; send it as Authorization: DPoP, with a proof")
	}
	return nil
}

// accessToken returns the active access token that the request presents.
func (p *Provider) accessToken(r *http.Request) (*cluster.View, *grant.Token, error) {
	if r.URL.Query().Has("access_token") {
		return nil, nil, oauth.Errorf(oauth.InvalidRequest, "the access token must not be in the URL")
	}
	params, err := readParams(r)
	if err != nil {
		return nil, nil, err
	}
	text := params["access_token"]
	if inHeader, ok := inAuthorization(r, bearerScheme, dpopScheme); ok {
		if text != "" {
			return nil, nil, oauth.Errorf(oauth.InvalidRequest, "the access token must be sent in one way, not two")
		}
		text = inHeader
	}
	if text == "" {
		return nil, nil, oauth.Errorf(oauth.InvalidToken, noToken)
	}
	view, err := p.replica.FreshView(r.Context())
	if err != nil {
		return nil, nil, err
	}
	token, err := p.grants.FindToken(r.Context(), view, text)
	if token != nil {
		noteClient(r.Context(), token.Client)
	}
	usable := token != nil && !token.IsRefresh() && token.Active
	if err == nil && !usable {
		return nil, nil, oauth.Errorf(oauth.InvalidToken, "the access token is unknown, expired or revoked")
	}
	// Userinfo must have the ID token's sub, which is personal data if the API was given another.
	if err == nil && token.Subject() != token.Grant.Subject {
		return nil, token, oauth.Errorf(oauth.InvalidToken,
			"the access token is for an API, which may not learn this client's sub; ask for a token with resource=%s",
			p.config.UserinfoResource()).WithSettingHint("subject")
	}
	return view, token, err
}

// encodeUserinfo gives JSON, or a JWT that is signed, encrypted or both, as the client has registered.
func (p *Provider) encodeUserinfo(
	ctx context.Context, view *cluster.View, token *grant.Token,
) (body, contentType string, err error) {
	client := token.Client
	signed := client.UserinfoSigningAlg != ""
	info := &oidc.UserInfo{Subject: token.Grant.Subject, Claims: token.Access().Userinfo.CustomClaims()}
	if signed {
		info.AppendClaims("iss", p.config.Issuer)
		info.AppendClaims("aud", client.ID)
	}
	payload, err := json.Marshal(info)
	if err != nil {
		return "", "", fmt.Errorf("encoding claims: %w", err)
	}
	body = string(payload)
	if !signed && client.UserinfoEncryptionAlg == "" {
		return body, "application/json", nil
	}
	if signed {
		body, err = view.Keys.Sign(client.UserinfoSigningAlg, payload)
		if err != nil {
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
