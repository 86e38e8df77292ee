package config

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"portvakt/internal/keys"
	"portvakt/internal/seal"
	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/bankid"
	"portvakt/upstream/eapi"
	"portvakt/upstream/freja"
	"portvakt/upstream/oidc"
	"portvakt/upstream/signicat"
)

const secret = "hunter2-hunter2-hunter2-hunter2-hunter2"

var masterKey = seal.Key{1}

// host gives every environment variable except UNSET a value that suits its name.
var host = Host{
	LookupEnv: func(name string) (string, bool) {
		switch {
		case name == "UNSET", name == DataDirVariable:
			return "", false
		case strings.Contains(name, "MASTER_KEY"):
			return masterKey.Base64(), true
		case strings.Contains(name, "DATABASE"):
			return "postgres://op@db/op", true
		case strings.Contains(name, "URL"), strings.Contains(name, "ISSUER"):
			return "https://id.example.se", true
		}
		return secret, true
	},
	Types:   map[string]upstream.Opener{"bankid": bankid.Open, "eapi": eapi.Open, "freja": freja.Open, "oidc": oidc.Open, "signicat": signicat.Open},
	NewLog:  func(slog.Level, bool) *slog.Logger { return slog.New(slog.DiscardHandler) },
	Observe: func(string, string, time.Duration, bool) {},
}

func write(t testing.TB, path string, content []byte) string {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

// load loads text as a configuration, after appending the required settings that it lacks.
func load(t *testing.T, text string) (*Config, error) {
	t.Helper()
	dir, text := t.TempDir(), complete(text)
	return Load(write(t, filepath.Join(dir, "op.yaml"), []byte(provideFiles(t, dir, text))), host)
}

func TestAFileThatIsNamedLikeAHostStaysInUse(t *testing.T) {
	dir, text := t.TempDir(), complete("database: id.example.se\n")
	path := write(t, filepath.Join(dir, "op.yaml"), []byte(provideFiles(t, dir, text)))
	if _, err := Load(path, host); err == nil {
		t.Error("a host is taken for a new file")
	}
	file := write(t, filepath.Join(dir, "id.example.se"), []byte("x"))
	assert.Same(t, "database", assert.Must(Load(path, host)).Database, file)
}

func TestTheDefaultCapacityFollowsAFewCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for cores, want := range map[int]int{1: 1750, 2: 3500, 32: 7000} {
		runtime.GOMAXPROCS(cores)
		assert.Same(t, "capacity", assert.Must(load(t, "")).Capacity, want)
	}
}

func TestDefaults(t *testing.T) {
	c := assert.Must(load(t, ""))
	assert.Same(t, "listeners", []string{c.Listen, c.AdminListen}, []string{":8080", "127.0.0.1:9090"})
	assert.Same(t, "database", filepath.IsAbs(c.Database) && filepath.Base(c.Database) == "op.db", true)
	assert.Same(t, "limits", []int{c.RateLimit, c.PersonRateLimit, len(c.TrustedProxies), int(c.ShutdownDelay)}, []int{600, 5, 0, 0})
	assert.Same(t, "keys", c.Keys, keys.Policy{Algorithms: []string{"RS256"}, RotateEvery: 30 * day})
	assert.Same(t, "lifetimes", c.Lifetimes, Lifetimes{15 * time.Minute, time.Minute, time.Hour})
	assert.Same(t, "audit", c.Audit, Audit{365 * day, true})
}

