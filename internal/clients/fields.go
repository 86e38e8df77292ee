package clients

import (
	"encoding/json"
	"strings"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/logo"
	"portvakt/internal/seal"
	"portvakt/internal/settings"
)

// A Field is one setting of a client.
type Field struct {
	// Key is its name in the file, such as "scopes" or "pages.name". Flag is its name on the command line.
	Key, Flag string
	Help      string
	// Value points to the field in the Client: a string, []string, bool, *bool, Duration, *Duration, logo.Inline,
	// claims.Aliases or json.RawMessage.
	Value any
}

// Fields lists every setting but the id and the secret.
func (c *Client) Fields() []Field {
	own := []Field{
		{"name", "name", "the name that people see", &c.Name},
		{"client_uri", "client-uri", "the application's start page", &c.URI},
		{"logo", "logo", "an image file to show on its login pages", &c.Logo},
		{"colour", "colour", "the colour of its login pages, as #rrggbb", &c.Colour},
		{"redirect_uris", "redirect-uri", "where to return after a login", &c.RedirectURIs},
		{"methods", "method", "a method that people may use", &c.Methods},
		{"scopes", "scope", "a scope that it may ask for, beside openid", &c.Scopes},
		{"claim_aliases", "claim-alias", "another name for a claim and its scope, as ssn=nin", &c.ClaimAliases},
		{"apis", "api", "an API that it may get access tokens for", &c.APIs},
		{"subject", "subject", "the kind of sub: public, pairwise, upstream, nin or transient", &c.Subject},
		{"sector", "sector", "what a pairwise sub is made for", &c.Sector},
		{"profile", "profile", "standard, swedish, idfyed or fapi2", &c.Profile},
		{"application_type", "application-type", "web or native", &c.ApplicationType},
		{"grant_types", "grant-type", "authorization_code, refresh_token or ciba", &c.GrantTypes},
		{"response_types", "response-type", "code", &c.ResponseTypes},
		{"default_acr_values", "default-acr-value", "used when a request has no acr_values", &c.DefaultACR},
		{"token_endpoint_auth_method", "token-endpoint-auth-method",
			"client_secret_basic, client_secret_post, private_key_jwt or none", &c.AuthMethod},
		{"token_endpoint_auth_signing_alg", "token-endpoint-auth-signing-alg",
			"the one algorithm of its assertions", &c.AuthSigningAlg},
		{"jwks", "jwks", "its public keys: a JWKS, or a file that holds one", &c.JWKS},
		{"jwks_uri", "jwks-uri", "where its public keys are", &c.JWKSURI},
		{"request_object_signing_alg", "request-object-signing-alg",
			"the one algorithm of its request objects", &c.RequestSigningAlg},
		{"require_signed_request_object", "require-signed-request-object",
			"refuse authorization requests that are not signed", &c.RequireSignedRequest},
		{"require_signed_backchannel_request", "require-signed-backchannel-request",
			"refuse CIBA requests that are not signed", &c.RequireSignedBackchannel},
		{"require_pushed_authorization_requests", "require-pushed-authorization-requests",
			"refuse requests that are not pushed", &c.RequirePushedRequest},
		{"dpop_bound_access_tokens", "dpop-bound-access-tokens", "refuse token requests without a DPoP proof", &c.DPoPBound},
		{"connect_attributes", "connect-attribute", "an attribute that it may set by EAPI's Connect", &c.ConnectAttributes},
		{"id_token_signed_response_alg", "id-token-signed-response-alg", "RS256, ES256 or PS256", &c.IDTokenSigningAlg},
		{"id_token_encrypted_response_alg", "id-token-encrypted-response-alg",
			"encrypt ID tokens with this alg", &c.IDTokenEncryptionAlg},
		{"id_token_encrypted_response_enc", "id-token-encrypted-response-enc", "and this enc", &c.IDTokenEncryptionEnc},
		{"userinfo_signed_response_alg", "userinfo-signed-response-alg",
			"sign userinfo with this algorithm", &c.UserinfoSigningAlg},
		{"userinfo_encrypted_response_alg", "userinfo-encrypted-response-alg",
			"encrypt userinfo with this alg", &c.UserinfoEncryptionAlg},
		{"userinfo_encrypted_response_enc", "userinfo-encrypted-response-enc", "and this enc", &c.UserinfoEncryptionEnc},
		{"refresh_token_lifetime", "refresh-token-lifetime", "how long a login can be refreshed", &c.RefreshLifetime},
		{"refresh_reuse_window", "refresh-reuse-window",
			"how long a used refresh token may be repeated; 30s unless set", &c.RefreshReuseWindow},
		{"introspects", "introspects", "another client whose access tokens it may introspect", &c.Introspects},
		{"session_lifetime", "session-lifetime", "how long a login is reused, at most 12h", &c.SessionLifetime},
		{"session_group", "session-group", "the name under which it shares a session with other clients", &c.SessionGroup},
		{"backchannel_logout_uri", "backchannel-logout-uri", "where to tell it that a session has ended", &c.BackchannelLogoutURI},
		{"backchannel_logout_session_required", "backchannel-logout-session-required",
			"it needs sid in a logout token, which every one has", &c.BackchannelLogoutSessionRequired},
		{"post_logout_redirect_uris", "post-logout-redirect-uri", "where to return after a logout", &c.PostLogoutURIs},
		{"allowed_origins", "allowed-origin", "a site whose scripts may call the provider", &c.AllowedOrigins},
		{"app_return_link", "app-return-link", "where an eID app returns to, for an in-app browser", &c.AppReturnLink},
	}
	return append(own, c.Pages.fields()...)
}

