package clients

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/keys"
	"portvakt/internal/settings"
	"portvakt/upstream"
)

const (
	defaultRefreshLifetime = Duration(24 * time.Hour)
	maxReuseWindow         = 5 * time.Minute
	maxName                = 200
	// maxScopes leaves room for openid among the 32 scopes that an opaque access token can hold.
	maxScopes = 31
	// minHS256Secret is the size of the hash, which RFC 7518 asks of the key.
	minHS256Secret = 32
)

// Offer is what the configuration makes available to clients: the login methods by id, and the algorithms that there
// are signing keys for.
type Offer struct {
	Methods    map[string]upstream.Method
	Algorithms []string
	// Fallbacks has the ids of each method's fallbacks.
	Fallbacks map[string][]string
	APIs      APIs
	Callers   Callers
}

// A Fault is one wrong setting. Its Message says how to fix it.
type Fault struct {
	Key, Message string
}

// A checker validates one client, fills in its defaults, and collects the faults that it finds.
type checker struct {
	*Client
	offer  Offer
	faults []Fault
}

func (c *checker) fault(key, format string, args ...any) {
	c.faults = append(c.faults, Fault{key, fmt.Sprintf(format, args...)})
}

// enum checks that value, if it is set, is one of choices, and corrects its letter case.
func (c *checker) enum(key string, value *string, choices ...string) {
	if *value == "" {
		return
	}
	choice, err := settings.Choose(*value, choices)
	if err != nil {
		c.fault(key, "%v", err)
		return
	}
	*value = choice
}

// enums is enum for a list. It also removes duplicates.
func (c *checker) enums(key string, values *[]string, choices ...string) {
	var distinct []string
	for _, value := range *values {
		if value == "" {
			c.fault(key, "has an empty value; remove it")
			continue
		}
		c.enum(key, &value, choices...)
		if !slices.Contains(distinct, value) {
			distinct = append(distinct, value)
		}
	}
	*values = distinct
}

// Check fills in the client's defaults, and returns all that is wrong with it.
func (c *Client) Check(offer Offer) []Fault {
	check := &checker{Client: c, offer: offer}
	check.checkCaller()
	if check.faults != nil {
		// The other checks would list methods and APIs that are none of this caller's concern.
		return check.faults
	}
	check.checkBasics()
	check.checkPages()
	check.checkAuthentication()
	check.checkGrants()
	check.checkAPIs()
	check.checkClaimAliases()
	check.checkURIs()
	check.checkSubject()
	check.checkSessions()
	check.checkFallbacks()
	check.checkUserIDs()
	check.checkFAPI()
	check.checkResponses()
	return check.faults
}

