package grant

import (
	"context"
	"errors"
	"slices"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// Tokens is what a client is given at the token endpoint, and the login that it is for.
type Tokens struct {
	*login.Login
	// Access is what the access token and the ID token give.
	Access                    Access
	AccessToken, RefreshToken string
	AccessExpires             storage.Millis
}

// newTokens encodes the tokens of one generation, with an access token for some of the granted scopes.
// They are bound to dpopKey, if that is set.
func (s *Service) newTokens(l *login.Login, generation uint32, scopes []string, dpopKey string) *Tokens {
	tokens := &Tokens{
		Login:         l,
		Access:        accessTo(l, scopes),
		AccessExpires: min(millis.FromNow(s.Config.Lifetimes.AccessToken), l.Expires),
	}
	access := payload{generation: generation, dpopKey: dpopKey, expires: tokens.AccessExpires}
	for bit, scope := range l.Request.Requested.Scopes {
		if slices.Contains(tokens.Access.Scopes, scope) {
			access.scopes |= 1 << bit
		}
	}
	tokens.AccessToken = encodeToken(l.Family, l.ID(), access)
	if l.Family.Refreshes {
		refresh := payload{generation: generation, refresh: true}
		// Other clients authenticate, and may change keys (RFC 9449, section 5).
		if l.Client.IsPublic() {
			refresh.dpopKey = dpopKey
		}
		tokens.RefreshToken = encodeToken(l.Family, l.ID(), refresh)
	}
	return tokens
}

// A Token is an access token or a refresh token that a login has given.
type Token struct {
	*login.Login
	payload
	// Active is false for one that has expired or been replaced, or whose grant has been withdrawn.
	Active  bool
	Expires storage.Millis
}

// IsRefresh tells a refresh token from an access token.
func (t *Token) IsRefresh() bool { return t.refresh }

// DPoPKey returns the thumbprint of the key that the token is bound to, or "".
func (t *Token) DPoPKey() string { return t.dpopKey }

// Access returns what the token gives now.
func (t *Token) Access() Access {
	var scopes []string
	for bit, scope := range t.Request.Requested.Scopes {
		hasScope := t.scopes&(1<<bit) != 0
		if t.refresh {
			hasScope = !claims.IsSigningScope(scope)
		}
		if hasScope {
			scopes = append(scopes, scope)
		}
	}
	return accessTo(t.Login, scopes)
}

// FindToken returns nil for a token that is unknown or revoked.
func (s *Service) FindToken(ctx context.Context, view *cluster.View, text string) (*Token, error) {
	if len(text) < legacyAccessLength || !login.IsURLSafe(text) {
		return nil, nil
	}
	l, err := s.Logins.Find(ctx, view, login.IDIn(text))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, nil
	}
	if err != nil || l.Phase != login.Redeemed {
		return nil, err
	}
	p, genuine := decodeToken(l.Family, text)
	if !genuine {
		return nil, nil
	}
	t := &Token{Login: l, payload: p, Expires: p.expires}
	isNewest := p.generation == l.Family.Generation && !p.rotatedLegacy
	if p.refresh {
		// The operator may have shortened the lifetime since.
		t.Expires = min(l.Expires, millis.Add(l.Family.Since, time.Duration(l.Client.RefreshLifetime)))
		t.Active = isNewest && l.Client.HasGrantType(clients.RefreshGrant)
	} else {
		t.Active = isNewest || l.Client.ReuseWindow() > 0
	}
	t.Active = t.Active && millis.Now() < t.Expires && s.StillAllowed(l)
	return t, nil
}

// Revoke ends every token of the login.
func (t *Token) Revoke(ctx context.Context) error {
	return t.Update(ctx, func() error {
		if t.Phase == login.Revoked {
			return nil
		}
		return t.Move(login.Revoked)
	})
}