func TestSettingsAreRead(t *testing.T) {
	c := assert.Must(load(t, `issuer: http://localhost:8080/id/
old_master_key: `+seal.Key{2}.Base64()+`
trusted_proxies: [10.0.0.0/8, "::1", "::ffff:192.0.2.1", "::ffff:198.51.100.0/120"]
rate_limit: 0
keys: {algorithms: [es256, ES256, ps256], rotate_every: 1d12h}
tls: {cert: tls.crt, key: tls.key}
clients: [{id: 007, methods: BANKID, redirect_uris: "https://shop.example.se"}]
`))
	assert.Same(t, "issuer", []string{c.Issuer, c.URL, c.Path, c.Pages.Base}, []string{"http://localhost:8080/id/", "http://localhost:8080/id", "/id", "/id"})
	assert.Same(t, "secure, TLS and limited", []bool{c.Secure(), c.TLS != nil, c.RateLimit != 0}, []bool{false, true, false})
	assert.Same(t, "master keys", c.MasterKeys, []seal.Key{masterKey, {2}})
	assert.Same(t, "proxies", fmt.Sprint(c.TrustedProxies), "[10.0.0.0/8 ::1/128 192.0.2.1/32 198.51.100.0/24]")
	assert.Same(t, "keys", c.Keys, keys.Policy{Algorithms: []string{"ES256", "PS256"}, RotateEvery: 36 * time.Hour})
	client := c.Clients[0]
	assert.Same(t, "client", []string{client.ID, client.Methods[0], client.IDTokenSigningAlg}, []string{"007", "bankid", "ES256"})
}

func TestWhatCanHaveBeenMeantIsKept(t *testing.T) {
	for typed, want := range map[string]time.Duration{"12h": 12 * time.Hour, "10y": 3650 * day, "1h30m": 90 * time.Minute, "720h0m0s": 30 * day} {
		assert.Same(t, typed, assert.Must(load(t, "audit: {retention: "+typed+"}\n")).Audit.Retention, want)
	}
	for _, path := range []string{"/data/env=test/op.db", "/data/my files/op", "/data/op@2/op.db", "/backups/2026-01-01T10:00.db"} {
		assert.Same(t, path, assert.Must(load(t, "database: "+path+"\n")).Database, path)
	}
	for _, path := range []string{"id.example.se.db", "op.prod.sqlite", "./id.example.se", "op@2.db", "op-2026-01-01T10:00:00.db", "psql.db"} {
		assert.Check(t, CheckDatabase(path))
	}
}

