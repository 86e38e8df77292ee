package clients

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// SameRedirectURI reports whether the redirect_uri of a token request is that of its authorization request. Many
// libraries rebuild it from the address that the browser came back to, so it may differ in the ways that RFC 3986,
// section 6.2, calls equivalent: the case of the scheme and the host, a default port, and a slash for an empty path.
func SameRedirectURI(authorized, redeemed string) bool {
	return normalizeURI(authorized) == normalizeURI(redeemed)
}

func normalizeURI(uri string) string {
	scheme, rest, hasHost := strings.Cut(uri, "://")
	if !hasHost || strings.ContainsAny(scheme, ":/?") {
		return uri
	}
	host, tail := rest, ""
	if at := strings.IndexAny(rest, "/?#"); at >= 0 {
		host, tail = rest[:at], rest[at:]
	}
	if !strings.HasPrefix(tail, "/") {
		tail = "/" + tail
	}
	scheme = strings.ToLower(scheme)
	if defaultPort, isWeb := map[string]string{"https": ":443", "http": ":80"}[scheme]; isWeb {
		host = strings.TrimSuffix(strings.ToLower(host), defaultPort)
	}
	return scheme + "://" + host + tail
}

// Warnings lists the settings that are valid, but that browsers or common libraries change on the way.
func (c *Client) Warnings() []Fault {
	var warnings []Fault
	for _, uri := range c.RedirectURIs {
		if hazard := redirectHazard(uri); hazard != "" {
			warnings = append(warnings, Fault{"redirect_uris", fmt.Sprintf("%q %s", uri, hazard)})
		}
	}
	if c.UsesSecret() && c.AuthMethod != SecretPost {
		if strings.Contains(c.ID, ":") {
			warnings = append(warnings, Fault{"id", "has a colon, where HTTP Basic ends the id unless the library encodes it; " +
				"choose an id without one, or use " + SecretPost})
		}
		if strings.ContainsFunc(c.PlainSecret, func(r rune) bool { return r < ' ' || r > '~' }) {
			warnings = append(warnings, Fault{"secret", "has characters outside printable ASCII, which libraries send in " +
				"different encodings; make one with: openssl rand -hex 32"})
		}
	}
	return warnings
}

// redirectHazard says how a redirect URI can fail after the person has logged in, or returns "".
func redirectHazard(uri string) string {
	u, err := url.Parse(uri)
	if err != nil {
		return ""
	}
	isDotSegment := func(segment string) bool { return segment == "." || segment == ".." }
	isResponseParameter := slices.ContainsFunc([]string{"code", "state", "iss", "error", "error_description"}, u.Query().Has)
	switch {
	case isResponseParameter:
		return "has a parameter that the response also has, so the application gets it twice; rename it"
	case u.RawQuery != "" || u.ForceQuery:
		return "has a query, which some libraries drop when they redeem the code; if yours does, use a path instead"
	case slices.ContainsFunc(strings.Split(u.Path, "/"), isDotSegment):
		return "has . or .. in its path, which browsers remove; write the path that results"
	case strings.ContainsAny(uri, "\"<>\\^`{|}"):
		return "has a character that browsers rewrite; percent-encode it"
	}
	return ""
}
