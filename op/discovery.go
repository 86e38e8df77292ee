package op

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/op/internal/request"
	"portvakt/web"
)

// metadata is the discovery document. It lists exactly what works.
type metadata struct {
	Issuer                string `json:"issuer"`
	AuthorizationEndpoint string `json:"authorization_endpoint"`
	TokenEndpoint         string `json:"token_endpoint"`
	UserinfoEndpoint      string `json:"userinfo_endpoint"`
	JWKSURI               string `json:"jwks_uri"`
	PAREndpoint           string `json:"pushed_authorization_request_endpoint"`
	IntrospectionEndpoint string `json:"introspection_endpoint"`
	RevocationEndpoint    string `json:"revocation_endpoint"`
	EndSessionEndpoint    string `json:"end_session_endpoint"`

	BackchannelEndpoint string   `json:"backchannel_authentication_endpoint,omitempty"`
	BackchannelModes    []string `json:"backchannel_token_delivery_modes_supported,omitempty"`
	BackchannelAlgs     []string `json:"backchannel_authentication_request_signing_alg_values_supported,omitempty"`

	Scopes           []string `json:"scopes_supported"`
	Claims           []string `json:"claims_supported"`
	ACRValues        []string `json:"acr_values_supported"`
	ResponseTypes    []string `json:"response_types_supported"`
	ResponseModes    []string `json:"response_modes_supported"`
	GrantTypes       []string `json:"grant_types_supported"`
	SubjectTypes     []string `json:"subject_types_supported"`
	UILocales        []string `json:"ui_locales_supported"`
	ChallengeMethods []string `json:"code_challenge_methods_supported"`

	TokenAuthMethods         []string `json:"token_endpoint_auth_methods_supported"`
	TokenAuthAlgs            []string `json:"token_endpoint_auth_signing_alg_values_supported"`
	IntrospectionAuthMethods []string `json:"introspection_endpoint_auth_methods_supported"`
	IntrospectionAuthAlgs    []string `json:"introspection_endpoint_auth_signing_alg_values_supported"`
	RevocationAuthMethods    []string `json:"revocation_endpoint_auth_methods_supported"`
	RevocationAuthAlgs       []string `json:"revocation_endpoint_auth_signing_alg_values_supported"`

	IDTokenSigningAlgs     []string                 `json:"id_token_signing_alg_values_supported"`
	IDTokenEncryptionAlgs  []string                 `json:"id_token_encryption_alg_values_supported"`
	IDTokenEncryptionEncs  []jose.ContentEncryption `json:"id_token_encryption_enc_values_supported"`
	UserinfoSigningAlgs    []string                 `json:"userinfo_signing_alg_values_supported"`
	UserinfoEncryptionAlgs []string                 `json:"userinfo_encryption_alg_values_supported"`
	UserinfoEncryptionEncs []jose.ContentEncryption `json:"userinfo_encryption_enc_values_supported"`
	RequestSigningAlgs     []string                 `json:"request_object_signing_alg_values_supported"`
	RequestEncryptionAlgs  []jose.KeyAlgorithm      `json:"request_object_encryption_alg_values_supported"`
	RequestEncryptionEncs  []jose.ContentEncryption `json:"request_object_encryption_enc_values_supported"`

	ClaimsParameter     bool `json:"claims_parameter_supported"`
	RequestParameter    bool `json:"request_parameter_supported"`
	RequestURIParameter bool `json:"request_uri_parameter_supported"`
	IssuerParameter     bool `json:"authorization_response_iss_parameter_supported"`

	UserMessage      bool     `json:"https://id.oidc.se/disco/userMessageSupported"`
	UserMessageTypes []string `json:"https://id.oidc.se/disco/userMessageSupportedMimeTypes"`
	AuthnProvider    bool     `json:"https://id.oidc.se/disco/authnProviderSupported"`
}

func describe(cfg *config.Config) ([]byte, error) {
	confidential := []string{clients.SecretBasic, clients.SecretPost, clients.PrivateKeyJWT}
	anyClient := append(slices.Clone(confidential), clients.NoAuth)
	theirs, encs := clients.SignatureAlgorithms(), keys.ContentEncryptions()
	m := metadata{
		Issuer: cfg.Issuer, AuthorizationEndpoint: cfg.URL + authorizePath, TokenEndpoint: cfg.URL + tokenPath,
		UserinfoEndpoint: cfg.URL + userinfoPath, JWKSURI: cfg.URL + jwksPath, PAREndpoint: cfg.URL + parPath,
		IntrospectionEndpoint: cfg.URL + introspectPath, RevocationEndpoint: cfg.URL + revokePath, EndSessionEndpoint: cfg.URL + logoutPath,

		Scopes: append([]string{"openid"}, claims.Scopes()...), Claims: claims.Names(), ACRValues: cfg.ACRValues(),
		ResponseTypes: []string{"code"}, ResponseModes: []string{"query", "form_post"},
		GrantTypes:   []string{clients.CodeGrant, clients.RefreshGrant},
		SubjectTypes: []string{clients.PublicSubject, clients.PairwiseSubject},
		UILocales:    web.Languages(), ChallengeMethods: []string{"S256"},

		TokenAuthMethods: anyClient, RevocationAuthMethods: anyClient, IntrospectionAuthMethods: confidential,
		TokenAuthAlgs: theirs, RevocationAuthAlgs: theirs, IntrospectionAuthAlgs: theirs,

		IDTokenSigningAlgs: cfg.Keys.Algorithms, IDTokenEncryptionAlgs: clients.EncryptionAlgorithms(), IDTokenEncryptionEncs: encs,
		UserinfoSigningAlgs: cfg.Keys.Algorithms, UserinfoEncryptionAlgs: clients.EncryptionAlgorithms(), UserinfoEncryptionEncs: encs,
		RequestSigningAlgs: append(slices.Clone(theirs), clients.HS256), RequestEncryptionAlgs: keys.DecryptionAlgorithms(), RequestEncryptionEncs: encs,

		ClaimsParameter: true, RequestParameter: true, IssuerParameter: true,
		UserMessage: true, UserMessageTypes: request.MessageTypes(), AuthnProvider: true,
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(cfg.Methods)), func(m *config.Method) bool { return m.Poller != nil && m.IdentifyBy != "" }) {
		m.BackchannelEndpoint, m.BackchannelModes, m.BackchannelAlgs = cfg.URL+backchannelPath, []string{"poll"}, theirs
		m.GrantTypes = append(m.GrantTypes, clients.CIBAGrant)
	}
	document, err := json.Marshal(m)
	if err != nil {
		return nil, fmt.Errorf("encoding the discovery document: %w", err)
	}
	return document, nil
}