func TestEachProblemNamesItsLineKeyAndFix(t *testing.T) {
	const client = "{id: a, methods: bankid, redirect_uris: 'https://a.example.se'}"
	for _, c := range [][3]string{
		{"issuer: http://id.example.se", "issuer", "use https"},
		{"issuer: id.example.se", "issuer", "write it in full"},
		{"issuer: HTTPS://id.example.se", "issuer", "write https in lower case"},
		{"issuer: https://id.example.se/a/../b", "issuer", "simplify it"},
		{"issuer: https://id.example.se/{a}", "issuer", "simplify it"},
		{"issuer: https://id.example.se?a", "issuer", "remove the ?"},
		{"issuer: ${UNSET}", "issuer", "UNSET is not set"},
		{"listen: 8080", "listen", "write a host and a port"},
		{"admin_listen: ':8080'", "admin_listen", "give it another port"},
		{"admin_listen: 127.0.0.1:8080", "admin_listen", "give it another port"},
		{"shutdown_delay: 1h", "shutdown_delay", "use from 0s to 5m"},
		{"database: mysql://op:hunter2@db/op", "database", "starts with postgres://"},
		{"database: op:hunter2@db/op", "database", "starts with postgres://"},
		{"database: dbname=op password=hunter2", "database", "starts with postgres://"},
		{"database: ':memory:'", "database", "the path of an SQLite file"},
		{"database: Host=db;Database=op;Password=hunter2", "database", "starts with postgres://"},
		{"database: Server=db; User Id=op; Pwd=hunter2", "database", "starts with postgres://"},
		{"database: Data Source=op.db", "database", "the path of an SQLite file"},
		{"database: op.db?mode=rwc", "database", "the path of an SQLite file"},
		{"database: jdbc:sqlite:op.db", "database", "the path of an SQLite file"},
		{"database: db.example.se:5432/op", "database", "starts with postgres://"},
		{"database: op@db.example.se/op", "database", "starts with postgres://"},
		{"database: 10.0.0.5/op", "database", "starts with postgres://"},
		{"database: db.example.se:5432:op:op:hunter2", "database", "starts with postgres://"},
		{"database: 10.0.0.5:*:op:op:hunter2", "database", "starts with postgres://"},
		{"database: postgres%3A%2F%2Fop%3Ahunter2%40db%2Fop", "database", "starts with postgres://"},
		{"database: cG9zdGdyZXM6Ly9vcDpodW50ZXIyQGRiL29w", "database", "starts with postgres://"},
		{"database: psql -h db -U op", "database", "starts with postgres://"},
		{"database: my-project:europe-north1:op", "database", "starts with postgres://"},
		{"database: op.abc123.eu-north-1.rds.amazonaws.com", "database", "starts with postgres://"},
		{"database: db.example.se/op", "database", "starts with postgres://"},
		{"database: postgres.data.svc.cluster.local", "database", "starts with postgres://"},
		{"database: op@db", "database", "starts with postgres://"},
		{"database: postgres", "database", "starts with postgres://"},
		{`database: '{"password": "hunter2"}'`, "database", "starts with postgres://"},
		{"database: $DATABASE_URL", "database", "write ${DATABASE_URL}"},
		{"installation: production", "installation", "the id that it prints"},
		{"audit:\n  retention: 3m", "audit.retention", "write months as days"},
		{"audit:\n  retention: 18 M", "audit.retention", "write months as days"},
		{"audit:\n  retention: 1y6m", "audit.retention", "write months as days"},
		{"audit:\n  retention: 3 months", "audit.retention", "write months as days"},
		{"master_key: hunter2", "master_key", "openssl rand"},
		{"old_master_key: hunter2", "old_master_key", "openssl rand"},
		{"trusted_proxies: proxy.example.se", "trusted_proxies", "such as 10.0.0.5"},
		{"rate_limit: -1", "rate_limit", "write a whole number"},
		{"rate_limt: 1", "rate_limt", `did you mean "rate_limit"?`},
		{"keys:\n  algorithms: [HS256]", "keys.algorithms", `did you mean "RS256"?`},
		{"keys:\n  rotate_every: 30", "keys.rotate_every", "with a unit"},
		{"lifetimes:\n  code: 11m", "lifetimes.code", "use from 1s to 10m"},
		{"audit:\n  retention: 0s", "audit.retention", "use from 1s to 36500d"},
		{"log:\n  level: loud", "log.level", "use one of: debug"},
		{"tls: {password: hunter2}", "tls.cert", "set it to the certificate's file"},
		{"upstreams:\n  other:\n    secret: hunter2\n    type: frejaa", "upstreams.other.type", `did you mean "freja"?`},
		{"methods:\n  other:\n    level: PLUS\n    upstream: frej", "methods.other.upstream", `did you mean "freja"?`},
		{"methods:\n  a b: {upstream: freja}", "methods.a b", "use up to 64 letters"},
		{"methods:\n  a: {upstream: freja}\n  A: {upstream: freja}", "methods.A", "rename one"},
		{"methods:\n  a: {upstream: freja, level: EXTENDED, acr: one}", "methods.a.acr", "one value for each"},
		{"methods:\n  a: {upstream: freja, level: PLUS, acr: two words}", "methods.a.acr", "use one URI"},
		{"methods:\n  a: {upstream: freja, level: PLUS, acr: 'http://a.example.se/3,http://b.example.se/3'}", "methods.a.acr", "use one URI"},
		{"clients:\n  - {id: api, secret: hunter2, introspects: 'spa,mobile'}", "clients[0].introspects", "list each client"},
		{"methods:\n  a: {upstream: freja, level: PLUS, acr: {loa33: x}}", "methods.a.acr.loa33", `did you mean "loa3"?`},
		{"clients:\n  - " + client + "\n  - " + client, "clients[1].id", "give each its own"},
	} {
		_, err := load(t, c[0]+"\n")
		want := fmt.Sprintf("op.yaml line %d: %s: ", strings.Count(c[0], "\n")+1, c[1])
		if problems, _ := errors.AsType[settings.Problems](err); len(problems) != 1 ||
			!strings.Contains(err.Error(), want) || !strings.Contains(problems[0].Message, c[2]) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s\n got %v\nwant %s… %s", c[0], err, want, c[2])
		}
	}
}

