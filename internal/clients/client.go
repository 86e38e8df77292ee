// Package clients describes the registered OAuth clients: their settings, secrets and public keys. The configuration
// file and the command line share one list of settings (Client.Fields) and one validation (Client.Check).
package clients

import (
	"cmp"
	"encoding/json"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/logo"
	"portvakt/internal/seal"
	"portvakt/internal/settings"
)

// The values of Client.Subject.
const (
	PublicSubject   = "public"
	PairwiseSubject = "pairwise"
	UpstreamSubject = "upstream"
	NumberSubject   = "nin"
	// TransientSubject is a sub that is new at each login.
	TransientSubject = "transient"
)

// The values of Client.Profile.
const (
	Standard = "standard"
	Swedish  = "swedish"
	Idfyed   = "idfyed"
	FAPI2    = "fapi2"
)

// The values of Client.AuthMethod. A client with a secret and no AuthMethod may send it either way.
const (
	SecretBasic   = "client_secret_basic"
	SecretPost    = "client_secret_post"
	PrivateKeyJWT = "private_key_jwt"
	NoAuth        = "none"
)

// The values of Client.GrantTypes.
const (
	CodeGrant    = "authorization_code"
	RefreshGrant = "refresh_token"
	CIBAGrant    = "urn:openid:params:grant-type:ciba"
)

const native = "native"

// A Client is a registered application. Its JSON names are both the names of its settings and its stored format. The
// method Fields describes each setting.
type Client struct {
	ID              string      `json:"id"`
	Name            string      `json:"name,omitempty"`
	URI             string      `json:"client_uri,omitempty"`
	Logo            logo.Inline `json:"logo,omitempty"`
	Colour          string      `json:"colour,omitempty"`
	Pages           Pages       `json:"pages,omitzero"`
	RedirectURIs    []string    `json:"redirect_uris,omitempty"`
	Methods         []string    `json:"methods"`
	Scopes          []string    `json:"scopes,omitempty"`
	APIs            []string    `json:"apis,omitempty"`
	Subject         string      `json:"subject,omitempty"`
	Sector          string      `json:"sector,omitempty"`
	Profile         string      `json:"profile,omitempty"`
	ApplicationType string      `json:"application_type,omitempty"`
	GrantTypes      []string    `json:"grant_types,omitempty"`
	ResponseTypes   []string    `json:"response_types,omitempty"`
	DefaultACR      []string    `json:"default_acr_values,omitempty"`

	ClaimAliases claims.Aliases `json:"claim_aliases,omitempty"`

	AuthMethod     string          `json:"token_endpoint_auth_method,omitempty"`
	AuthSigningAlg string          `json:"token_endpoint_auth_signing_alg,omitempty"`
	JWKS           json.RawMessage `json:"jwks,omitempty"`
	JWKSURI        string          `json:"jwks_uri,omitempty"`

	RequestSigningAlg        string   `json:"request_object_signing_alg,omitempty"`
	RequireSignedRequest     bool     `json:"require_signed_request_object,omitempty"`
	RequireSignedBackchannel bool     `json:"require_signed_backchannel_request,omitempty"`
	RequirePushedRequest     bool     `json:"require_pushed_authorization_requests,omitempty"`
	DPoPBound                bool     `json:"dpop_bound_access_tokens,omitempty"`
	ConnectAttributes        []string `json:"connect_attributes,omitempty"`

	IDTokenSigningAlg     string `json:"id_token_signed_response_alg,omitempty"`
	IDTokenEncryptionAlg  string `json:"id_token_encrypted_response_alg,omitempty"`
	IDTokenEncryptionEnc  string `json:"id_token_encrypted_response_enc,omitempty"`
	UserinfoSigningAlg    string `json:"userinfo_signed_response_alg,omitempty"`
	UserinfoEncryptionAlg string `json:"userinfo_encrypted_response_alg,omitempty"`
	UserinfoEncryptionEnc string `json:"userinfo_encrypted_response_enc,omitempty"`

	RefreshLifetime Duration `json:"refresh_token_lifetime,omitempty"`
	// RefreshReuseWindow is nil for the default. See ReuseWindow.
	RefreshReuseWindow *Duration `json:"refresh_reuse_window,omitempty"`
	Introspects        []string  `json:"introspects,omitempty"`
	SessionLifetime    Duration  `json:"session_lifetime,omitempty"`
	SessionGroup       string    `json:"session_group,omitempty"`
	PostLogoutURIs     []string  `json:"post_logout_redirect_uris,omitempty"`
	AllowedOrigins     []string  `json:"allowed_origins,omitempty"`
	AppReturnLink      string    `json:"app_return_link,omitempty"`

	BackchannelLogoutURI string `json:"backchannel_logout_uri,omitempty"`
	// BackchannelLogoutSessionRequired changes nothing, since every logout token has sid.
	BackchannelLogoutSessionRequired bool `json:"backchannel_logout_session_required,omitempty"`

	// RegisteredBy is the name of the Caller that the client belongs to. It is empty for the operator's own clients.
	RegisteredBy string `json:"registered_by,omitempty"`
	// Secrets has the newest first.
	Secrets []Secret `json:"secrets,omitempty"`
	// InFile marks a client from the configuration file. Only those have their secrets in plain text, which HS256
	// needs.
	InFile         bool   `json:"-"`
	PlainSecret    string `json:"-"`
	OldPlainSecret string `json:"-"`
}

// A Secret is the hash of a client secret.
type Secret struct {
	Hash    []byte    `json:"hash"`
	Expires time.Time `json:"expires,omitzero"`
}

// A Duration is written as text in JSON.
type Duration time.Duration

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(time.Duration(d).String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := settings.ParseDuration(string(text))
	*d = Duration(parsed)
	return err
}

