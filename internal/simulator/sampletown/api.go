package sampletown

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
)

const apiPath = Path + "api/loans"

// accessClaims are the claims of an access token that the API uses. It answers with them, to show what it has learnt.
type accessClaims struct {
	Subject  string `json:"sub"`
	ClientID string `json:"client_id"`
	Scope    string `json:"scope"`
	ACR      string `json:"acr"`
}

// serveAPI is the API. It checks the access token against the provider's published keys, and asks the provider nothing else.
func (t *town) serveAPI(w http.ResponseWriter, r *http.Request) {
	claims, err := t.verifyAccessToken(r.Context(), strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
	if err != nil {
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
		http.Error(w, err.Error(), http.StatusUnauthorized)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	_ = encoder.Encode(claims) // A failed write means that the caller has gone.
}

// verifyAccessToken makes the checks of RFC 9068, section 4.
func (t *town) verifyAccessToken(ctx context.Context, text string) (claims accessClaims, err error) {
	signed, err := jose.ParseSignedCompact(text, []jose.SignatureAlgorithm{jose.RS256})
	if err != nil || signed.Signatures[0].Header.ExtraHeaders[jose.HeaderType] != "at+jwt" {
		return claims, errors.New("the request has no JWT access token")
	}
	provider, err := t.discover(ctx)
	if err != nil {
		return claims, err
	}
	// The library's verifier checks the signature, iss, exp, and that aud has this value.
	token, err := provider.Verifier(&oidc.Config{ClientID: API}).Verify(ctx, text)
	if err != nil {
		return claims, err
	}
	if err := token.Claims(&claims); err != nil {
		return claims, err
	}
	if !slices.Contains(strings.Fields(claims.Scope), APIScope) {
		return claims, errors.New("the token lacks the scope " + APIScope)
	}
	return claims, nil
}

// callAPI calls the API over HTTP, as a service would, and describes the answer.
func (t *town) callAPI(ctx context.Context, accessToken string) string {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, t.config.BaseURL+apiPath, nil)
	if err != nil {
		return err.Error()
	}
	req.Header.Set("Authorization", "Bearer "+accessToken)
	resp, err := t.client.Do(req)
	if err != nil {
		return err.Error()
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprintf("%s\n%s", resp.Status, body)
}
