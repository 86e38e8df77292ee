package login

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
	"portvakt/storage"
)

// A code is what is kept of an authorization code, or of CIBA's auth_req_id. Either is the login's id and a secret.
type code struct {
	Hash    []byte         `json:"hash"`
	Expires storage.Millis `json:"expires,omitempty"`
}

func (l *Login) newCode() string {
	text := l.row.ID + seal.NewSecret()
	l.Code = code{Hash: seal.Hash(text), Expires: after(l.Client.CodeLifetime(l.service.Config.Lifetimes.Code))}
	return text
}

var validVerifier = regexp.MustCompile(`^[A-Za-z0-9._~-]{43,128}$`)

// Redeem trades a code for tokens. A claim that is wrong in any way leaves the code, or its
// tokens, to their owner. Only one that is right but second revokes them.
// key, here and for the other grants, is the thumbprint of the DPoP key that the request has proved, or "".
func (s *Service) Redeem(ctx context.Context, view *cluster.View, client *clients.Client, text, redirectURI, verifier, key string) (*Tokens, error) {
	challenge := ""
	if verifier != "" {
		if !validVerifier.MatchString(verifier) {
			return nil, oauth.Errorf(oauth.InvalidGrant, "code_verifier must be 43 to 128 letters, digits or - . _ ~")
		}
		sum := sha256.Sum256([]byte(verifier))
		challenge = seal.Text(sum[:])
	}
	trade := func(l *Login) (*Tokens, error) {
		switch {
		case l.Client.ID != client.ID || !l.hasBrowser() || !seal.Matches(l.Code.Hash, text) || now() >= l.Code.Expires:
			return nil, storage.ErrNotFound
		// Comparing also an absent challenge closes both PKCE downgrades.
		case l.Request.RedirectURI != redirectURI || l.Request.Challenge != challenge:
			return nil, storage.ErrNotFound
		case l.Request.Key != "" && l.Request.Key != key:
			return nil, errOtherKey("code")
		case l.Phase == Redeemed:
			return nil, l.revokeFor(ctx, "a code was used twice, and its tokens are revoked", "the code has been used before, and what it gave is now revoked")
		}
		return l.redeem(ctx, key)
	}
	id := text[:min(len(text), idLength)]
	tokens, err := untilWon(func() (*Tokens, error) {
		if l := s.presume(view, id, Issued); l != nil {
			// It is still presumed if it was refused before any write. Only the stored row may decide that.
			if tokens, err := trade(l); l.presumed == nil {
				return tokens, err
			}
		}
		l, err := s.read(ctx, view, id)
		if err != nil {
			return nil, err
		}
		return trade(l)
	})
	if errors.Is(err, storage.ErrNotFound) || errors.Is(err, ErrWrongPhase) {
		return nil, oauth.Errorf(oauth.InvalidGrant, "the code is unknown, expired or used, or is for another client, redirect_uri or code_verifier")
	}
	return tokens, err
}

func (l *Login) redeem(ctx context.Context, key string) (*Tokens, error) {
	if err := l.move(Redeemed); err != nil {
		return nil, err
	}
	if !l.stillGranted() || l.Request.Ask.SignsBeyond(l.Client.Scopes) {
		return nil, errWithdrawn()
	}
	if l.Client.IsPublic() {
		// Otherwise a copy of the spent code would revoke tokens that its holder could never use.
		l.Request.Key = key
	}
	secret := seal.NewKey()
	l.Family = &family{Key: secret[:], Since: now(), Refreshes: l.Client.May(clients.RefreshGrant)}
	if l.Expires = after(l.service.Config.Lifetimes.AccessToken); l.Family.Refreshes {
		l.Expires = after(time.Duration(l.Client.RefreshLifetime))
	}
	tokens := l.mint(0, l.Request.Ask.Scopes, key)
	l.handOverSignature(tokens)
	return tokens, l.commit(ctx)
}

func errOtherKey(what string) error {
	return oauth.Errorf(oauth.InvalidGrant, "the %s is bound to a key, and the request has no DPoP proof by that key", what)
}

func errWithdrawn() error {
	return oauth.Errorf(oauth.InvalidGrant, "the client's registration has changed since this login; log the person in again").Mend("methods")
}

// revokeFor revokes the login's tokens over a replay, and returns what the replayer is told.
func (l *Login) revokeFor(ctx context.Context, logged, told string) error {
	if err := l.then(ctx, l.move(Revoked)); err != nil {
		return err
	}
	l.warn(ctx, logged)
	return oauth.Errorf(oauth.InvalidGrant, "%s", told)
}