func TestAMissingOrEmptyFileSaysWhatToDo(t *testing.T) {
	path := filepath.Join(t.TempDir(), "op.yaml")
	if _, err := Load(path, host); err == nil || !strings.Contains(err.Error(), "op init") {
		t.Errorf("got %v", err)
	}
	_, err := Load(write(t, path, nil), host)
	problems, _ := errors.AsType[settings.Problems](err)
	var missing []string
	for _, problem := range problems {
		missing = append(missing, problem.Key)
	}
	assert.Same(t, "missing", missing, []string{"issuer", "master_key", "methods"})
}

func TestFilesAsWindowsSavesThem(t *testing.T) {
	saved := func(text string) (data []byte) {
		for _, unit := range utf16.Encode([]rune("\ufeff" + strings.ReplaceAll(text, "\n", " \r\n"))) {
			data = append(data, byte(unit), byte(unit>>8))
		}
		return data
	}
	dir := t.TempDir()
	text := provideFiles(t, dir, complete("master_key: ${file:master}\npages:\n  name: Åäö\n"))
	write(t, filepath.Join(dir, "master"), saved(seal.Key{3}.Base64()+"\n"))
	c := assert.Must(Load(write(t, filepath.Join(dir, "op.yaml"), saved(text)), host))
	assert.Same(t, "master key", c.MasterKeys, []seal.Key{{3}})
	assert.Same(t, "name", c.Pages.Name, "Åäö")
}

func TestTheACROfALogin(t *testing.T) {
	const loa2, loa3 = "http://id.swedenconnect.se/loa/1.0/uncertified-loa2", "http://id.swedenconnect.se/loa/1.0/uncertified-loa3"
	methods := assert.Must(load(t, `methods:
  extended: {upstream: freja, level: EXTENDED}
  plus: {upstream: freja, level: PLUS}
  certified: {upstream: freja, level: EXTENDED, acr: {loa3: own}}
  telia: {upstream: idfyed, authn_method: telia}
  named: {upstream: idfyed, authn_method: telia, acr: own}
`)).Methods
	for _, c := range []struct {
		method        string
		level         upstream.Level
		required, acr string
		ok            bool
	}{
		{"bankid", 3, "", loa3, true},
		{"bankid", 3, loa2, "", false},
		{"extended", 2, "", loa2, true},
		{"extended", 3, "", loa3, true},
		{"extended", 3, loa2, loa2, true},
		{"extended", 2, loa3, "", false},
		{"extended", 0, "", "", false},
		{"plus", 2, "", "", false},
		{"certified", 3, "", "own", true},
		{"certified", 2, "", loa2, true},
		{"telia", 0, "", "", true},
		{"telia", 0, loa3, "", false},
		{"named", 0, "own", "own", true},
	} {
		if acr, ok := methods[c.method].ACRAt(c.level, strings.Fields(c.required)); acr != c.acr || ok != c.ok {
			t.Errorf("%+v: got %q, %v", c, acr, ok)
		}
	}
	assert.Same(t, "the lowest that will do", fmt.Sprint(methods["extended"].LowestLevelFor([]string{loa3, loa2})), "2 true")
	assert.Same(t, "none will do", fmt.Sprint(methods["plus"].LowestLevelFor([]string{loa2})), "0 false")
}

func TestSettingsForALoadBalancer(t *testing.T) {
	c := assert.Must(load(t, "idle_timeout: 620s\nproxy_header: X-Real-IP\ntrusted_proxies: 10.0.0.1\n"))
	assert.Same(t, "settings", fmt.Sprint(c.IdleTimeout, " ", c.ProxyHeader), "10m20s X-Real-IP")
	for text, want := range map[string]string{
		"idle_timeout: 0s\n":                "out of range",
		"proxy_header: Forwarded\n":         "trusted_proxies",
		"proxy_header: Forwarded, X-Real\n": "one header",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestAUnixSocketNeedsNoRootCertificate(t *testing.T) {
	for address, ok := range map[string]bool{"postgres:///op?host=/run/none&": true, "postgres://db/op?": false} {
		_, err := assert.Must(load(t, "database: "+address+"sslrootcert=missing\n")).postgres.access()
		assert.Same(t, address, err == nil, ok)
	}
}
