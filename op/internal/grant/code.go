package grant

import (
	"context"
	"crypto/sha256"
	"errors"
	"regexp"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/internal/seal"
	"portvakt/op/internal/login"
	"portvakt/op/internal/millis"
	"portvakt/storage"
)

// NewCode gives the login an authorization code in place of any earlier one. The caller commits the login.
func (s *Service) NewCode(l *login.Login) string {
	code := l.ID() + seal.NewSecret()
	lifetime := l.Client.CodeLifetime(s.Config.Lifetimes.Code)
	l.Code = login.Code{Hash: seal.Hash(code), Expires: millis.FromNow(lifetime)}
	return code
}

// A Caller is the authenticated client of a token request.
type Caller struct {
	View   *cluster.View
	Client *clients.Client
	// DPoPKey is the thumbprint of the key that the request has proved, or "".
	DPoPKey string
	// Resources are the checked values of the request's resource parameter.
	Resources []string
}

var validVerifier = regexp.MustCompile(`^[A-Za-z0-9._~-]{43,128}$`)

// Redeem trades a code for tokens. A request that is wrong in any way leaves the code, or its
// tokens, to their owner. Only one that is right, but comes second, revokes them.
func (s *Service) Redeem(ctx context.Context, by Caller, code, redirectURI, verifier string) (*Tokens, error) {
	challenge := ""
	if verifier != "" {
		if !validVerifier.MatchString(verifier) {
			return nil, oauth.Errorf(oauth.InvalidGrant, "code_verifier must be 43 to 128 letters, digits or - . _ ~")
		}
		sum := sha256.Sum256([]byte(verifier))
		challenge = seal.Text(sum[:])
	}
	tokens, err := login.RetryOnConflict(func() (*Tokens, error) {
		l, err := s.Logins.Find(ctx, by.View, login.IDIn(code))
		if err != nil {
			return nil, err
		}
		if cause := mismatch(l, by.Client, code, redirectURI, challenge); cause != "" {
			return nil, &CodeError{cause}
		}
		switch {
		case l.Request.DPoPThumbprint != "" && l.Request.DPoPThumbprint != by.DPoPKey:
			return nil, errOtherKey("code")
		case l.Phase == login.Redeemed:
			return nil, revokeForReplay(ctx, l,
				"a code was used twice, and its tokens are revoked", "the code has been used before, and what it gave is now revoked")
		}
		return s.firstTokens(ctx, l, by)
	})
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return nil, &CodeError{"the code belongs to no login that is still stored"}
	case errors.Is(err, login.ErrWrongPhase):
		return nil, &CodeError{"the code's login has been revoked"}
	}
	return tokens, err
}

// mismatch says why a token request does not fit the login that its code names, or returns "".
func mismatch(l *login.Login, client *clients.Client, code, redirectURI, challenge string) string {
	switch {
	case !l.HasBrowser() || !seal.Matches(l.Code.Hash, code):
		return "the code is not the one that its login last issued"
	case l.Client.ID != client.ID:
		return "the code was issued to another client"
	case millis.Now() >= l.Code.Expires:
		return "the code has expired"
	case !clients.SameRedirectURI(l.Request.RedirectURI, redirectURI):
		return "redirect_uri is not that of the authorization request"
	// The challenges are compared even if one is absent, which closes both PKCE downgrades.
	case l.Request.CodeChallenge == challenge:
		return ""
	case challenge == "":
		return "code_verifier is missing, and the authorization request had a code_challenge"
	case l.Request.CodeChallenge == "":
		return "code_verifier was sent, and the authorization request had no code_challenge"
	}
	return "code_verifier does not match the code_challenge"
}

// A CodeError refuses a code. Its Cause is for the log. The sender gets the same answer whatever the cause, and so
// learns nothing about a code that is not its own.
type CodeError struct {
	Cause string
}

func (e *CodeError) Error() string { return e.Cause }

// Unwrap returns the answer for the sender.
func (e *CodeError) Unwrap() error {
	return oauth.Errorf(oauth.InvalidGrant, "the code is unknown, expired or used, or is for another client, redirect_uri or code_verifier")
}

// firstTokens moves an issued login to Redeemed, and commits it.
func (s *Service) firstTokens(ctx context.Context, l *login.Login, by Caller) (*Tokens, error) {
	if err := l.Move(login.Redeemed); err != nil {
		return nil, err
	}
	if !s.StillAllowed(l) || l.Request.Requested.HasForbiddenSigningScope(l.Client.Scopes) {
		if l.LacksConfiguration() {
			return nil, login.ErrOtherConfiguration
		}
		return nil, errWithdrawn()
	}
	apis, err := s.chooseAudience(l, by.Resources, l.Request.Requested.Scopes)
	if err != nil {
		return nil, err
	}
	if l.Client.IsPublic() {
		// Otherwise a thief with a copy of the spent code could revoke tokens that they could never use.
		l.Request.DPoPThumbprint = by.DPoPKey
	}
	familyKey := seal.NewKey()
	l.Family = &login.Family{Key: familyKey[:], Since: millis.Now(), Refreshes: l.Client.HasGrantType(clients.RefreshGrant)}
	lifetime := s.Config.Lifetimes.AccessToken
	if l.Family.Refreshes {
		lifetime = time.Duration(l.Client.RefreshLifetime)
	}
	l.Expires = millis.FromNow(lifetime)

	tokens := s.newTokens(l, 0, l.Request.Requested.Scopes, apis, by.DPoPKey)
	if l.Signs() {
		// The signature moves from the grant to the first ID token, so that no refresh repeats it.
		tokens.Access.IDToken = tokens.Access.IDToken.WithSignature(l.Grant.Signature)
		l.Grant.Signature = ""
		l.Grant.IDToken.DropSignature()
	}
	l.AddWrite(storage.Redemption{ID: l.Txn, At: l.Family.Since})
	if err := l.Commit(ctx); err != nil {
		return nil, err
	}
	return tokens, nil
}

func errOtherKey(what string) error {
	return oauth.Errorf(oauth.InvalidGrant, "the %s is bound to a key, and the request has no DPoP proof by that key", what)
}

func errWithdrawn() error {
	return oauth.Errorf(oauth.InvalidGrant, "the client's registration has changed since this login; log the person in again").
		WithSettingHint("methods")
}

// revokeForReplay revokes the login's tokens, and returns the error for whoever replayed one of them.
func revokeForReplay(ctx context.Context, l *login.Login, logMessage, description string) error {
	if err := l.Move(login.Revoked); err != nil {
		return err
	}
	if err := l.Commit(ctx); err != nil {
		return err
	}
	l.Log().Warn(logMessage)
	return oauth.Errorf(oauth.InvalidGrant, "%s", description)
}