// Read reads and checks one entry of the list clients in the configuration file. It records any faults in section.
func Read(section *settings.Section, offer Offer) *Client {
	c := &Client{ID: section.Required("id", "the client_id that the application sends"), InFile: true}
	c.PlainSecret = section.String("secret", "")
	c.OldPlainSecret = section.String("old_secret", "")
	for _, secret := range []string{c.PlainSecret, c.OldPlainSecret} {
		if secret != "" {
			c.Secrets = append(c.Secrets, Secret{Hash: seal.Hash(secret)})
		}
	}
	pages := section.Section("pages")
	locate := func(key string) (*settings.Section, string) {
		if inner, ok := strings.CutPrefix(key, PagesPrefix); ok {
			return pages, inner
		}
		return section, key
	}
	for _, field := range c.Fields() {
		in, key := locate(field.Key)
		readField(in, key, field.Value)
	}
	if section.Has("secret") && c.PlainSecret == "" {
		// The section has already recorded that the secret is empty. A placeholder keeps Check from reporting
		// further faults that would only follow from that one.
		c.Secrets = []Secret{{}}
	}
	for _, fault := range c.Check(offer) {
		in, key := locate(fault.Key)
		in.Problem(key, "%s", fault.Message)
	}
	for _, key := range []string{"require_pushed_authorization_requests", "dpop_bound_access_tokens"} {
		if c.Profile == FAPI2 && !section.Bool(key, true) {
			section.Problem(key, "cannot be turned off with the profile fapi2; remove it")
		}
	}
	return c
}

// readField reads one setting into target, which is the Value of a Field.
func readField(section *settings.Section, key string, target any) {
	switch value := target.(type) {
	case *string:
		*value = section.String(key, "")
	case *[]string:
		*value = section.Strings(key)
	case *bool:
		*value = section.Bool(key, false)
	case **bool:
		if section.Has(key) {
			*value = new(section.Bool(key, false))
		}
	case *Duration:
		*value = Duration(section.Duration(key, time.Duration(0)))
	case *logo.Inline:
		*value = logo.Setting(section, key)
	case **Duration:
		d := Duration(section.Duration(key, 0))
		if section.Has(key) {
			*value = &d
		}
	case *claims.Aliases:
		if aliases := section.StringMap(key); len(aliases) > 0 {
			*value = aliases
		}
	case *json.RawMessage:
		*value = section.JSON(key)
	}
}
