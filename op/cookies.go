package op

import (
	"net/http"
	"strings"
	"time"

	"portvakt/internal/seal"
)

const (
	// browserLifetime outlasts a login and the hour that it is kept after.
	browserLifetime = 3 * time.Hour
	carrierLifetime = 5 * time.Minute
	tagLength       = 8
)

// cookies reads and writes Portvakt's three kinds of cookie. Each holds a random secret and nothing else.
type cookies struct {
	issuer string
	secure bool
}

// prefix begins every name of one kind. __Host- keeps other subdomains from planting a cookie.
func (c cookies) prefix(kind string) string {
	if c.secure {
		return "__Host-portvakt-" + kind + "-"
	}
	return "portvakt-" + kind + "-"
}

func (c cookies) name(kind, of string) string {
	return c.prefix(kind) + seal.Text(seal.Hash(c.issuer, of))[:tagLength]
}

// set keeps a cookie for lifetime: until the browser closes if that is zero, and not at all if it is negative.
func (c cookies) set(w http.ResponseWriter, name, secret string, lifetime time.Duration) {
	cookie := &http.Cookie{Name: name, Value: secret, Path: "/", MaxAge: int(lifetime.Seconds()), HttpOnly: true, SameSite: http.SameSiteLaxMode}
	if c.secure {
		// EAPI and many clients arrive by cross-site POST. Our own forms are guarded by their origin instead.
		cookie.Secure, cookie.SameSite = true, http.SameSiteNoneMode
	}
	http.SetCookie(w, cookie)
}

func (c cookies) all(r *http.Request, kind string) (found []*http.Cookie) {
	for _, cookie := range r.Cookies() {
		if strings.HasPrefix(cookie.Name, c.prefix(kind)) && len(cookie.Value) == seal.SecretLength {
			found = append(found, cookie)
		}
	}
	return found
}

func (c cookies) get(r *http.Request, name string) string {
	if cookie, err := r.Cookie(name); err == nil {
		return cookie.Value
	}
	return ""
}

// browserSecrets returns the secrets by which logins know this browser.
func (c cookies) browserSecrets(r *http.Request) (secrets []string) {
	for _, cookie := range c.all(r, "browser") {
		secrets = append(secrets, cookie.Value)
	}
	return secrets
}

// markBrowser returns the browser's secret, and gives it one if need be.
// A new one has a name of its own, so two tabs that begin at once do not overwrite each other's.
func (c cookies) markBrowser(w http.ResponseWriter, r *http.Request) string {
	var name, secret string
	if known := c.all(r, "browser"); len(known) > 0 {
		name, secret = known[0].Name, known[0].Value
	} else {
		secret = seal.NewSecret()
		name = c.name("browser", secret)
	}
	c.set(w, name, secret, browserLifetime)
	return secret
}

// carrier names the cookie that marks the browser that brought a login's result.
func (c cookies) carrier(reference string) string { return c.name("carrier", reference) }

// session names the cookie of a client's single sign-on.
func (c cookies) session(clientID string) string { return c.name("session", clientID) }

func (c cookies) remove(w http.ResponseWriter, name string) { c.set(w, name, "", -time.Second) }
