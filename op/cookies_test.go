package op

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
)

func requestWithCookie(name, value string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.AddCookie(&http.Cookie{Name: name, Value: value})
	return r
}

func TestOnlyOurOwnFreshCookieIsAccepted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, w := cookies{key: []byte("key")}, httptest.NewRecorder()
		c.set(w, sessionCookie, "shop", "secret")
		ours := w.Result().Cookies()[0]
		assert.Same(t, "as it was set", c.get(requestWithCookie(ours.Name, ours.Value), sessionCookie, "shop"), "secret")
		assert.Same(t, "altered", c.get(requestWithCookie(ours.Name, "A"+ours.Value[1:]), sessionCookie, "shop"), "")
		assert.Same(t, "renamed", c.get(requestWithCookie(c.name(sessionCookie, "bank"), ours.Value), sessionCookie, "bank"), "")
		assert.Same(t, "under another key", cookies{key: []byte("other")}.get(requestWithCookie(ours.Name, ours.Value), sessionCookie, "shop"), "")
		time.Sleep(sessionCookie.lifetime + time.Second)
		assert.Same(t, "too old", c.get(requestWithCookie(ours.Name, ours.Value), sessionCookie, "shop"), "")
	})
}

func TestAnUnsignedCookieIsAcceptedForOneLifetimeAfterTheConversion(t *testing.T) {
	secret := seal.NewSecret()
	lifetimeAgo := time.Now().Add(-browserCookie.lifetime)
	for converted, want := range map[time.Time][]string{lifetimeAgo.Add(time.Minute): {secret}, lifetimeAgo.Add(-time.Minute): nil, {}: nil} {
		c := cookies{key: []byte("key"), converted: converted}
		assert.Same(t, converted.String(), c.browserSecrets(requestWithCookie(c.name(browserCookie, secret), secret)), want)
	}
}

func TestAKindThatTheFirstReleaseLackedIsNeverAcceptedUnsigned(t *testing.T) {
	c := cookies{key: []byte("key"), converted: time.Now()}
	for _, kind := range []cookieKind{deviceCookie, ordersCookie, methodCookie} {
		assert.Same(t, kind.name, c.get(requestWithCookie(c.name(kind, ""), seal.NewSecret()), kind, ""), "")
	}
}