var (
	validID       = regexp.MustCompile(`^[!-~]{1,128}$`)
	hexColour     = regexp.MustCompile(`^#?([[:xdigit:]]{3}){1,2}$`)
	attributeName = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,64}$`)
)

func (c *checker) checkBasics() {
	if !validID.MatchString(c.ID) {
		c.fault("id", "use 1 to 128 ASCII letters, digits or marks, and no space")
	}
	c.checkName("name", c.Name)
	c.checkColour("colour", c.Colour)
	c.Profile = cmp.Or(c.Profile, Standard)
	c.enum("profile", &c.Profile, Standard, Swedish, Idfyed, FAPI2)
	c.enum("application_type", &c.ApplicationType, "web", native)
	c.enums("response_types", &c.ResponseTypes, "code")

	offered := slices.Sorted(maps.Keys(c.offer.Methods))
	if len(c.Methods) == 0 && !c.isResourceServer() {
		c.fault("methods", "missing; name at least one of: %s", strings.Join(offered, ", "))
	}
	c.enums("methods", &c.Methods, offered...)
	if slices.Contains(c.Scopes, "offline_access") {
		c.fault("scopes", "offline_access is not listed here; add refresh_token to the grant types instead")
	}
	c.Scopes = slices.DeleteFunc(c.Scopes, func(s string) bool { return strings.EqualFold(s, "openid") || s == "offline_access" })
	known := slices.Concat(claims.Scopes(), claims.SigningScopes(), claims.AgeScopes(c.Scopes...), c.offer.APIs.Scopes())
	c.enums("scopes", &c.Scopes, known...)
	isForAPI := func(scope string) bool { return c.offer.APIs.WithScope(scope) != nil }
	if own := slices.DeleteFunc(slices.Clone(c.Scopes), isForAPI); len(own) > maxScopes {
		c.fault("scopes", "has %d scopes beside those of APIs; list at most %d", len(own), maxScopes)
	}
	c.checkSigningScopes()
	for _, acr := range c.DefaultACR {
		if strings.ContainsAny(acr, ", ") {
			c.fault("default_acr_values", "%q looks like several values in one; write a list, such as [first, second]", acr)
		}
	}
	for _, name := range c.ConnectAttributes {
		if !attributeName.MatchString(name) {
			c.fault("connect_attributes", "%q is no attribute name; use letters, digits, _ . and -", name)
		}
	}
}

func (c *checker) checkSigningScopes() {
	if !slices.ContainsFunc(c.Scopes, claims.IsSigningScope) {
		return
	}
	if !c.hasKeys() {
		c.fault("scopes", "a client that asks for signatures signs its requests with a key of its own; add jwks or jwks_uri")
	}
	if !slices.ContainsFunc(c.Methods, func(id string) bool { return c.offer.Methods[id].Signer != nil }) {
		c.fault("scopes", "none of the client's methods can sign; add one whose upstream has the type bankid or freja")
	}
}

func (c *checker) checkAuthentication() {
	c.enum("token_endpoint_auth_method", &c.AuthMethod, SecretBasic, SecretPost, PrivateKeyJWT, NoAuth)
	if c.AuthMethod == "" && len(c.Secrets) == 0 {
		c.AuthMethod = NoAuth
		if c.hasKeys() {
			c.AuthMethod = PrivateKeyJWT
		}
	}
	switch {
	case c.UsesSecret() && len(c.Secrets) == 0:
		c.fault("secret", "missing; %s needs one", c.AuthMethod)
	case !c.UsesSecret() && len(c.Secrets) > 0:
		c.fault("secret", "is never used with %s; remove one of the two", c.AuthMethod)
	}
	if len(c.JWKS) > 0 {
		if _, err := parseKeys(c.JWKS); err != nil {
			c.fault("jwks", "%v", err)
		}
	}
	if c.JWKSURI != "" {
		if _, err := settings.ParseWebURL(c.JWKSURI); err != nil {
			c.fault("jwks_uri", "%v", err)
		} else if len(c.JWKS) > 0 {
			c.fault("jwks_uri", "cannot be used with jwks; remove one of the two")
		}
	}
	c.enum("token_endpoint_auth_signing_alg", &c.AuthSigningAlg, SignatureAlgorithms()...)
	c.enum("request_object_signing_alg", &c.RequestSigningAlg, append(SignatureAlgorithms(), HS256)...)
	if c.RequestSigningAlg == HS256 && len(c.PlainSecret) < minHS256Secret {
		c.fault("request_object_signing_alg",
			"HS256 needs a secret of at least %d bytes in the configuration file; or use RS256 and a JWKS", minHS256Secret)
	}
	c.needKeys("token_endpoint_auth_method", c.AuthMethod == PrivateKeyJWT)
	c.needKeys("request_object_signing_alg", c.RequestSigningAlg != "" && c.RequestSigningAlg != HS256)
	c.needKeys("require_signed_request_object", c.RequireSignedRequest && c.RequestSigningAlg != HS256)
	c.needKeys("require_signed_backchannel_request", c.RequireSignedBackchannel && c.RequestSigningAlg != HS256)
}

// needKeys records a fault at the setting key if it needs the client's public keys and there are none.
func (c *checker) needKeys(key string, needed bool) {
	if needed && !c.hasKeys() {
		c.fault(key, "needs the client's public keys; add jwks or jwks_uri")
	}
}

func (c *checker) checkGrants() {
	for i, grant := range c.GrantTypes {
		if strings.EqualFold(grant, "ciba") {
			c.GrantTypes[i] = CIBAGrant
		}
	}
	c.enums("grant_types", &c.GrantTypes, CodeGrant, RefreshGrant, CIBAGrant)
	if !c.HasGrantType(CodeGrant) && !c.HasGrantType(CIBAGrant) && !c.isResourceServer() {
		c.GrantTypes = append([]string{CodeGrant}, c.GrantTypes...)
	}
	if c.RequireSignedBackchannel && !c.HasGrantType(CIBAGrant) {
		c.fault("require_signed_backchannel_request", "has no effect; add ciba to the grant types, or remove it")
	}
	if c.HasGrantType(RefreshGrant) {
		c.RefreshLifetime = cmp.Or(c.RefreshLifetime, defaultRefreshLifetime)
	} else if c.RefreshLifetime != 0 {
		c.fault("refresh_token_lifetime", "has no effect; add refresh_token to the grant types, or remove it")
	}
	if c.ReuseWindow() > maxReuseWindow {
		c.fault("refresh_reuse_window", "is too long, and would hide a theft; use 5m at most")
	} else if c.RefreshReuseWindow != nil && !c.HasGrantType(RefreshGrant) {
		c.fault("refresh_reuse_window", "has no effect; add refresh_token to the grant types, or remove it")
	}
	if len(c.Introspects) > 0 && c.IsPublic() {
		c.fault("introspects", "is only for clients that authenticate; add a secret or keys")
	}
	for _, id := range c.Introspects {
		if !validID.MatchString(id) || id == "*" || strings.Contains(id, ",") {
			c.fault("introspects", "%q is no client id; list each client, as [spa, mobile]", id)
		}
	}
	if !c.HasGrantType(CIBAGrant) {
		return
	}
	if c.IsPublic() {
		c.fault("grant_types", "ciba is only for clients that authenticate; add a secret or keys")
	}
	if !slices.ContainsFunc(c.Methods, func(id string) bool { return c.offer.Methods[id].Pushes() }) {
		c.fault("grant_types", "ciba needs a method that reaches a phone; add one with flow: phone or identify_by")
	}
}

// isResourceServer reports whether the client only introspects other clients' tokens, and logs nobody in.
func (c *checker) isResourceServer() bool {
	return len(c.Introspects) > 0 && len(c.Methods)+len(c.RedirectURIs)+len(c.GrantTypes) == 0
}

// appOrigin matches the origin of a hybrid app or a browser extension.
var appOrigin = regexp.MustCompile(`^[a-z][a-z0-9+.-]*://[A-Za-z0-9._-]+(:[0-9]+)?/?$`)

