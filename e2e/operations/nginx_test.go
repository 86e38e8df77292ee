package operations

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const nginxSettings = `daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    %s
}
`

// documented returns the guide's first code block that holds text.
func documented(t *testing.T, text string) string {
	t.Helper()
	guide, err := os.ReadFile("../../docs/guides/deploying.md")
	assert.Check(t, err)
	for _, block := range regexp.MustCompile("(?s)```\\w+\n(.*?)```").FindAllStringSubmatch(string(guide), -1) {
		if strings.Contains(block[1], text) {
			return block[1]
		}
	}
	t.Fatalf("docs/guides/deploying.md has no example with %s", text)
	return ""
}

// startNginx runs the guide's example before two replicas, with only its addresses changed and without TLS.
func startNginx(t *testing.T, port int, first, second *harness.Replica) {
	program := testenv.Program(t, "apt-get install nginx-light, or brew install nginx", "nginx")
	example := strings.NewReplacer(
		"10.0.0.11:8080", strings.TrimPrefix(first.URL, "http://"), "10.0.0.12:8080", strings.TrimPrefix(second.URL, "http://"),
		"443 ssl", fmt.Sprintf("127.0.0.1:%d", port), "ssl_certificate", "# ssl_certificate",
	).Replace(documented(t, "proxy_pass"))
	if strings.Contains(example, " 10.") || !strings.Contains(example, "listen 127.0.0.1:") {
		t.Fatalf("the example has addresses that this test does not know:\n%s", example)
	}
	dir := t.TempDir()
	assert.Check(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, nginxSettings, example), 0o600))
	harness.RunServer(t, port, program, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
}

func TestRollingRestartBehindNginx(t *testing.T) {
	t.Parallel()
	port := testenv.FreePort(t)
	w := harness.Start(t, traffic.Options(harness.Options{Issuer: fmt.Sprintf("http://127.0.0.1:%d/id", port), Settings: "trusted_proxies: [127.0.0.1]"}))
	second := w.NewReplica()
	second.Start()
	startNginx(t, port, w.Replica, second)
	logins := traffic.Start(t, w, []string{"eapi-bankid", "bankid-redirect"}, nil)
	for _, r := range []*harness.Replica{w.Replica, second} {
		r.Stop()
		logins.AwaitLogins()
		r.Start()
	}
	logins.AwaitLogins()
	logins.StopAndVerify()
	logins.ExpectNoFailedRequest()
}

// from returns a client on another loopback address than the proxy's.
func from(t *testing.T, address string) *http.Client {
	listener, err := net.Listen("tcp", address+":0")
	if err != nil {
		testenv.Missing(t, "the loopback address "+address, "ifconfig lo0 alias "+address)
	}
	listener.Close()
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(address)}}
	return &http.Client{Transport: &http.Transport{DialContext: dialer.DialContext, DisableKeepAlives: true}}
}

func TestBehindNginxOnASubPath(t *testing.T) {
	t.Parallel()
	const person, flooder, forged, limit = "127.0.0.2", "127.0.0.3", "203.0.113.9", 10
	port := testenv.FreePort(t)
	w := harness.Start(t, harness.Options{
		Issuer: fmt.Sprintf("http://127.0.0.1:%d/id", port), Settings: fmt.Sprintf("trusted_proxies: [127.0.0.1]\nrate_limit: %d", limit),
	})
	startNginx(t, port, w.Replica, w.Replica)
	app := w.App(t, harness.ClientID)
	forger := func(address, claimed string) *harness.Browser {
		browser := browserOn(t, from(t, address))
		browser.Header["X-Forwarded-For"] = []string{claimed, claimed + ", 127.0.0.1"}
		browser.Header.Set("X-Real-IP", claimed)
		browser.Header.Set("Forwarded", "for="+claimed)
		return browser
	}

	// A new claim each time must not give a new allowance.
	tries := 0
	harness.Eventually(t, "the rate limit", func() bool {
		tries++
		return forger(flooder, fmt.Sprintf("2001:db8:%x::1", tries)).Get(app.Request().URL()).Status == http.StatusTooManyRequests
	})
	if tries <= limit {
		t.Errorf("the limit of %d struck at the start number %d", limit, tries)
	}

	for _, method := range []string{"eapi-bankid", "bankid", "bankid-redirect", "freja"} {
		// The longest state there is, in the characters that grow most in a URL.
		loginWith(t, w, app, forger(person, forged), method, "state", strings.Repeat("/", 8<<10))
	}
	// Going around the proxy is no better.
	direct := strings.Replace(app.Request("acr_values", "method:freja").URL(), w.Issuer, w.URL+"/id", 1)
	page := forger(person, forged).Get(direct).Expect("wait")
	for _, asset := range page.Find("link[href], script[src]").EachIter() {
		address, err := page.URL.Parse(asset.AttrOr("href", asset.AttrOr("src", "")))
		assert.Check(t, err)
		if status := harness.NewBrowser(t).Get(address.String()).Status; status != http.StatusOK {
			t.Errorf("%s answers %d", address, status)
		}
	}
	page.Click("#cancel").Expect("application")

	records := w.AuditList("--client", harness.ClientID)
	for _, record := range records {
		if record.Address != person {
			t.Errorf("a login with %s is recorded from %s, want %s", record.Method, record.Address, person)
		}
	}
	orders, err := w.Sim.Control.Orders(t.Context(), control.Signicat)
	assert.Check(t, err)
	if len(records) != 5 || len(orders) != 2 || orders[1].EndUserIP != person {
		t.Errorf("want 5 records, and BankID to be told %s; got %d and %+v", person, len(records), orders)
	}
}
