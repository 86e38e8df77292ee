package grant

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// maxSpent bounds the row of a client that refreshes without a pause.
const maxSpent = 256

// Refresh trades the newest refresh token for new tokens. One that was first used within the client's
// reuse window gets the same successor again. Any older one is taken to be stolen, and revokes them all.
// A FAPI 2.0 client keeps the one that it has.
func (s *Service) Refresh(ctx context.Context, by Caller, text string, askedScopes []string) (*Tokens, error) {
	return login.RetryOnConflict(func() (*Tokens, error) {
		t, err := s.FindToken(ctx, by.View, text)
		if err != nil {
			return nil, err
		}
		isLive := t != nil && t.refresh && millis.Now() < t.Expires
		switch {
		case !isLive || t.Client.ID != by.Client.ID:
			return nil, oauth.Errorf(oauth.InvalidGrant, "the refresh token is unknown, expired or revoked, or is another client's")
		case t.dpopKey != "" && t.dpopKey != by.DPoPKey:
			return nil, errOtherKey("refresh token")
		case !s.StillAllowed(t.Login):
			return nil, errWithdrawn()
		}
		scopes, err := t.scopesAmong(askedScopes)
		if err != nil {
			return nil, err
		}
		apis, err := s.chooseAudience(t.Login, by.Resources, scopes)
		if err != nil {
			return nil, err
		}
		generation, err := t.use(ctx)
		if err != nil {
			return nil, err
		}
		// A nonce belongs to the first ID token alone, and so does a signature.
		t.Request.Nonce = ""
		scopes = slices.DeleteFunc(slices.Clone(scopes), claims.IsSigningScope)
		return s.newTokens(t.Login, generation, scopes, apis, by.DPoPKey), nil
	})
}

// use records that a refresh token was used, and returns the generation of the tokens to answer with.
func (t *Token) use(ctx context.Context) (generation uint32, err error) {
	switch {
	case t.Active && t.Client.Profile == clients.FAPI2:
		return t.generation, t.noteCredential(ctx)
	case t.Active:
		return t.generation + 1, t.rotate(ctx)
	case t.mayRepeat():
		return t.generation + 1, nil
	}
	return 0, revokeForReplay(ctx, t.Login,
		"a refresh token was used twice, and its family is revoked",
		"the refresh token has been used before, and its family is now revoked")
}

// rotate stores that the family has moved on to its next generation.
func (t *Token) rotate(ctx context.Context) error {
	family := t.Family
	family.Generation++
	family.Spent = append(family.Spent, millis.Now())
	for len(family.Spent) > maxSpent || len(family.Spent) > 0 && !t.withinReuseWindow(family.Spent[0]) {
		family.Spent = family.Spent[1:]
	}
	t.Grant.CredentialFingerprint = CredentialFingerprint(t.Client)
	return t.Commit(ctx)
}

// noteCredential is for a token that is not rotated. It writes only if the client has a new credential.
func (t *Token) noteCredential(ctx context.Context) error {
	fingerprint := CredentialFingerprint(t.Client)
	if bytes.Equal(t.Grant.CredentialFingerprint, fingerprint) {
		return nil
	}
	t.Grant.CredentialFingerprint = fingerprint
	return t.Commit(ctx)
}

func (t *Token) withinReuseWindow(firstUse storage.Millis) bool {
	window := t.Client.ReuseWindow()
	return window > 0 && millis.Since(firstUse) < window
}

// mayRepeat reports whether a token that has been rotated was first used so recently that this use counts as a retry.
func (t *Token) mayRepeat() bool {
	generationsBehind := int(t.Family.Generation - t.generation)
	at := len(t.Family.Spent) - generationsBehind
	if t.rotatedLegacy || generationsBehind == 0 || at < 0 {
		return false
	}
	return t.withinReuseWindow(t.Family.Spent[at])
}

// scopesAmong returns the granted scopes that a refresh asks for. Libraries repeat what
// they asked for at the login, so whatever was left out then is left out now.
func (t *Token) scopesAmong(asked []string) ([]string, error) {
	granted := t.Request.Requested.Scopes
	var kept, more []string
	for _, name := range asked {
		scope := t.Client.ScopeFor(name)
		isOurOwn := slices.Contains(claims.Scopes(), scope) && !claims.IsStandardScope(scope)
		switch {
		case slices.Contains(granted, scope):
			kept = append(kept, scope)
		case isOurOwn || claims.IsAgeScope(scope) || slices.Contains(t.Client.Scopes, scope):
			more = append(more, scope)
		}
	}
	if more != nil {
		return nil, oauth.Errorf(oauth.InvalidScope, "scope asks for more than the login gave: %s", strings.Join(more, " "))
	}
	// Idfyed's clients get all their scopes, whatever they ask for.
	if kept == nil || t.Client.Profile == clients.Idfyed {
		return granted, nil
	}
	return kept, nil
}