func (c *checker) checkURIs() {
	if c.HasGrantType(CodeGrant) && len(c.RedirectURIs) == 0 {
		c.fault("redirect_uris", "missing; add the application's callback, such as https://app.example.se/callback")
	}
	for _, uri := range c.RedirectURIs {
		c.checkRedirectTarget("redirect_uris", uri, c.ApplicationType == native)
	}
	for _, uri := range c.PostLogoutURIs {
		c.checkRedirectTarget("post_logout_redirect_uris", uri, c.ApplicationType == native)
	}
	if c.URI != "" {
		c.checkRedirectTarget("client_uri", c.URI, true)
	}
	if c.AppReturnLink != "" {
		c.checkRedirectTarget("app_return_link", c.AppReturnLink, true)
	}
	for i, origin := range c.AllowedOrigins {
		scheme, _, _ := strings.Cut(origin, ":")
		if appOrigin.MatchString(origin) && !strings.HasPrefix(scheme, "http") && !isReservedScheme(scheme) {
			c.AllowedOrigins[i] = strings.TrimSuffix(origin, "/")
			continue
		}
		u, err := settings.ParseWebURL(origin)
		isOrigin := err == nil && strings.Trim(u.Path, "/") == "" && u.RawQuery == ""
		if !isOrigin || strings.Contains(origin, "*") {
			c.fault("allowed_origins",
				"%q is no origin; write the scheme and the host alone, such as https://app.example.se", origin)
			continue
		}
		c.AllowedOrigins[i] = originOf(origin)
	}
}

// checkRedirectTarget checks a URI that a browser is sent to. customScheme allows schemes other than http and https.
func (c *checker) checkRedirectTarget(key, uri string, customScheme bool) {
	u, err := url.Parse(uri)
	switch {
	case settings.IsSeveralAddresses(uri):
		c.fault(key, "%q %v", uri, settings.ErrSeveralAddresses)
	case err != nil || u.Scheme == "" || strings.ContainsFunc(uri, func(r rune) bool { return r <= ' ' || r > '~' }):
		c.fault(key, "%q is no address; write it in full and in ASCII, such as https://app.example.se/callback", uri)
	case strings.ContainsAny(uri, "#*"):
		c.fault(key, "%q has a fragment or a wildcard; list each address exactly", uri)
	case u.Scheme == "https" || u.Scheme == "http":
		if _, err := settings.ParseWebURL(uri); err != nil {
			c.fault(key, "%q: %v", uri, err)
		}
	case isReservedScheme(u.Scheme):
		c.fault(key, "%q has a scheme that no application can own; use https", uri)
	case !customScheme:
		c.fault(key, "%q has a custom scheme; use https, or set application_type to native", uri)
	}
}

