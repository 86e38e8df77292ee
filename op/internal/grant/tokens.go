package grant

import (
	"context"
	"errors"
	"slices"
	"strings"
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
	// Access is what the ID token and an opaque access token give. A token for APIs gives a part of it.
	Access Access
	// An AccessToken for APIs is empty until SignAccessToken has made it.
	AccessToken, RefreshToken string
	AccessExpires             storage.Millis

	// audience holds the APIs that the access token is for.
	audience audience
	// payload holds the access token's generation, scopes, expiry and DPoP key.
	payload payload
}

// newTokens encodes the tokens of one generation, with an access token for some of the granted scopes.
// They are bound to dpopKey, if that is set.
func (s *Service) newTokens(l *login.Login, generation uint32, scopes []string, apis audience, dpopKey string) *Tokens {
	scopes = slices.DeleteFunc(slices.Clone(scopes), func(scope string) bool {
		return l.Config().APIs.WithScope(scope) != nil && !apis.hasScope(scope)
	})
	lifetime := s.Config.Lifetimes.AccessToken
	for _, api := range apis {
		lifetime = min(lifetime, api.Lifetime)
	}
	tokens := &Tokens{
		Login:         l,
		Access:        accessTo(l, scopes),
		AccessExpires: min(millis.FromNow(lifetime), l.Expires),
		audience:      apis,
	}
	tokens.payload = payload{generation: generation, dpopKey: dpopKey, expires: tokens.AccessExpires}
	for bit, scope := range l.Request.Requested.Scopes {
		if slices.Contains(tokens.Access.Scopes, scope) {
			tokens.payload.scopes |= 1 << bit
		}
	}
	if len(apis) == 0 {
		tokens.AccessToken = encodeToken(l.Family, l.ID(), tokens.payload)
	}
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
	// Audience holds the ids of the APIs that the token is for. It is empty for an opaque token.
	Audience []string
	// apiAccess is what an active token for APIs gives.
	apiAccess Access
}

// IsForAPIs tells a signed access token from an opaque token.
func (t *Token) IsForAPIs() bool { return len(t.Audience) > 0 }

// Subject returns the token's sub.
func (t *Token) Subject() string {
	if t.IsForAPIs() {
		return t.Grant.APISubject
	}
	return t.Grant.Subject
}

// IsRefresh tells a refresh token from an access token.
func (t *Token) IsRefresh() bool { return t.refresh }

// DPoPKey returns the thumbprint of the key that the token is bound to, or "".
func (t *Token) DPoPKey() string { return t.dpopKey }

// Access returns what the token gives now.
func (t *Token) Access() Access {
	if t.IsForAPIs() {
		return t.apiAccess
	}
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
	if strings.Contains(text, ".") {
		return s.findJWT(ctx, view, text)
	}
	if len(text) < legacyAccessLength || !login.IsURLSafe(text) {
		return nil, nil
	}
	l, err := s.findRedeemed(ctx, view, login.IDIn(text))
	if l == nil {
		return nil, err
	}
	p, genuine := decodeToken(l.Family, text)
	if !genuine {
		return nil, nil
	}
	t := &Token{Login: l, payload: p, Expires: p.expires}
	if p.refresh {
		// The operator may have shortened the lifetime since.
		t.Expires = min(l.Expires, millis.Add(l.Family.Since, time.Duration(l.Client.RefreshLifetime)))
		t.Active = t.isNewest() && l.Client.HasGrantType(clients.RefreshGrant)
	} else {
		t.Active = t.isCurrentAccessToken()
	}
	t.Active = t.Active && millis.Now() < t.Expires && s.StillAllowed(l)
	return t, nil
}

// findRedeemed returns nil unless the login has given tokens that are not revoked.
func (s *Service) findRedeemed(ctx context.Context, view *cluster.View, id string) (*login.Login, error) {
	l, err := s.Logins.Find(ctx, view, id)
	if errors.Is(err, storage.ErrNotFound) {
		return nil, nil
	}
	if err != nil || l.Phase != login.Redeemed {
		return nil, err
	}
	if l.LacksConfiguration() && !s.StillAllowed(l) {
		// A refusal would make the client throw the token away.
		return nil, login.ErrOtherConfiguration
	}
	return l, nil
}

func (t *Token) isNewest() bool { return t.generation == t.Family.Generation && !t.rotatedLegacy }

// isCurrentAccessToken is false for one that a refresh has ended, as it does at a client without a reuse window.
func (t *Token) isCurrentAccessToken() bool { return t.isNewest() || t.Client.ReuseWindow() > 0 }

// Revoke ends every token of the login.
func (t *Token) Revoke(ctx context.Context) error {
	return t.Update(ctx, func() error {
		if t.Phase == login.Revoked {
			return nil
		}
		return t.Move(login.Revoked)
	})
}
