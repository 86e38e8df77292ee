package op

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gorilla/securecookie"

	"portvakt/internal/clients"
	"portvakt/internal/seal"
	"portvakt/internal/vault"
	"portvakt/op/internal/request"
	"portvakt/op/internal/session"
)

// A cookieKind describes one of Portvakt's cookies.
type cookieKind struct {
	name string
	// lifetime is how long the cookie is accepted. It is also its Max-Age, unless sessionOnly is set.
	lifetime time.Duration
	// sessionOnly makes the browser drop the cookie when it closes.
	sessionOnly bool
	// legacyUnsigned says that the first release had this cookie, and wrote it without a signature.
	legacyUnsigned bool
}

// The kinds of cookie. docs/reference/security.md describes them.
var (
	// browserCookie ties a login to the browser that began it. A logout also finds the browser's sessions by it.
	browserCookie = cookieKind{name: "browser", lifetime: session.LogoutReach, legacyUnsigned: true}
	// handoffCookie proves that this browser is the one that brought the eID service's response.
	handoffCookie = cookieKind{name: "carrier", lifetime: 5 * time.Minute, legacyUnsigned: true}
	// sessionCookie is for single sign-on. It lasts for as long as a logout can reach the applications.
	sessionCookie = cookieKind{name: "session", lifetime: session.LogoutReach, sessionOnly: true, legacyUnsigned: true}
	deviceCookie  = cookieKind{name: "device", lifetime: 365 * 24 * time.Hour}
	ordersCookie  = cookieKind{name: "orders", lifetime: 3 * time.Hour}
	methodCookie  = cookieKind{name: "method", lifetime: 180 * 24 * time.Hour}
	// continueCookie says that the person has overruled the guess that this browser's requests are speculative.
	continueCookie = cookieKind{name: "continue", lifetime: 3 * time.Hour}
	// retryCookie holds the time at which a single-use request was first refused for a reason that will pass.
	retryCookie = cookieKind{name: "retry", lifetime: request.PushedRetryLifetime}
)

const (
	tagLength = 8
	// maxBrowserSecrets is how many tabs can begin a login at once in a browser that has no cookie yet.
	maxBrowserSecrets = 16
	// maxOrders is how many logins ordersCookie remembers.
	maxOrders = 4
)

// cookies reads and writes Portvakt's cookies. Each is signed and dated, so that a forged or expired one is rejected
// without a database query.
type cookies struct {
	issuer string
	secure bool
	key    []byte
	// converted is when the first release's data was converted, or zero. That release's unsigned cookies are accepted
	// for one lifetime after it.
	converted time.Time
}

func newCookies(issuer string, secure bool, v *vault.Vault) cookies {
	return cookies{issuer: issuer, secure: secure, key: v.CookieKey(), converted: v.ConvertedAt()}
}

func (c cookies) codec(kind cookieKind) *securecookie.SecureCookie {
	return securecookie.New(c.key, nil).MaxAge(int(kind.lifetime.Seconds())).SetSerializer(securecookie.NopEncoder{})
}

// prefix begins every name of one kind. __Host- keeps other subdomains from planting a cookie.
func (c cookies) prefix(kind cookieKind) string {
	if c.secure {
		return "__Host-portvakt-" + kind.name + "-"
	}
	return "portvakt-" + kind.name + "-"
}

// name returns a cookie's full name. of is what the cookie belongs to, such as a login or a client, and may be empty.
func (c cookies) name(kind cookieKind, of string) string {
	return c.prefix(kind) + seal.Text(seal.Hash(c.issuer, of))[:tagLength]
}

func (c cookies) set(w http.ResponseWriter, kind cookieKind, of, value string) {
	name := c.name(kind, of)
	maxAge := int(kind.lifetime.Seconds())
	if kind.sessionOnly {
		maxAge = 0
	}
	signed, _ := c.codec(kind).Encode(name, []byte(value)) // it fails only without a key, or past 4 KiB
	c.write(w, name, signed, maxAge)
}

func (c cookies) remove(w http.ResponseWriter, kind cookieKind, of string) {
	c.write(w, c.name(kind, of), "", -1)
}

