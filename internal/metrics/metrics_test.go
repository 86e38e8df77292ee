package metrics

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/seal"
	"portvakt/internal/settings"
	"portvakt/internal/simulator/frejasim"
	"portvakt/internal/testonly/testenv"
	"portvakt/upstream"
	"portvakt/upstream/freja"
)

const configuration = `
issuer: https://id.example.se
master_key: %q
tls: {cert: freja.crt, key: freja.key}
capacity: 10
keys: {rotate_every: 10h}
upstreams:
  freja: {type: freja, url: "https://localhost", client_cert: freja.crt, client_key: freja.key, ca: freja-root.pem, signing_certs: freja-jws.pem}
methods:
  freja: {upstream: freja}
`

// populatedMetrics returns metrics in which every series has a value.
func populatedMetrics(t *testing.T) (*Metrics, *config.Config, *cluster.Replica) {
	t.Helper()
	m, dir := New("v1.2.3"), t.TempDir()
	if _, err := frejasim.OpenPKI(dir); err != nil {
		t.Fatal(err)
	}
	root, err := settings.Parse(filepath.Join(dir, "op.yaml"), fmt.Sprintf(configuration, seal.NewKey().Base64()), os.LookupEnv)
	if err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Read(root, config.Host{
		Types: map[string]upstream.Opener{"freja": freja.Open}, Observe: m.Upstream, LookupEnv: os.LookupEnv,
		NewLog: func(slog.Level, bool) *slog.Logger { return slog.New(slog.DiscardHandler) },
	})
	if err != nil {
		t.Fatal(err)
	}
	replica, err := cluster.Join(t.Context(), cfg, true)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(replica.Close)
	m.RegisterState(cfg, replica, func() (int, int) { return 7, 3 })
	m.LoginStart("shop", "freja")
	m.Login("shop", "freja", "success", 12*time.Second)
	m.Login("shop", "freja", "success", 8*time.Second)
	m.Fallback("freja", "spare")
	m.LogoutDelivery("shop", "failed")
	m.Request("token", http.StatusBadRequest, time.Second)
	m.Upstream("freja", "init", time.Second, false)
	m.Upstream("freja", "cancel", 2*time.Second, true)
	return m, cfg, replica
}

func read(t *testing.T, m *Metrics) string {
	t.Helper()
	w := httptest.NewRecorder()
	m.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if w.Code != http.StatusOK {
		t.Fatalf("HTTP %d: %s", w.Code, w.Body)
	}
	return w.Body.String()
}

func value(t *testing.T, text, series string) float64 {
	t.Helper()
	match := regexp.MustCompile(`(?m)^` + series + ` (\S+)$`).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("there is no %s in:\n%s", series, text)
	}
	number, _ := strconv.ParseFloat(match[1], 64)
	return number
}

func TestValues(t *testing.T) {
	m, cfg, replica := populatedMetrics(t)
	// Retired keys must not clash with the active one.
	if err := replica.RotateKeys(t.Context(), false); err != nil {
		t.Fatal(err)
	}
	text, expiry := read(t, m), float64(cfg.TLS.Certificate().Leaf.NotAfter.Unix())
	for series, want := range map[string]float64{
		`op_build_info{version="v1.2.3"}`:                                                1,
		`op_logins_total{client="shop",method="freja",outcome="success"}`:                2,
		`op_login_duration_seconds_sum{method="freja",outcome="success"}`:                20,
		`op_logout_deliveries_total{client="shop",result="failed"}`:                      1,
		`op_http_requests_total{route="token",status="400"}`:                             1,
		`op_http_request_duration_seconds_sum{route="token"}`:                            1,
		`op_upstream_errors_total{operation="init",upstream="freja"}`:                    0,
		`op_upstream_errors_total{operation="cancel",upstream="freja"}`:                  1,
		`op_upstream_duration_seconds_sum{operation="cancel",upstream="freja"}`:          2,
		`op_certificate_expiry_timestamp_seconds{.*use="tls"}`:                           expiry,
		`op_certificate_expiry_timestamp_seconds{.*,upstream="freja",use="client_cert"}`: expiry,
		`op_fallbacks_total{fallback="spare",method="freja"}`:                            1,
		`op_people`:             7,
		`op_people_max`:         10,
		`op_turned_away_total`:  3,
		`op_db_up`:              1,
		`op_db_connections_max`: 1,
	} {
		if got := value(t, text, series); got != want {
			t.Errorf("%s is %v, want %v", series, got, want)
		}
	}
	age := value(t, text, `op_key_age_seconds{algorithm="RS256"}`)
	left := value(t, text, `op_key_rotation_timestamp_seconds{algorithm="RS256"}`) - float64(time.Now().Unix())
	if age < 0 || age > 600 || left < 10*3600-600 || left > 10*3600 {
		t.Errorf("a new key is %v s old, with %v s left of ten hours", age, left)
	}
	value(t, text, `go_goroutines`)
}

func TestAScrapeWorksWithoutTheDatabase(t *testing.T) {
	m, _, replica := populatedMetrics(t)
	replica.Close()
	for start := time.Now(); value(t, read(t, m), "op_db_up") != 0; time.Sleep(100 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatal("op_db_up stays 1")
		}
	}
}

func TestAlertsAndDocsNameRealMetrics(t *testing.T) {
	m, _, _ := populatedMetrics(t)
	text, names := read(t, m), regexp.MustCompile(`\bop_[a-z_]+`)
	docs, docsErr := os.ReadFile("../../docs/reference/metrics.md")
	alerts, alertsErr := os.ReadFile("../../deploy/alerts.yml")
	if docsErr != nil || alertsErr != nil {
		t.Fatal(docsErr, alertsErr)
	}
	for _, name := range names.FindAllString(string(alerts)+string(docs), -1) {
		if !regexp.MustCompile(`\b` + name + `\b`).MatchString(text) {
			t.Errorf("there is no metric %s", name)
		}
	}
	for _, match := range regexp.MustCompile(`# TYPE (op_\w+)`).FindAllStringSubmatch(text, -1) {
		if !strings.Contains(string(docs), "`"+match[1]+"`") {
			t.Errorf("docs/reference/metrics.md lacks %s", match[1])
		}
	}
}

func TestPromtool(t *testing.T) {
	promtool := testenv.Program(t, "apt-get install prometheus, or brew install prometheus", "promtool")
	m, _, _ := populatedMetrics(t)
	for _, args := range []string{"check metrics", "check rules ../../deploy/alerts.yml", "test rules testdata/alerts_test.yml"} {
		cmd := exec.CommandContext(t.Context(), promtool, strings.Fields(args)...)
		cmd.Stdin = strings.NewReader(read(t, m))
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, out)
		}
	}
}
