package oidc

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	josejwt "github.com/go-jose/go-jose/v4/jwt"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/certfile"
	"portvakt/upstream/oidc/internal/jwt"
)

// assertionLifetime is how long a client assertion is valid. It is sent at once, so this only covers a wrong clock.
const assertionLifetime = time.Minute

// credentials are what the provider knows us by.
type credentials struct {
	clientID, secret string
	// registersAutomatically says that the provider learns of us only through the federation.
	registersAutomatically bool
	// authMethod is empty if the provider's metadata chooses between the two ways to send the secret.
	authMethod oidc.AuthMethod
	// audienceIsTokenEndpoint says that a client assertion's audience is the token endpoint, and not the issuer.
	audienceIsTokenEndpoint bool
	// The first signing key signs, and all are published. The first encryption key is published, and all decrypt.
	// So either can be replaced in steps, without an outage.
	signingKeys, encryptionKeys *certfile.Keys
	// encryptionAlgorithm is published as the encryption key's alg, unless it is empty.
	encryptionAlgorithm string
}

func (s *service) readCredentials(l layers) {
	section := s.section
	if s.federation != nil {
		s.clientID = section.String("client_id", s.federation.ID)
		s.registersAutomatically = !section.Has("client_id")
	} else {
		s.clientID = section.Required("client_id", "the id that the provider has given you")
	}
	s.secret = section.String("client_secret", "")
	s.signingKeys = jwt.ReadPrivateKeys(section, "client_key", s.log)
	s.encryptionKeys = jwt.ReadPrivateKeys(section, "encryption_key", s.log)
	if shareAKey(s.signingKeys.Current(), s.encryptionKeys.Current()) {
		section.Problem("encryption_key", "is also in client_key; make another key, since one key must not both sign and decrypt")
	}
	s.readEncryptionAlgorithm()
	if s.federation != nil && shareAKey(s.federation.PublicKeys().Keys, s.publicKeys().Keys) {
		section.Problem("federation", "its key is also a client key; make another key for the federation")
	}
	audience := l.find("assertion_audience").Enum("assertion_audience", "issuer", "issuer", "token_endpoint")
	s.audienceIsTokenEndpoint = audience == "token_endpoint"

	s.authMethod = oidc.AuthMethod(l.find("client_auth").Enum("client_auth", "",
		string(oidc.AuthMethodBasic), string(oidc.AuthMethodPost), string(oidc.AuthMethodPrivateKeyJWT)))
	hasSecret, hasKey := section.Has("client_secret"), section.Has("client_key")
	if s.authMethod == "" && hasKey && !hasSecret {
		s.authMethod = oidc.AuthMethodPrivateKeyJWT
	}
	usesKey := s.authMethod == oidc.AuthMethodPrivateKeyJWT
	switch {
	case usesKey && !hasKey:
		section.Problem("client_key", "missing; client_auth is private_key_jwt, so set it to the file of a private key")
	case usesKey && hasSecret:
		section.Problem("client_secret", "is not used, since client_auth is private_key_jwt; remove it")
	case !usesKey && !hasSecret:
		section.Problem("client_secret", "missing; set it to the secret that the provider has given you, or set client_key")
	case !usesKey && s.federation != nil:
		section.Problem("client_secret", "a federation knows you only by your keys; remove it, and set client_key")
	}
}

// readEncryptionAlgorithm reads encryption_alg. It has no default, because a provider that is registered for another
// algorithm would not use a key that names this one. Keycloak, however, uses no key that names none.
func (s *service) readEncryptionAlgorithm() {
	const setting = "encryption_alg"
	s.encryptionAlgorithm = s.section.Enum(setting, "", string(jose.RSA_OAEP), string(jose.RSA_OAEP_256),
		string(jose.ECDH_ES), string(jose.ECDH_ES_A128KW), string(jose.ECDH_ES_A192KW), string(jose.ECDH_ES_A256KW))
	if s.encryptionAlgorithm == "" {
		return
	}
	if !s.section.Has("encryption_key") {
		s.section.Problem(setting, "is not used without encryption_key; set that, or remove this")
	}
	for _, key := range s.encryptionKeys.Current() {
		_, isRSA := key.Key.(*rsa.PrivateKey)
		if isRSA != strings.HasPrefix(s.encryptionAlgorithm, "RSA") {
			s.section.Problem(setting, "does not fit a key in encryption_key; an RSA key takes RSA-OAEP, and an EC key ECDH-ES")
			return
		}
	}
}

func shareAKey(some, others []jose.JSONWebKey) bool {
	for _, key := range some {
		public, ok := key.Public().Key.(interface{ Equal(crypto.PublicKey) bool })
		if ok && slices.ContainsFunc(others, func(other jose.JSONWebKey) bool { return public.Equal(other.Public().Key) }) {
			return true
		}
	}
	return false
}

// authMethodAt returns how we authenticate to the provider.
func (c *credentials) authMethodAt(provider *metadata) oidc.AuthMethod {
	switch announced := provider.AuthMethods; {
	case c.authMethod != "":
		return c.authMethod
	case slices.Contains(announced, oidc.AuthMethodPost) && !slices.Contains(announced, oidc.AuthMethodBasic):
		return oidc.AuthMethodPost
	}
	return oidc.AuthMethodBasic
}

// postAsClient sends a form to the token endpoint or the PAR endpoint with our credentials, and returns the reply's body.
func (s *service) postAsClient(ctx context.Context, provider *metadata, operation, endpoint string, form url.Values) ([]byte, error) {
	authMethod := s.authMethodAt(provider)
	switch authMethod {
	case oidc.AuthMethodPost:
		form.Set("client_id", s.clientID)
		form.Set("client_secret", s.secret)
	case oidc.AuthMethodPrivateKeyJWT:
		assertion, err := s.clientAssertion(provider)
		if err != nil {
			return nil, err
		}
		form.Set("client_id", s.clientID)
		form.Set("client_assertion_type", oidc.ClientAssertionTypeJWTAssertion)
		form.Set("client_assertion", assertion)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", operation, err)
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.Header.Set("Accept", "application/json")
	if authMethod == oidc.AuthMethodBasic {
		// RFC 6749, section 2.3.1, has both form-encoded first.
		req.SetBasicAuth(url.QueryEscape(s.clientID), url.QueryEscape(s.secret))
	}
	return s.remote.Do(operation, req)
}

// clientAssertion returns the JWT of private_key_jwt. Its audience is the issuer where the provider allows that, because
// a provider can announce another's token endpoint as its own, and so get an assertion that works there.
func (s *service) clientAssertion(provider *metadata) (string, error) {
	audience := s.issuer
	if s.audienceIsTokenEndpoint {
		audience = provider.TokenEndpoint
	}
	now := time.Now()
	claims := josejwt.Claims{
		Issuer: s.clientID, Subject: s.clientID, Audience: josejwt.Audience{audience}, ID: rand.Text(),
		IssuedAt: josejwt.NewNumericDate(now), Expiry: josejwt.NewNumericDate(now.Add(assertionLifetime)),
	}
	return jwt.Sign(s.signingKeys.Current()[0], provider.AssertionAlgorithms, "JWT", claims)
}
