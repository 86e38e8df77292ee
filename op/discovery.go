package op

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/op/internal/registration"
	"portvakt/op/internal/request"
)

// metadata is the discovery document. It lists exactly what works.
type metadata struct {
	oidc.DiscoveryConfiguration
	// These two hide the library's fields, which would omit an empty list and rewrite language tags.
	ACRValues []string `json:"acr_values_supported"`
	UILocales []string `json:"ui_locales_supported"`

	PAREndpoint         string   `json:"pushed_authorization_request_endpoint"`
	DPoPAlgs            []string `json:"dpop_signing_alg_values_supported"`
	BackchannelEndpoint string   `json:"backchannel_authentication_endpoint,omitempty"`
	BackchannelModes    []string `json:"backchannel_token_delivery_modes_supported,omitempty"`
	BackchannelAlgs     []string `json:"backchannel_authentication_request_signing_alg_values_supported,omitempty"`

	UserMessage      bool     `json:"https://id.oidc.se/disco/userMessageSupported"`
	UserMessageTypes []string `json:"https://id.oidc.se/disco/userMessageSupportedMimeTypes"`
	AuthnProvider    bool     `json:"https://id.oidc.se/disco/authnProviderSupported"`
}

func discoveryDocument(cfg *config.Config, languages []string) ([]byte, error) {
	confidential := []oidc.AuthMethod{oidc.AuthMethodBasic, oidc.AuthMethodPost, oidc.AuthMethodPrivateKeyJWT}
	anyClient := append(slices.Clone(confidential), oidc.AuthMethodNone)
	signingAlgs := cfg.Keys.Algorithms
	clientAlgs := clients.SignatureAlgorithms()
	algs := clients.EncryptionAlgorithms()
	encs := toStrings(keys.ContentEncryptions())
	m := metadata{
		DiscoveryConfiguration: oidc.DiscoveryConfiguration{
			Issuer:                cfg.Issuer,
			AuthorizationEndpoint: cfg.URL + authorizePath,
			TokenEndpoint:         cfg.URL + tokenPath,
			UserinfoEndpoint:      cfg.URL + userinfoPath,
			JwksURI:               cfg.URL + jwksPath,
			EndSessionEndpoint:    cfg.URL + logoutPath,
			IntrospectionEndpoint: cfg.URL + introspectPath,
			RevocationEndpoint:    cfg.URL + revokePath,

			BackChannelLogoutSupported:        true,
			BackChannelLogoutSessionSupported: true,

			ScopesSupported:               slices.Concat([]string{oidc.ScopeOpenID}, claims.Scopes(), claims.AgeScopes(), cfg.APIs.Scopes()),
			ClaimsSupported:               append(claims.Names(), claims.AgeScopes()...),
			ResponseTypesSupported:        []string{string(oidc.ResponseTypeCode)},
			ResponseModesSupported:        []string{string(oidc.ResponseModeQuery), string(oidc.ResponseModeFormPost)},
			GrantTypesSupported:           []oidc.GrantType{oidc.GrantTypeCode, oidc.GrantTypeRefreshToken},
			SubjectTypesSupported:         []string{clients.PublicSubject, clients.PairwiseSubject},
			CodeChallengeMethodsSupported: []oidc.CodeChallengeMethod{oidc.CodeChallengeMethodS256},

			TokenEndpointAuthMethodsSupported:                  anyClient,
			TokenEndpointAuthSigningAlgValuesSupported:         clientAlgs,
			RevocationEndpointAuthMethodsSupported:             anyClient,
			RevocationEndpointAuthSigningAlgValuesSupported:    clientAlgs,
			IntrospectionEndpointAuthMethodsSupported:          confidential,
			IntrospectionEndpointAuthSigningAlgValuesSupported: clientAlgs,

			IDTokenSigningAlgValuesSupported:          signingAlgs,
			IDTokenEncryptionAlgValuesSupported:       algs,
			IDTokenEncryptionEncValuesSupported:       encs,
			UserinfoSigningAlgValuesSupported:         signingAlgs,
			UserinfoEncryptionAlgValuesSupported:      algs,
			UserinfoEncryptionEncValuesSupported:      encs,
			RequestObjectSigningAlgValuesSupported:    append(slices.Clone(clientAlgs), clients.HS256),
			RequestObjectEncryptionAlgValuesSupported: toStrings(keys.DecryptionAlgorithms()),
			RequestObjectEncryptionEncValuesSupported: encs,

			ClaimsParameterSupported:                   true,
			RequestParameterSupported:                  true,
			AuthorizationResponseIssParameterSupported: true,
		},
		ACRValues:        cfg.ACRValues(),
		UILocales:        languages,
		PAREndpoint:      cfg.URL + parPath,
		DPoPAlgs:         clientAlgs,
		UserMessage:      true,
		UserMessageTypes: request.MessageTypes(),
		AuthnProvider:    true,
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(cfg.Methods)), func(m *config.Method) bool { return m.Pushes() }) {
		m.BackchannelEndpoint = cfg.URL + backchannelPath
		m.BackchannelModes = []string{"poll"}
		m.BackchannelAlgs = clientAlgs
		m.GrantTypesSupported = append(m.GrantTypesSupported, clients.CIBAGrant)
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(cfg.Methods)), func(m *config.Method) bool { return m.Signer != nil }) {
		m.ScopesSupported = append(m.ScopesSupported, claims.SigningScopes()...)
	}
	if len(cfg.Callers) > 0 {
		m.RegistrationEndpoint = cfg.URL + registration.Path
	}
	document, err := json.Marshal(m)
	if err != nil {
		return nil, fmt.Errorf("encoding the discovery document: %w", err)
	}
	return document, nil
}

func toStrings[T ~string](values []T) (all []string) {
	for _, value := range values {
		all = append(all, string(value))
	}
	return all
}

func (p *Provider) serveDiscovery(w http.ResponseWriter, _ *http.Request) error {
	return p.writeCacheable(w, p.discovery)
}

// serveJWKS answers from memory, so it works while the database is unreachable.
func (p *Provider) serveJWKS(w http.ResponseWriter, _ *http.Request) error {
	return p.writeCacheable(w, p.replica.View().Keys.JWKS())
}

func (p *Provider) writeCacheable(w http.ResponseWriter, document []byte) error {
	header := w.Header()
	header.Set("Cache-Control", fmt.Sprintf("public, max-age=%d", int(p.config.Keys.JWKSMaxAge().Seconds())))
	header.Del("Pragma")
	header.Set("Content-Type", "application/json")
	w.Write(document)
	return nil
}
