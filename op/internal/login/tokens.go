package login

import (
	"context"
	"errors"
	"slices"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/storage"
)

// Tokens is what a client is given, and the login that it is for.
type Tokens struct {
	*Login
	Opens           Access
	Access, Refresh string
	AccessExpires   storage.Millis
}

// mint spells the tokens of one generation, with an access token for some of the granted scopes.
// They are bound to key, if it is set.
func (l *Login) mint(generation uint32, scopes []string, key string) *Tokens {
	access := facts{generation: generation, key: key, expires: min(after(l.service.Config.Lifetimes.AccessToken), l.Expires)}
	t := &Tokens{Login: l, Opens: l.access(scopes), AccessExpires: access.expires}
	for bit, scope := range l.Request.Ask.Scopes {
		if slices.Contains(t.Opens.Scopes, scope) {
			access.scopes |= 1 << bit
		}
	}
	if t.Access = l.Family.spell(l.row.ID, access); l.Family.Refreshes {
		refresh := facts{generation: generation, refresh: true}
		// Other clients authenticate, and may change keys (RFC 9449, section 5).
		if l.Client.IsPublic() {
			refresh.key = key
		}
		t.Refresh = l.Family.spell(l.row.ID, refresh)
	}
	return t
}

// A Token is one that a login has given.
type Token struct {
	*Login
	facts
	// Active is false for one that has expired or been replaced, or whose grant has been withdrawn.
	Active  bool
	Expires storage.Millis
}

// IsRefresh tells a refresh token from an access token.
func (t *Token) IsRefresh() bool { return t.refresh }

// Key returns the thumbprint of the DPoP key that the token is bound to, or "".
func (t *Token) Key() string { return t.key }

// Opens returns what the token gives access to now.
func (t *Token) Opens() Access {
	var scopes []string
	for bit, scope := range t.Request.Ask.Scopes {
		if t.refresh && !claims.IsSigningScope(scope) || t.scopes&(1<<bit) != 0 {
			scopes = append(scopes, scope)
		}
	}
	return t.access(scopes)
}

// FindToken returns nil for a token that is unknown or revoked.
func (s *Service) FindToken(ctx context.Context, view *cluster.View, text string) (*Token, error) {
	if len(text) < hashedLength || !isURLSafe(text) {
		return nil, nil
	}
	l, err := s.read(ctx, view, text[:idLength])
	if errors.Is(err, storage.ErrNotFound) {
		return nil, nil
	}
	if err != nil || l.Phase != Redeemed {
		return nil, err
	}
	facts, genuine := l.Family.read(text)
	if !genuine {
		return nil, nil
	}
	t := &Token{Login: l, facts: facts, Expires: facts.expires}
	newest := facts.generation == l.Family.Generation && !facts.forgotten
	if facts.refresh {
		// The operator may have shortened the lifetime since.
		t.Expires = min(l.Expires, plus(l.Family.Since, time.Duration(l.Client.RefreshLifetime)))
		t.Active = newest && l.Client.May(clients.RefreshGrant)
	} else {
		t.Active = newest || l.Client.ReuseWindow() > 0
	}
	t.Active = t.Active && now() < t.Expires && l.stillGranted()
	return t, nil
}

// Revoke ends every token of the login.
func (t *Token) Revoke(ctx context.Context) error {
	return t.insist(ctx, func() error {
		if t.Phase == Revoked {
			return nil
		}
		return t.move(Revoked)
	})
}
