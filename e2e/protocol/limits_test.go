package protocol

import (
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestRule7EveryRowExpiresAndIsSwept(t *testing.T) {
	// Sweeps come as often as audit records expire.
	w := start(t, harness.Options{
		Settings: "lifetimes: {access_token: 1s}\naudit: {retention: 1s}\nperson_rate_limit: 5",
		Clients:  harness.Client(harness.ClientID, "session_lifetime: 60m"),
	})
	access := w.app.Login(t, "eapi-bankid", "").AccessToken
	harness.Eventually(t, "the redeemed login and its record to be swept", func() bool {
		return len(w.exec(t, "SELECT id FROM logins UNION ALL SELECT id FROM audit")) == 0
	})
	wantError(t, w.app.Userinfo(t, access), 401, "invalid_token")

	w.begin(t, "eapi-bankid")
	w.begin(t, "eapi-bankid").page.Click("#cancel")
	w.begin(t, "freja-email").identify("ett@example.se")
	w.redemption(t)
	for _, table := range []string{"logins", "tickets", "counters"} {
		// Two hours pass.
		if len(w.exec(t, "UPDATE "+table+" SET expires_at = expires_at - 7200000 RETURNING ''")) == 0 {
			t.Errorf("%s has no row to sweep", table)
		}
		harness.Eventually(t, table+" to be swept", func() bool { return len(w.exec(t, "SELECT '' FROM "+table)) == 0 })
	}
}

func TestRule7ACodeExpires(t *testing.T) {
	w := start(t, harness.Options{Settings: "lifetimes: {code: 1s}"})
	form := w.redemption(t)
	time.Sleep(time.Second)
	wantError(t, w.app.Post(t, "/token", form), 400, "invalid_grant")
}

func TestRule7EveryInputHasALimit(t *testing.T) {
	w := start(t, harness.Options{})
	text := func(size int) string { return strings.Repeat("a", size) }
	t.Run("a request at the limits logs in", func(t *testing.T) {
		w.app.Login(t, "eapi-bankid", "", "state", text(8<<10), "nonce", text(8<<10))
	})
	t.Run("values", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid", "nonce", text(8<<10+1))
		wantIn(t, "the description", l.refused(t, l.page, "invalid_request").Get("error_description"), "nonce is too long")
		wantError(t, w.send(t, "POST", "/tokeninfo", "id_token="+text(64<<10)), 400, "invalid_token")
		wantError(t, w.send(t, "POST", "/tokeninfo", "id_token="+text(64<<10+1)), 400, "invalid_request")
	})
	t.Run("the number of parameters", func(t *testing.T) {
		var params []string
		for i := range 100 {
			params = append(params, "x"+strconv.Itoa(i), "1")
		}
		l := w.begin(t, "eapi-bankid", params...)
		wantIn(t, "the description", l.refused(t, l.page, "invalid_request").Get("error_description"), "100 parameters")
	})
	t.Run("the depth of JSON", func(t *testing.T) {
		l := w.begin(t, "eapi-bankid", "claims", `{"x":`+strings.Repeat("[", 32)+strings.Repeat("]", 32)+"}")
		wantIn(t, "the description", l.refused(t, l.page, "invalid_request").Get("error_description"), "32 deep")
	})
	t.Run("bodies", func(t *testing.T) {
		for _, path := range []string{"/authorize", "/token", "/userinfo", "/tokeninfo", "/par", "/introspect", "/revoke", "/backchannel", "/logout"} {
			reply := w.send(t, "POST", path, "a="+text(128<<10-1))
			want(t, "the status of "+path, reply.Status, 413)
			wantIn(t, "the reply", reply.Body, "128 KiB")
		}
		l := w.begin(t, "eapi-bankid")
		target, form := response(l.page, "default")
		want(t, "the status of a large return", l.browser.PostAcrossSites(target, changed(form, "a", text(512<<10))).Status, 413)
		l.Finish(t, l.browser.PostAcrossSites(target, w.signed(changed(form, "auth_detail_signature", text(400<<10)))))
	})
	t.Run("headers", func(t *testing.T) {
		want(t, "the status within the limit", w.send(t, "GET", "/jwks", "", "Cookie", "a="+text(90<<10)).Status, 200)
		want(t, "the status past it", w.send(t, "GET", "/jwks", "", "Cookie", "a="+text(110<<10)).Status, 431)
	})
}

