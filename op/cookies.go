package op

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gorilla/securecookie"

	"portvakt/internal/seal"
	"portvakt/internal/vault"
)

// A cookieKind is one of the things that a browser holds for us.
type cookieKind struct {
	name string
	// lifetime is how long one is believed. The browser keeps it as long, unless it is to go when the browser closes.
	lifetime    time.Duration
	untilClosed bool
	// wasBare says that the first release had the kind, and wrote it unsigned.
	wasBare bool
}

// The kinds of cookie. docs/security.md describes them.
var (
	// browserCookie outlasts a login and the hour that it is kept after.
	browserCookie = cookieKind{name: "browser", lifetime: 3 * time.Hour, wasBare: true}
	handoffCookie = cookieKind{name: "carrier", lifetime: 5 * time.Minute, wasBare: true}
	// sessionCookie outlasts the longest session_lifetime.
	sessionCookie = cookieKind{name: "session", lifetime: 61 * time.Minute, untilClosed: true, wasBare: true}
	deviceCookie  = cookieKind{name: "device", lifetime: 365 * 24 * time.Hour}
	ordersCookie  = cookieKind{name: "orders", lifetime: 3 * time.Hour}
	methodCookie  = cookieKind{name: "method", lifetime: 180 * 24 * time.Hour}
)

const (
	tagLength = 8
	// maxBrowserSecrets is how many tabs can begin at once in a new browser, and maxOrders how many of its orders are remembered.
	maxBrowserSecrets = 16
	maxOrders         = 4
)

// cookies reads and writes Portvakt's cookies. Each is signed and dated, so one that is forged or too old costs no query.
type cookies struct {
	issuer string
	secure bool
	key    []byte
	// converted is when the installation left the first release, whose cookies were bare secrets. It may be zero.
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

// name tells cookies of one kind apart by what they are of: a login, a client, or nothing.
func (c cookies) name(kind cookieKind, of string) string {
	return c.prefix(kind) + seal.Text(seal.Hash(c.issuer, of))[:tagLength]
}

func (c cookies) set(w http.ResponseWriter, kind cookieKind, of, value string) {
	name, maxAge := c.name(kind, of), int(kind.lifetime.Seconds())
	if kind.untilClosed {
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
		// EAPI and many clients arrive by cross-site POST. Our own forms are guarded by their origin instead.
		cookie.Secure, cookie.SameSite = true, http.SameSiteNoneMode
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

func (c cookies) open(kind cookieKind, cookie *http.Cookie) string {
	if kind.wasBare && len(cookie.Value) == seal.SecretLength && time.Since(c.converted) < kind.lifetime {
		return cookie.Value
	}
	var value []byte
	if c.codec(kind).Decode(cookie.Name, cookie.Value, &value) != nil {
		return ""
	}
	return string(value)
}

// browserSecrets returns the secrets by which logins know this browser.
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

// markBrowser returns the browser's secret, and gives it one if need be.
// A new one has a name of its own, so two tabs that begin at once do not overwrite each other's.
func (c cookies) markBrowser(w http.ResponseWriter, r *http.Request) string {
	secret := append(c.browserSecrets(r), seal.NewSecret())[0]
	c.set(w, browserCookie, secret, secret)
	return secret
}

// orders returns the ids of the logins in which this browser last started an order.
func (c cookies) orders(r *http.Request) []string { return strings.Fields(c.get(r, ordersCookie, "")) }

func (c cookies) addOrder(w http.ResponseWriter, r *http.Request, loginID string) {
	ids := append(slices.DeleteFunc(c.orders(r), func(id string) bool { return id == loginID }), loginID)
	c.set(w, ordersCookie, "", strings.Join(ids[max(0, len(ids)-maxOrders):], " "))
}
