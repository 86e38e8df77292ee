package registration

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/settings"
)

// This file maps between the members of Metadata and the settings of a client.

// isSettable reports whether a caller may send the setting with this key. It is an allow-list, so that a setting that
// is added later is the operator's alone until someone has considered what it gives away.
func isSettable(key string) bool {
	switch key {
	// These concern only the client itself.
	case "name", "client_uri", "logo", "colour",
		"pages.name", "pages.logo", "pages.wordmark", "pages.colour", "pages.help_url", "pages.privacy_url", "pages.accessibility_url",
		"redirect_uris", "post_logout_redirect_uris", "allowed_origins", "app_return_link",
		"application_type", "response_types", "default_acr_values", "claim_aliases",
		"token_endpoint_auth_method", "token_endpoint_auth_signing_alg", "jwks", "request_object_signing_alg",
		"require_signed_request_object", "require_signed_backchannel_request", "require_pushed_authorization_requests",
		"dpop_bound_access_tokens",
		"id_token_signed_response_alg", "id_token_encrypted_response_alg", "id_token_encrypted_response_enc",
		"userinfo_signed_response_alg", "userinfo_encrypted_response_alg", "userinfo_encrypted_response_enc",
		"refresh_token_lifetime", "refresh_reuse_window", "session_lifetime", "backchannel_logout_session_required":
		return true
	// Client.Check allows only the values that the caller's entry lists.
	case "methods", "scopes", "apis", "subject", "profile", "grant_types", "jwks_uri", "backchannel_logout_uri":
		return true
	// Service.replace makes sure that these refer only to the caller's own clients.
	case "sector", "session_group", "introspects":
		return true
	}
	return false
}

// standardName returns the name that RFC 7591 or OpenID Connect has for a setting. A request may use either name,
// and a response uses this one.
func standardName(key string) string {
	switch key {
	case "name":
		return "client_name"
	case "scopes":
		return "scope"
	case "subject":
		return "subject_type"
	}
	return key
}

// refuseUnsupported refuses the standard members that a caller would wrongly rely on if they were ignored.
func refuseUnsupported(sent Metadata) (faults Faults) {
	for _, member := range []clients.Fault{
		{Key: "logo_uri", Message: "is never fetched; send the picture itself in logo or pages.logo, as a data: URL"},
		{Key: "sector_identifier_uri", Message: "is never fetched; give the same sector to clients that are to share a sub"},
		{Key: "request_uris", Message: "are never fetched; send a request object by value, or push it"},
		{Key: "backchannel_client_notification_endpoint", Message: "is never called, since CIBA has only poll mode; remove it"},
	} {
		if sent.has(member.Key) {
			faults = append(faults, member)
		}
	}
	const mode = "backchannel_token_delivery_mode"
	if sent.has(mode) && sent.text(mode) != "poll" {
		faults.add(mode, "must be poll")
	}
	const mutualTLS = "tls_client_certificate_bound_access_tokens"
	if sent.isTrue(mutualTLS) {
		faults.add(mutualTLS, "is not supported; use dpop_bound_access_tokens to bind tokens to a key")
	}
	const signingAlg = "backchannel_authentication_request_signing_alg"
	if sent.has(signingAlg) && !sent.isTrue("require_signed_backchannel_request") {
		faults.add(signingAlg, "does not make Portvakt refuse unsigned requests; set require_signed_backchannel_request to true")
	}
	// Without a session every login is new, which meets any default_max_age.
	if sent.has("default_max_age") && sent.has("session_lifetime") {
		faults.add("default_max_age", "is not supported; remove it, and let session_lifetime limit the age of a login")
	}
	return faults
}

// decode replaces each setting of c that a caller may send. Those that only the operator can set are kept.
// A member that is no setting is ignored, as RFC 7591 requires.
func decode(sent Metadata, c *clients.Client) Faults {
	values, faults := bySetting(sent, c.Fields())
	faults = append(faults, refuseUnsupported(sent)...)
	for _, field := range c.Fields() {
		if !isSettable(field.Key) {
			if values.has(field.Key) {
				faults.add(field.Key, "can be set only by the operator, with `op clients update`; leave it out")
			}
			continue
		}
		valueOf(field).SetZero()
		if !values.has(field.Key) {
			continue
		}
		if err := decodeValue(values[field.Key], field.Value); err != nil {
			faults.add(field.Key, "%v", err)
		}
	}
	return faults
}

// bySetting returns the members of a request under the keys that clients.Field has for them.
func bySetting(sent Metadata, fields []clients.Field) (values Metadata, faults Faults) {
	values = maps.Clone(sent)
	if sent.has("scope") {
		var scope string
		if err := decodeValue(sent["scope"], &scope); err != nil {
			faults.add("scope", "%v, with spaces between the scopes", err)
		}
		values.set("scope", strings.Fields(scope))
	}
	var underPages []string
	for _, field := range fields {
		if key, ok := strings.CutPrefix(field.Key, clients.PagesPrefix); ok {
			underPages = append(underPages, key)
		}
		standard := standardName(field.Key)
		if !values.has(standard) {
			continue
		}
		if values.has(field.Key) && !bytes.Equal(values[field.Key], values[standard]) {
			faults.add(field.Key, "is the same setting as %s; send only one of the two", field.Key)
		}
		values[field.Key] = values[standard]
	}
	if !sent.has("pages") {
		return values, faults
	}
	pages, err := ParseMetadata(sent["pages"])
	if err != nil {
		faults.add("pages", "must be an object")
	}
	for _, key := range slices.Sorted(maps.Keys(pages)) {
		if !slices.Contains(underPages, key) {
			faults.add("pages", "%q is unknown; %s", key, settings.Suggest(key, underPages))
		}
		values[clients.PagesPrefix+key] = pages[key]
	}
	return values, faults
}

// describe returns the client information response of RFC 7592. secret is "" unless it has just been made.
// A caller can send the response back as an update, which then changes nothing.
func (s *Service) describe(view *cluster.View, stored *clients.Client, secret string) Metadata {
	c := *stored
	c.Sector = s.shownSector(stored)
	c.SessionGroup = strings.TrimPrefix(c.SessionGroup, s.caller.Namespace())
	m := Metadata{}
	for _, field := range c.Fields() {
		isUnderPages := strings.HasPrefix(field.Key, clients.PagesPrefix)
		if isSettable(field.Key) && !isUnderPages && !valueOf(field).IsZero() {
			m.set(standardName(field.Key), field.Value)
		}
	}
	if c.Pages != (clients.Pages{}) {
		m.set("pages", c.Pages)
	}
	m.set("scope", strings.Join(append([]string{"openid"}, c.Scopes...), " "))
	m.set("client_id", c.ID)
	m.set("registration_client_uri", s.clientURI(&c))
	m.set("registration_access_token", view.Vault.RegistrationToken(s.caller.TokenHashes[0], c.ID))
	if secret != "" {
		m.set("client_secret", secret)
		m.set("client_secret_expires_at", 0)
	}
	return m
}

// changedKeys lists the settings in which two clients differ.
func changedKeys(before, after *clients.Client) (keys []string) {
	was := before.Fields()
	for i, field := range after.Fields() {
		a, _ := json.Marshal(was[i].Value) // every setting of a client encodes
		b, _ := json.Marshal(field.Value)
		if !bytes.Equal(a, b) {
			keys = append(keys, field.Key)
		}
	}
	return keys
}
