package federation

import (
	"context"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/upstream/oidc/internal/jwt"
)

const (
	// StatementPath is where an entity serves its statement, under its identifier.
	StatementPath = "/.well-known/openid-federation"
	// StatementType is the typ of a statement. Its media type has "application/" in front.
	StatementType = "entity-statement+jwt"

	statementLifetime = 24 * time.Hour
)

// A Registration is the part of our metadata that a provider needs to accept us as its client.
type Registration struct {
	RedirectURIs []string           `json:"redirect_uris"`
	Keys         jose.JSONWebKeySet `json:"jwks"`
	// These are set if we require the encryption.
	IDTokenKeyAlgorithm  string `json:"id_token_encrypted_response_alg,omitempty"`
	IDTokenCipher        string `json:"id_token_encrypted_response_enc,omitempty"`
	UserinfoKeyAlgorithm string `json:"userinfo_encrypted_response_alg,omitempty"`
	UserinfoCipher       string `json:"userinfo_encrypted_response_enc,omitempty"`
}

type statement struct {
	Issuer         string             `json:"iss"`
	Subject        string             `json:"sub"`
	IssuedAt       int64              `json:"iat"`
	Expires        int64              `json:"exp"`
	Keys           jose.JSONWebKeySet `json:"jwks"`
	AuthorityHints []string           `json:"authority_hints"`
	TrustMarks     []trustMark        `json:"trust_marks,omitempty"`
	Metadata       struct {
		RelyingParty relyingParty `json:"openid_relying_party"`
	} `json:"metadata"`
}

type relyingParty struct {
	Registration
	description
	RegistrationTypes []string `json:"client_registration_types"`
	ResponseTypes     []string `json:"response_types"`
	GrantTypes        []string `json:"grant_types"`
	AuthMethod        string   `json:"token_endpoint_auth_method"`
}

// Statement returns our signed entity statement. It leaves out a trust mark that cannot be had, because the federation
// must be able to read the statement before it grants any.
func (e *Entity) Statement(ctx context.Context, registration Registration) (string, error) {
	return e.statements.Do(ctx, struct{}{}, func(ctx context.Context) (string, error) {
		marks, missing := e.ownTrustMarks(ctx)
		if missing != nil {
			e.log.Warn("the entity statement is served without a trust mark", "error", missing)
		}
		now := time.Now()
		claims := statement{
			Issuer: e.ID, Subject: e.ID, IssuedAt: now.Unix(), Expires: now.Add(statementLifetime).Unix(),
			Keys: e.PublicKeys(), AuthorityHints: e.authorityHints, TrustMarks: marks,
		}
		claims.Metadata.RelyingParty = relyingParty{
			Registration: registration, description: e.description, RegistrationTypes: []string{"automatic"},
			ResponseTypes: []string{"code"}, GrantTypes: []string{"authorization_code"}, AuthMethod: "private_key_jwt",
		}
		return jwt.Sign(e.keys.Current()[0], nil, StatementType, claims)
	})
}

// PublicKeys returns the federation keys, which the intermediate registers.
func (e *Entity) PublicKeys() jose.JSONWebKeySet {
	return jose.JSONWebKeySet{Keys: jwt.PublicHalves(e.keys.Current(), "sig")}
}
