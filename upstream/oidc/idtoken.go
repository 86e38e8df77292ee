package oidc

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/client/rp"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/upstream/internal/wire"
	"portvakt/upstream/oidc/internal/jwt"
)

const (
	// clockSkew is how far the provider's clock may differ from ours. The library also takes it off a token's
	// lifetime, and some tokens live only 40 seconds.
	clockSkew = 15 * time.Second
	// freshnessMargin covers times that are rounded to seconds, and the difference between two replicas' clocks.
	freshnessMargin = 2 * time.Second
	maxSubjectBytes = 255
)

// An idToken is a verified ID token.
type idToken struct {
	oidc.TokenClaims
	AccessTokenHash string `json:"at_hash"`

	// all holds every claim, the ones above too.
	all claimSet
}

// verifyIDToken decrypts and checks the ID token as OpenID Connect Core, section 3.1.3.7, says.
func (s *service) verifyIDToken(ctx context.Context, login loginState, tokens tokenResponse) (*idToken, error) {
	compact, wasEncrypted, err := s.decrypt(tokens.IDToken)
	if err != nil {
		return nil, err
	}
	if s.encryptedIDToken && !wasEncrypted {
		return nil, errors.New("it is not encrypted; have the provider encrypt it, or set encrypted_id_token: false")
	}
	signed, err := jwt.Parse(compact)
	if err != nil {
		return nil, err
	}
	// The claims are read before they are verified, so that the library is never given JSON that is too deep.
	var all claimSet
	if err := wire.DecodeJSON(signed.UnsafePayloadWithoutVerification(), &all); err != nil || all == nil {
		return nil, errors.New("its payload is not a JSON object")
	}
	token, err := rp.VerifyIDToken[*idToken](ctx, compact, s.verifier(login))
	if err != nil {
		return nil, redactLibraryError(err)
	}
	token.all = all

	// Estonia's TARA writes the hash in standard Base64.
	hash := strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(token.AccessTokenHash)
	switch {
	case len(token.Audience) != 1:
		return nil, errors.New("it has other audiences beside us")
	case token.NotBefore.AsTime().After(time.Now().Add(clockSkew)):
		return nil, errors.New("it is not valid yet; check this machine's clock")
	case strings.TrimSpace(token.Subject) == "" || len(token.Subject) > maxSubjectBytes:
		return nil, errors.New("its sub is blank or too long")
	case rp.VerifyAccessToken(tokens.AccessToken, hash, token.SignatureAlg) != nil:
		return nil, oidc.ErrAtHash
	}
	if err := s.checkFreshness(login, token); err != nil {
		return nil, err
	}
	return token, nil
}

func (s *service) verifier(login loginState) *rp.IDTokenVerifier {
	var algorithms []string
	for _, algorithm := range jwt.SignatureAlgorithms() {
		algorithms = append(algorithms, string(algorithm))
	}
	return rp.NewIDTokenVerifier(s.issuer, s.clientID, s.keys,
		rp.WithSupportedSigningAlgorithms(algorithms...),
		rp.WithIssuedAtOffset(clockSkew),
		rp.WithNonce(func(context.Context) string { return login.Nonce }))
}

// decrypt returns the plaintext of an encrypted token, and any other text as it is.
func (c *credentials) decrypt(token string) (plain string, wasEncrypted bool, err error) {
	token = strings.TrimSpace(token)
	if !jwt.IsEncrypted(token) {
		return token, false, nil
	}
	plain, err = jwt.Decrypt(token, c.encryptionKeys.Current())
	return strings.TrimSpace(plain), true, err
}

// redactLibraryError returns the cause of one of the library's errors, whose own text can quote the token's claims.
func redactLibraryError(err error) error {
	if errors.Is(err, oidc.ErrSignatureInvalid) {
		// The rest of the text is our own key set's.
		return err
	}
	for _, cause := range []error{oidc.ErrExpired, oidc.ErrIatInFuture} {
		if errors.Is(err, cause) {
			return fmt.Errorf("%w; check this machine's clock", cause)
		}
	}
	for _, cause := range []error{
		oidc.ErrSubjectMissing, oidc.ErrIssuerInvalid, oidc.ErrAudience, oidc.ErrAzpMissing, oidc.ErrAzpInvalid,
		oidc.ErrIatMissing, oidc.ErrNonceInvalid,
	} {
		if errors.Is(err, cause) {
			return cause
		}
	}
	return errors.New("one of its standard claims has the wrong type")
}

// checkFreshness fails if the person was authenticated before this login began. Asking for a fresh login is not enough,
// because whoever sits at the browser can take prompt and max_age out of the address.
func (s *service) checkFreshness(login loginState, token *idToken) error {
	if token.AuthTime == 0 {
		if s.requireAuthTime {
			return errors.New("it has no auth_time, so the login may come from an old session; " +
				"if the provider never sends one, set par: true, or else require_auth_time: false")
		}
		return nil
	}
	// Each length of time is measured on one clock, so the provider's and ours need not agree.
	age := token.IssuedAt.AsTime().Sub(token.AuthTime.AsTime())
	if age > time.Since(login.Started)+freshnessMargin {
		return errors.New("its auth_time is earlier than this login, so the provider has reused a session")
	}
	return nil
}