// AcceptsSecret reports whether secret is one of the client's secrets, and has not expired at now.
func (c *Client) AcceptsSecret(secret string, now time.Time) bool {
	return slices.ContainsFunc(c.Secrets, func(s Secret) bool {
		return seal.Matches(s.Hash, secret) && (s.Expires.IsZero() || now.Before(s.Expires))
	})
}

// NewSecret generates a secret for the client and returns it. Earlier secrets expire at overlapEnds at the latest.
func (c *Client) NewSecret(now, overlapEnds time.Time) string {
	secret := seal.NewSecret()
	kept := []Secret{{Hash: seal.Hash(secret)}}
	for _, old := range c.Secrets {
		if old.Expires.IsZero() || old.Expires.After(overlapEnds) {
			old.Expires = overlapEnds
		}
		if old.Expires.After(now) {
			kept = append(kept, old)
		}
	}
	c.Secrets = kept
	return secret
}

// ProvideSecret gives a stored client a secret if it needs one and has none, and then returns it.
// A client that needs none loses those that it has.
func (c *Client) ProvideSecret(now time.Time) string {
	if !c.UsesSecret() {
		c.Secrets = nil
	} else if len(c.Secrets) == 0 {
		return c.NewSecret(now, now)
	}
	return ""
}

// UsesSecret reports whether the client's AuthMethod calls for a secret.
func (c *Client) UsesSecret() bool {
	if c.AuthMethod == "" && strings.EqualFold(c.Profile, FAPI2) {
		return len(c.Secrets) > 0
	}
	return !strings.EqualFold(c.AuthMethod, NoAuth) && !strings.EqualFold(c.AuthMethod, PrivateKeyJWT)
}

// IsPublic reports whether the client cannot authenticate.
func (c *Client) IsPublic() bool { return c.AuthMethod == NoAuth }

// hasKeys reports whether the client has registered public keys.
func (c *Client) hasKeys() bool { return len(c.JWKS) > 0 || c.JWKSURI != "" }

// HasGrantType reports whether the client is registered for a grant type.
func (c *Client) HasGrantType(grant string) bool { return slices.Contains(c.GrantTypes, grant) }

// ReuseWindow is how long after its first use a refresh token may be repeated.
func (c *Client) ReuseWindow() time.Duration {
	if c.RefreshReuseWindow == nil {
		return 30 * time.Second
	}
	return time.Duration(*c.RefreshReuseWindow)
}

// DisplayName is what pages call the client.
func (c *Client) DisplayName() string { return cmp.Or(c.Name, c.Pages.Name, c.ID) }

// AllowsRedirect reports whether uri is registered, character for character.
// A native client may choose the port of a loopback address (RFC 8252).
func (c *Client) AllowsRedirect(uri string) bool {
	if slices.Contains(c.RedirectURIs, uri) {
		return true
	}
	if c.ApplicationType != native || c.Profile == Swedish {
		return false
	}
	portless, ok := withoutLoopbackPort(uri)
	return ok && slices.ContainsFunc(c.RedirectURIs, func(registered string) bool {
		other, ok := withoutLoopbackPort(registered)
		return ok && other == portless
	})
}

// withoutLoopbackPort removes the port from an http loopback URI. It reports false for any other URI.
func withoutLoopbackPort(uri string) (string, bool) {
	for _, origin := range []string{"http://127.0.0.1", "http://[::1]", "http://localhost"} {
		rest, ok := strings.CutPrefix(uri, origin)
		if !ok {
			continue
		}
		if after, ok := strings.CutPrefix(rest, ":"); ok {
			rest = strings.TrimLeft(after, "0123456789")
			if _, err := strconv.ParseUint(after[:len(after)-len(rest)], 10, 16); err != nil {
				return "", false
			}
		}
		return origin + rest, rest == "" || rest[0] == '/' || rest[0] == '?'
	}
	return "", false
}

// HomeURL returns the application's start page, or "" if it is unknown. Pages link to it when there is no authorization
// request to return to.
func (c *Client) HomeURL() string {
	if c.URI != "" {
		return c.URI
	}
	for _, uri := range c.RedirectURIs {
		if origin := originOf(uri); origin != "" && c.ApplicationType != native {
			return origin + "/"
		}
	}
	return ""
}

// Origins lists the origins whose scripts may call Portvakt as this client (CORS).
func (c *Client) Origins() []string {
	origins := slices.Clone(c.AllowedOrigins)
	if c.IsPublic() && c.ApplicationType != native {
		for _, uri := range c.RedirectURIs {
			origins = append(origins, originOf(uri))
		}
	}
	if c.IsPublic() && c.ApplicationType == native {
		// Capacitor, Ionic, Cordova and Tauri serve an app's own pages from these.
		origins = append(origins, "capacitor://localhost", "ionic://localhost", "app://localhost", "tauri://localhost",
			"http://localhost", "https://localhost", "http://tauri.localhost", "https://tauri.localhost")
	}
	return origins
}

// originOf returns the origin of a web URL as a browser serializes it, or "" if uri is not a web URL.
func originOf(uri string) string {
	u, err := settings.ParseWebURL(uri)
	if err != nil {
		return ""
	}
	defaultPort := map[string]string{"https": ":443", "http": ":80"}[u.Scheme]
	return u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
}

// redirectHosts lists the public hosts among the redirect URIs.
func (c *Client) redirectHosts() []string {
	var hosts []string
	for _, uri := range c.RedirectURIs {
		if u, err := url.Parse(uri); err == nil && u.Scheme == "https" && !settings.IsLoopback(u.Hostname()) {
			hosts = append(hosts, strings.ToLower(u.Hostname()))
		}
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}
