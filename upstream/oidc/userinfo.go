package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"portvakt/upstream/internal/wire"
	"portvakt/upstream/oidc/internal/jwt"
)

// fetchUserinfo returns the provider's claims about the person in token. They are nil if userinfo is not used.
func (s *service) fetchUserinfo(ctx context.Context, provider *metadata, token *idToken, accessToken string) (claimSet, error) {
	if !s.callsUserinfo || provider.UserinfoEndpoint == "" {
		return nil, nil
	}
	if accessToken == "" {
		return nil, errors.New("token: the reply has no access_token; if the ID token has all the claims, set userinfo: none")
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, provider.UserinfoEndpoint, nil)
	if err != nil {
		return nil, fmt.Errorf("userinfo: %w", err)
	}
	req.Header.Set("Authorization", "Bearer "+accessToken)
	body, err := s.remote.Do("userinfo", req)
	if err != nil {
		return nil, err
	}
	claims, err := s.verifyUserinfo(ctx, string(body), token.Subject)
	if err != nil {
		return nil, fmt.Errorf("the userinfo reply: %w", err)
	}
	return claims, nil
}

// verifyUserinfo reads a reply that is JSON or a signed JWT, and that may be encrypted.
func (s *service) verifyUserinfo(ctx context.Context, body, subject string) (claims claimSet, err error) {
	body, wasEncrypted, err := s.decrypt(body)
	if err != nil {
		return nil, err
	}
	payload := []byte(body)
	isSigned := !strings.HasPrefix(body, "{")
	if isSigned {
		signed, err := jwt.Parse(body)
		if err != nil {
			return nil, fmt.Errorf("it is not a JSON object, and %w", err)
		}
		payload, err = s.keys.VerifySignature(ctx, signed)
		if err != nil {
			return nil, err
		}
	}
	if err := wire.DecodeJSON(payload, &claims); err != nil {
		return nil, err
	}
	switch {
	case s.signedUserinfo && !isSigned:
		return nil, errors.New("it is not signed; have the provider sign it, or set userinfo: any")
	case s.encryptedUserinfo && !wasEncrypted:
		return nil, errors.New("it is not encrypted; have the provider encrypt it, or set userinfo: any")
	case !slices.Equal(claims.values("sub"), []string{subject}):
		return nil, errors.New("its sub is not the ID token's")
	case isSigned && claims.has("iss") && claims.text("iss") != s.issuer:
		return nil, errors.New("it names another issuer")
	case isSigned && claims.has("aud") && !slices.Contains(claims.values("aud"), s.clientID):
		return nil, errors.New("it is for another client")
	}
	return claims, nil
}