// isReservedScheme reports whether browsers handle the scheme themselves, so that no application can register it.
func isReservedScheme(scheme string) bool {
	return slices.Contains([]string{"javascript", "data", "vbscript", "file", "blob", "about", "ftp", "ws", "wss"}, scheme)
}

func (c *checker) checkSubject() {
	if c.Profile == Idfyed {
		c.Subject = cmp.Or(c.Subject, UpstreamSubject)
	}
	c.Subject = cmp.Or(c.Subject, PublicSubject)
	c.enum("subject", &c.Subject, PublicSubject, PairwiseSubject, UpstreamSubject, NumberSubject, TransientSubject)
	c.checkTransient()
	if (c.Subject == UpstreamSubject || c.Subject == NumberSubject) && c.Profile == Swedish {
		c.fault("subject", "%s can be a personal number, which the Swedish profile forbids; use public or pairwise", c.Subject)
	}
	c.Sector = strings.ToLower(c.Sector)
	if c.Subject != PairwiseSubject {
		if c.Sector != "" {
			c.fault("sector", "has no effect; set subject to pairwise, or remove it")
		}
		return
	}
	switch hosts := c.redirectHosts(); {
	case c.Sector != "":
		// The operator has chosen the sector.
	case c.RegisteredBy != "":
		// A caller can list anyone's host among the redirect URIs, and must not get the subs of that host.
		c.Sector = c.OwnSector()
	case len(hosts) > 1:
		c.fault("sector",
			"missing, and the redirect URIs have several hosts; set it, to the earlier host if people have logged in already")
	case len(hosts) == 1:
		c.Sector = hosts[0]
	default:
		// Loopback and custom schemes say nothing of who owns the client.
		c.Sector = c.OwnSector()
	}
}

// OwnSector returns the sector in which the client shares its subs with no other.
func (c *Client) OwnSector() string { return "client:" + strings.ToLower(c.ID) }

func (c *checker) checkResponses() {
	if c.IDTokenSigningAlg == "" && len(c.offer.Algorithms) > 0 {
		c.IDTokenSigningAlg = defaultAlgorithm(c.offer.Algorithms)
	}
	if c.Profile == Swedish {
		c.UserinfoSigningAlg = cmp.Or(c.UserinfoSigningAlg, c.IDTokenSigningAlg)
	}
	c.checkResponse("id_token", &c.IDTokenSigningAlg, &c.IDTokenEncryptionAlg, &c.IDTokenEncryptionEnc)
	c.checkResponse("userinfo", &c.UserinfoSigningAlg, &c.UserinfoEncryptionAlg, &c.UserinfoEncryptionEnc)
}

// checkResponse checks the signing and encryption algorithms of one response. what is "id_token" or "userinfo".
func (c *checker) checkResponse(what string, signing, alg, enc *string) {
	signingKey := what + "_signed_response_alg"
	algKey := what + "_encrypted_response_alg"
	encKey := what + "_encrypted_response_enc"
	c.enum(signingKey, signing, keys.SigningAlgorithms()...)
	if slices.Contains(keys.SigningAlgorithms(), *signing) && !slices.Contains(c.offer.Algorithms, *signing) {
		c.fault(signingKey, "there are no keys for %s; add it to keys.algorithms", *signing)
	}
	if *alg == "" {
		if *enc != "" {
			c.fault(encKey, "needs %s; add it", algKey)
		}
		return
	}
	*enc = cmp.Or(*enc, "A128CBC-HS256")
	c.enum(algKey, alg, EncryptionAlgorithms()...)
	var encs []string
	for _, known := range keys.ContentEncryptions() {
		encs = append(encs, string(known))
	}
	c.enum(encKey, enc, encs...)
	c.needKeys(algKey, true)
	if set, err := parseKeys(c.JWKS); err == nil && encryptionKey(set, *alg) == nil {
		c.fault(algKey, "jwks has no key for %s; add one with use: enc", *alg)
	}
}