func (c cookies) write(w http.ResponseWriter, name, value string, maxAge int) {
	cookie := &http.Cookie{Name: name, Value: value, Path: "/", MaxAge: maxAge, HttpOnly: true, SameSite: http.SameSiteLaxMode}
	if c.secure {
		// EAPI and many clients arrive by cross-site POST, which needs SameSite=None. Our own forms are protected by a
		// check of their origin instead.
		cookie.Secure = true
		cookie.SameSite = http.SameSiteNoneMode
	}
	http.SetCookie(w, cookie)
}

// get returns "" for a cookie that is missing, forged or too old.
func (c cookies) get(r *http.Request, kind cookieKind, of string) string {
	cookie, err := r.Cookie(c.name(kind, of))
	if err != nil {
		return ""
	}
	return c.open(kind, cookie)
}

// open returns a cookie's value, or "" if its signature is wrong or it is too old.
func (c cookies) open(kind cookieKind, cookie *http.Cookie) string {
	if kind.legacyUnsigned && len(cookie.Value) == seal.SecretLength && time.Since(c.converted) < kind.lifetime {
		return cookie.Value
	}
	var value []byte
	if c.codec(kind).Decode(cookie.Name, cookie.Value, &value) != nil {
		return ""
	}
	return string(value)
}

// browserSecrets returns the values of the request's browser cookies. A login stores the hash of one of them.
func (c cookies) browserSecrets(r *http.Request) (secrets []string) {
	for _, cookie := range r.Cookies() {
		if strings.HasPrefix(cookie.Name, c.prefix(browserCookie)) && len(secrets) < maxBrowserSecrets {
			if secret := c.open(browserCookie, cookie); secret != "" {
				secrets = append(secrets, secret)
			}
		}
	}
	return secrets
}

// ensureBrowserSecret returns the browser's secret, or a new one if it has none, and renews its cookie. The cookie's
// name depends on the secret, so two tabs that begin at once do not overwrite each other's.
func (c cookies) ensureBrowserSecret(w http.ResponseWriter, r *http.Request) string {
	secret := seal.NewSecret()
	if existing := c.browserSecrets(r); len(existing) > 0 {
		secret = existing[0]
	}
	c.set(w, browserCookie, secret, secret)
	return secret
}

// browser returns what the request's cookies say of the browser's sessions and logins. client may be nil.
func (c cookies) browser(r *http.Request, client *clients.Client) session.Browser {
	browser := session.Browser{Secrets: c.browserSecrets(r), Orders: c.orders(r)}
	sessions := c.sessions(r)
	browser.Sessions = slices.Collect(maps.Values(sessions))
	if client != nil && len(sessions) > 0 {
		browser.Own = sessions[c.name(sessionCookie, client.ID)]
		browser.Group = sessions[c.name(sessionCookie, client.GroupOwner())]
	}
	return browser
}

// sessions returns all the browser's session cookies by name, also those of clients that have been removed since.
func (c cookies) sessions(r *http.Request) map[string]session.Cookie {
	all := map[string]session.Cookie{}
	for _, cookie := range r.Cookies() {
		if strings.HasPrefix(cookie.Name, c.prefix(sessionCookie)) {
			if value := c.open(sessionCookie, cookie); value != "" {
				all[cookie.Name] = session.Cookie(value)
			}
		}
	}
	return all
}

func (c cookies) removeSessions(w http.ResponseWriter, r *http.Request) {
	for name := range c.sessions(r) {
		c.write(w, name, "", -1)
	}
}

// orders returns the ids of the logins in which this browser last started an order.
func (c cookies) orders(r *http.Request) []string { return strings.Fields(c.get(r, ordersCookie, "")) }

func (c cookies) addOrder(w http.ResponseWriter, r *http.Request, loginID string) {
	ids := append(slices.DeleteFunc(c.orders(r), func(id string) bool { return id == loginID }), loginID)
	c.set(w, ordersCookie, "", strings.Join(ids[max(0, len(ids)-maxOrders):], " "))
}
