package oidc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/settings"
	"portvakt/upstream/internal/wire"
)

// metadata holds what we use of a provider's discovery document. The library's type for it lacks PAR, and refuses a
// whole document for one malformed member that we have no use for.
type metadata struct {
	Issuer                string `json:"issuer"`
	AuthorizationEndpoint string `json:"authorization_endpoint"`
	TokenEndpoint         string `json:"token_endpoint"`
	UserinfoEndpoint      string `json:"userinfo_endpoint"`
	PAREndpoint           string `json:"pushed_authorization_request_endpoint"`
	JWKSURI               string `json:"jwks_uri"`
	// JWKS can take the place of JWKSURI in a federation.
	JWKS json.RawMessage `json:"jwks"`

	RequiresPAR           bool              `json:"require_pushed_authorization_requests"`
	RequiresSignedRequest bool              `json:"require_signed_request_object"`
	SendsIssuer           bool              `json:"authorization_response_iss_parameter_supported"`
	Scopes                []string          `json:"scopes_supported"`
	PKCEMethods           []string          `json:"code_challenge_methods_supported"`
	AuthMethods           []oidc.AuthMethod `json:"token_endpoint_auth_methods_supported"`
	AssertionAlgorithms   []string          `json:"token_endpoint_auth_signing_alg_values_supported"`
	RequestAlgorithms     []string          `json:"request_object_signing_alg_values_supported"`
	// RegistrationTypes is set in a federation.
	RegistrationTypes []string `json:"client_registration_types_supported"`

	// trustMarks lists the types of the trust marks that the federation says the provider holds.
	trustMarks []string
}

// fetchMetadata asks the federation about the provider if there is one, and otherwise the provider itself.
func (s *service) fetchMetadata(ctx context.Context) (provider *metadata, expires time.Time, err error) {
	if s.federation == nil {
		document, err := s.remote.Get(ctx, "discovery", strings.TrimSuffix(s.issuer, "/")+oidc.DiscoveryEndpoint)
		if err != nil {
			return nil, expires, err
		}
		provider, err = s.parseMetadata(document)
		return provider, expires, err
	}
	resolved, err := s.federation.Resolve(ctx, s.issuer)
	if err != nil {
		return nil, expires, err
	}
	provider, err = s.parseMetadata(resolved.Metadata)
	if err != nil {
		return nil, expires, err
	}
	provider.trustMarks = resolved.TrustMarks
	return provider, resolved.Expires, nil
}

func (s *service) parseMetadata(document []byte) (*metadata, error) {
	provider := &metadata{}
	if s.federation != nil {
		// The resolver has signed that the document is this issuer's, so the document need not say it again.
		provider.Issuer = s.issuer
	}
	err := wire.DecodeJSON(document, provider)
	if err == nil {
		err = s.checkIssuer(provider)
	}
	if err == nil {
		err = provider.checkEndpoints()
	}
	if err == nil {
		err = s.checkSupport(provider)
	}
	if err != nil {
		return nil, fmt.Errorf("the provider's metadata: %w", err)
	}
	return provider, nil
}

func (s *service) checkIssuer(provider *metadata) error {
	switch {
	case provider.Issuer == s.issuer:
		return nil
	case strings.TrimSuffix(provider.Issuer, "/") == strings.TrimSuffix(s.issuer, "/"):
		return fmt.Errorf("its issuer differs from the setting in the final slash; write issuer: %s", provider.Issuer)
	}
	return errors.New("it names another issuer; set issuer to exactly what the document has")
}

// checkEndpoints keeps codes, secrets and browsers from being sent anywhere but over https, or over http on loopback.
func (m *metadata) checkEndpoints() error {
	for _, endpoint := range []struct {
		name, address string
		required      bool
	}{
		{"authorization_endpoint", m.AuthorizationEndpoint, true},
		{"token_endpoint", m.TokenEndpoint, true},
		{"userinfo_endpoint", m.UserinfoEndpoint, false},
		{"pushed_authorization_request_endpoint", m.PAREndpoint, m.RequiresPAR},
		{"jwks_uri", m.JWKSURI, false},
	} {
		if endpoint.address == "" && !endpoint.required {
			continue
		}
		u, err := settings.ParseWebURL(endpoint.address)
		// Only a provider on this machine may send us to another address on it.
		if err != nil || (u.Scheme == "http" && !strings.HasPrefix(m.Issuer, "http:")) {
			return fmt.Errorf("its %s is missing, or is not an https address", endpoint.name)
		}
	}
	return nil
}

// checkSupport fails if the settings and the provider cannot work together.
func (s *service) checkSupport(provider *metadata) error {
	protectedUserinfo := s.signedUserinfo || s.encryptedUserinfo
	switch {
	case s.registersAutomatically && !slices.Contains(provider.RegistrationTypes, "automatic"):
		return errors.New("it does not offer automatic registration; if it knows you all the same, set client_id")
	case s.par && provider.PAREndpoint == "":
		return errors.New("it has no pushed_authorization_request_endpoint; set par: false")
	case protectedUserinfo && provider.UserinfoEndpoint == "":
		return errors.New("it has no userinfo_endpoint; set userinfo: none")
	case provider.RequiresSignedRequest && s.signingKeys == nil:
		return errors.New("it requires signed requests; set client_key")
	}
	return nil
}
