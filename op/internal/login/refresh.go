package login

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/storage"
)

// maxSpent bounds the row of a client that refreshes without a pause.
const maxSpent = 256

// Refresh trades the newest refresh token for new tokens. One that was first used within the client's
// reuse window gets the same successor again. Any older one is taken to be stolen, and revokes them all.
// A FAPI 2.0 client keeps the one that it has.
func (s *Service) Refresh(ctx context.Context, view *cluster.View, client *clients.Client, text string, scopes []string, key string) (*Tokens, error) {
	return untilWon(func() (*Tokens, error) {
		t, err := s.FindToken(ctx, view, text)
		switch {
		case err != nil:
			return nil, err
		case t == nil || !t.refresh || t.Client.ID != client.ID || now() >= t.Expires:
			return nil, oauth.Errorf(oauth.InvalidGrant, "the refresh token is unknown, expired or revoked, or is another client's")
		case t.key != "" && t.key != key:
			return nil, errOtherKey("refresh token")
		case !t.stillGranted():
			return nil, errWithdrawn()
		}
		narrowed, err := t.scopesAmong(scopes)
		next := t.generation + 1
		switch {
		case err != nil:
		case t.Active && client.Profile == clients.FAPI2:
			next, err = t.generation, t.keep(ctx)
		case t.Active:
			t.spend()
			err = t.commit(ctx)
		case !t.mayRepeat():
			err = t.revokeFor(ctx, "a refresh token was used twice, and its family is revoked", "the refresh token has been used before, and its family is now revoked")
		}
		if err != nil {
			return nil, err
		}
		// A nonce belongs to the first ID token alone, and so does a signature.
		t.Request.Nonce = ""
		narrowed = slices.DeleteFunc(slices.Clone(narrowed), claims.IsSigningScope)
		return t.mint(next, narrowed, key), nil
	})
}

func (t *Token) spend() {
	f := t.Family
	f.Generation++
	f.Spent = append(f.Spent, now())
	for len(f.Spent) > maxSpent || len(f.Spent) > 0 && !t.withinWindow(f.Spent[0]) {
		f.Spent = f.Spent[1:]
	}
	t.Grant.Holder = holders(t.Client)[0]
}

// keep is spend for a token that is not replaced. It writes only if the client has new credentials.
func (t *Token) keep(ctx context.Context) error {
	holder := holders(t.Client)[0]
	if bytes.Equal(t.Grant.Holder, holder) {
		return nil
	}
	t.Grant.Holder = holder
	return t.commit(ctx)
}

func (t *Token) withinWindow(firstUse storage.Millis) bool {
	window := t.Client.ReuseWindow()
	return window > 0 && since(firstUse) < window
}

func (t *Token) mayRepeat() bool {
	at := len(t.Family.Spent) - int(t.Family.Generation-t.generation)
	return !t.forgotten && at >= 0 && t.withinWindow(t.Family.Spent[at])
}

// scopesAmong returns the granted scopes that a refresh asks for. Libraries repeat what
// they asked for at the login, so whatever was left out then is left out now.
func (t *Token) scopesAmong(asked []string) ([]string, error) {
	granted := t.Request.Ask.Scopes
	var kept, more []string
	for _, scope := range asked {
		switch {
		case slices.Contains(granted, scope):
			kept = append(kept, scope)
		case slices.Contains(t.Client.Scopes, scope), slices.Contains(claims.Scopes(), scope) && !claims.IsStandardScope(scope):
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