func TestRule7NobodyWaitsForEver(t *testing.T) {
	w := start(t, harness.Options{})
	var waits sync.WaitGroup
	defer waits.Wait()
	meanwhile := func(steps func(harness.T)) {
		waits.Go(func() {
			if err := harness.Try(steps); err != nil {
				t.Error(err)
			}
		})
	}
	for sent, answer := range map[string]string{
		"GET /jwks HTTP/1.1\r\nHost: a\r\n":                                 "",
		"POST /token HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\na=1": "HTTP/1.1 400",
	} {
		meanwhile(func(t harness.T) {
			conn, err := net.Dial("tcp", strings.TrimPrefix(w.URL, "http://"))
			assert.Check(t, err)
			defer conn.Close()
			assert.Check(t, conn.SetDeadline(time.Now().Add(harness.Timeout)))
			fmt.Fprint(conn, sent)
			if got, err := io.ReadAll(conn); err != nil || !strings.HasPrefix(string(got), answer) {
				t.Fatalf("a connection that stalled after %q got %q, %v", sent, got, err)
			}
		})
	}

	// More logins hang than there are connections to the database.
	const hanging = 20
	w.inject(t, control.Fault{Service: control.Freja, Kind: control.Hang})
	for range hanging {
		meanwhile(func(t harness.T) { w.beginIn(w.browser(t), "freja").page.Expect("failure/unavailable") })
	}
	harness.Eventually(t, "the calls to hang", func() bool { return w.calls(t, control.Freja, "init") == hanging })
	w.app.Login(t, "eapi-bankid", "")
	w.app.Login(t, "bankid-redirect", "")
	if finished := strings.Split(w.Log(), `"login finished"`); len(finished) < 2 || !strings.Contains(finished[1], `"outcome":"success"`) {
		t.Error("the login through EAPI waited for Freja")
	}
}

func TestLoginStartsAreLimitedByAddress(t *testing.T) {
	// One start comes back every 30 seconds.
	w := start(t, harness.Options{Settings: "rate_limit: 2\ntrusted_proxies: [127.0.0.1, 10.0.0.0/8]"})
	from := func(chain, method string, params ...string) *login {
		return w.beginIn(w.browser(t, "X-Forwarded-For", chain), method, params...)
	}
	for _, c := range []struct{ first, second, third, neighbour string }{
		{"192.0.2.1", "192.0.2.99, 192.0.2.1, 10.1.1.1", "::ffff:192.0.2.1", "192.0.2.2"},
		{"2001:db8:0:1::1", "[2001:db8:0:1::2]:4711", "[2001:db8:0:1:ffff::3]", "2001:db8:0:2::1"},
	} {
		from(c.first, "freja").page.Expect("wait")
		from(c.second, "freja").page.Expect("wait")
		l := from(c.third, "freja")
		want(t, "the refusal", []any{l.page.Expect("notice/too_many").Status, l.page.Header.Get("Retry-After"), l.page.Has("#retry")}, "[429 60 true]")
		l.refused(t, l.page.Click("#home"), "temporarily_unavailable")
		l = from(c.third, "freja", "response_mode", "form_post")
		posted := l.page.Expect("notice/too_many").Click("#home")
		l.refused(t, posted, "temporarily_unavailable")
		want(t, "the query of a posted refusal", posted.URL.RawQuery, "")
		from(c.neighbour, "freja").page.Expect("wait")
	}
	want(t, "the calls to Freja", w.calls(t, control.Freja, "init"), 6)

	t.Run("a new order within a login counts too", func(t *testing.T) {
		l := from("192.0.2.3", "bankid")
		refusal := l.page.Click("#switch-device").Click("#switch-device").Expect("notice/too_many")
		w.finish(t, l, refusal.Click("#retry"))
	})
	t.Run("the upstream is told the person's address", func(t *testing.T) {
		from("192.0.2.99, 198.51.100.7, 10.1.1.1", "bankid")
		want(t, "the address", w.orders(t, control.Signicat)[0].EndUserIP, "198.51.100.7")
	})
	t.Run("failed authentications", func(t *testing.T) {
		try := func(address, secret string) harness.Reply {
			return w.send(t, "POST", "/token", "grant_type=password", "Authorization", basic(harness.ClientID, secret), "X-Forwarded-For", address)
		}
		for range 100 {
			wantError(t, try("192.0.2.4", harness.Secret), 400, "unsupported_grant_type")
		}
		for range 60 {
			wantError(t, try("192.0.2.4", "guess"), 401, "invalid_client")
		}
		// One try comes back each second. Until then not even the right secret is looked at.
		harness.Eventually(t, "a refusal", func() bool {
			try("192.0.2.4", "guess")
			return try("192.0.2.4", harness.Secret).Status == 429
		})
		wantError(t, try("192.0.2.5", harness.Secret), 400, "unsupported_grant_type")
	})
}

func TestOnlyATrustedProxyCanSetTheAddress(t *testing.T) {
	w := start(t, harness.Options{Settings: "rate_limit: 1\ntrusted_proxies: [10.0.0.0/8]"})
	w.beginIn(w.browser(t, "X-Forwarded-For", "192.0.2.1", "X-Real-IP", "192.0.2.1", "Forwarded", "for=192.0.2.1"), "bankid").page.Expect("wait")
	want(t, "the address", w.orders(t, control.Signicat)[0].EndUserIP, "127.0.0.1")
	page := w.browser(t, "X-Forwarded-For", "192.0.2.2").Post(w.Issuer+"/authorize", w.app.Request().Params)
	page.Expect("notice/too_many")
}
