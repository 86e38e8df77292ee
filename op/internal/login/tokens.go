package login

import (
	"context"
	"crypto/sha256"
	"errors"
	"regexp"
	"slices"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/storage"
)

// A code or an access token is the login's id and a secret. A refresh token has its family's secret between the two.
const (
	tokenLength   = idLength + seal.SecretLength
	refreshLength = tokenLength + seal.SecretLength
)

// Tokens is what a client is given, and the login that it is for.
type Tokens struct {
	*Login
	Access, Refresh string
	AccessExpires   storage.Millis
}

func codeBinding(redirectURI, challenge string) []byte {
	return seal.Hash("code", redirectURI, challenge)
}

var validVerifier = regexp.MustCompile(`^[A-Za-z0-9._~-]{43,128}$`)

// Redeem trades a code for tokens. Binding the code to its challenge, or to having none, closes both PKCE downgrades.
func (s *Service) Redeem(ctx context.Context, view *cluster.View, client *clients.Client, code, redirectURI, verifier string) (*Tokens, error) {
	challenge := ""
	if verifier != "" {
		if !validVerifier.MatchString(verifier) {
			return nil, oauth.Errorf(oauth.InvalidGrant, "code_verifier must be 43 to 128 letters, digits or - . _ ~")
		}
		sum := sha256.Sum256([]byte(verifier))
		challenge = seal.Text(sum[:])
	}
	tokens, err := s.redeem(ctx, view, client, code, codeBinding(redirectURI, challenge))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, oauth.Errorf(oauth.InvalidGrant, "the code is unknown, expired or used, or is for another client, redirect_uri or code_verifier")
	}
	return tokens, err
}

func (s *Service) redeem(ctx context.Context, view *cluster.View, client *clients.Client, code string, binding []byte) (*Tokens, error) {
	if len(code) != tokenLength || !isURLSafe(code) {
		return nil, storage.ErrNotFound
	}
	l := &Login{Client: client, service: s, view: view, row: storage.Login{ID: code[:idLength]}}
	end, family := after(s.Config.Lifetimes.AccessToken), ""
	if client.May(clients.RefreshGrant) {
		end, family = after(time.Duration(client.RefreshLifetime)), l.row.ID+seal.NewSecret()
	}
	tokens, stored := l.mint(family, end)
	claim := storage.Redemption{LoginID: l.row.ID, ClientID: client.ID, CodeHash: seal.Hash(code), Binding: binding, Now: now()}
	var err error
	if l.row.Stage, l.row.Sealed, err = s.Store.Redeem(ctx, claim, stored); err != nil {
		return nil, err
	}
	if err := view.Vault.UnsealJSON(storage.Logins, l.row.ID, l.row.Sealed, &l.record); err != nil {
		return nil, err
	}
	if l.row.Stage != storage.Redeemed {
		l.warn(ctx, "a code was used twice, and its tokens are revoked")
		return nil, oauth.Errorf(oauth.InvalidGrant, "the code has been used before, and what it gave is now revoked")
	}
	return tokens, nil
}

// mint makes tokens that last until end at most, with a refresh token if family is set.
func (l *Login) mint(family string, end storage.Millis) (*Tokens, storage.Tokens) {
	t := &Tokens{Login: l, Access: l.row.ID + seal.NewSecret(), AccessExpires: min(after(l.service.Config.Lifetimes.AccessToken), end)}
	stored := storage.Tokens{AccessHash: seal.Hash(t.Access), AccessExpires: t.AccessExpires, ExpiresAt: end}
	if family != "" {
		t.Refresh = family + seal.NewSecret()
		stored.FamilyHash, stored.RefreshHash = seal.Hash(family), seal.Hash(t.Refresh)
	}
	return t, stored
}

// Refresh trades the newest refresh token for new tokens. An older one revokes them all.
func (s *Service) Refresh(ctx context.Context, view *cluster.View, client *clients.Client, token string, scopes []string) (*Tokens, error) {
	refused := oauth.Errorf(oauth.InvalidGrant, "the refresh token is unknown, expired or revoked, or is another client's")
	found, err := s.FindToken(ctx, view, token)
	if err != nil {
		return nil, err
	}
	if found == nil || !found.IsRefresh || found.Client.ID != client.ID {
		return nil, refused
	}
	granted := found.Request.Ask.Scopes
	if found.Active && slices.ContainsFunc(scopes, func(scope string) bool { return scope != "offline_access" && !slices.Contains(granted, scope) }) {
		return nil, oauth.Errorf(oauth.InvalidScope, "scope asks for more than the login gave")
	}
	tokens, stored := found.mint(token[:tokenLength], found.row.ExpiresAt)
	stage, err := s.Store.Refresh(ctx, found.row.ID, seal.Hash(token), stored)
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return nil, refused
	case err != nil:
		return nil, err
	case stage != storage.Redeemed:
		found.warn(ctx, "a refresh token was used twice, and its family is revoked")
		return nil, oauth.Errorf(oauth.InvalidGrant, "the refresh token has been used before, and its family is now revoked")
	}
	// A nonce belongs to the first ID token alone.
	tokens.Request.Nonce = ""
	return tokens, nil
}

// A Token is one that a login has given.
type Token struct {
	*Login
	IsRefresh bool
	// Active is false for an access token that has expired, and for a refresh token that has been replaced.
	Active  bool
	Expires storage.Millis
}

// FindToken returns nil for a token that is unknown or revoked.
func (s *Service) FindToken(ctx context.Context, view *cluster.View, token string) (*Token, error) {
	if len(token) != tokenLength && len(token) != refreshLength {
		return nil, nil
	}
	l, err := s.Load(ctx, view, token[:idLength])
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return nil, nil
	case err != nil || l.row.Stage != storage.Redeemed:
		return nil, err
	case seal.Matches(l.row.AccessHash, token):
		return &Token{Login: l, Active: now() < l.row.AccessExpires, Expires: l.row.AccessExpires}, nil
	case len(token) == refreshLength && seal.Matches(l.row.FamilyHash, token[:tokenLength]):
		active := seal.Matches(l.row.RefreshHash, token) && l.Client.May(clients.RefreshGrant)
		return &Token{Login: l, IsRefresh: true, Active: active, Expires: l.row.ExpiresAt}, nil
	}
	return nil, nil
}

// Revoke ends every token of the login.
func (t *Token) Revoke(ctx context.Context) error { return t.service.Store.RevokeLogin(ctx, t.row.ID) }
