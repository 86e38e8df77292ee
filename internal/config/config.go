// Package config reads op.yaml into checked, typed values. It opens each upstream with its own settings, and builds
// the login methods and the clients. Package settings does the YAML parsing.
package config

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"portvakt/internal/certfile"
	"portvakt/internal/clients"
	"portvakt/internal/keys"
	"portvakt/internal/seal"
	"portvakt/internal/settings"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/web"
)

const day = 24 * time.Hour

// Config holds every setting of the file. docs/reference/configuration.md describes each one.
type Config struct {
	// Issuer is the issuer exactly as written. URL is the same without a trailing slash, and Path is the path of
	// URL.
	Issuer, URL, Path string

	Listen      string
	AdminListen string
	// TLS is nil if the listener serves plain http, as it does behind a proxy that terminates TLS.
	// It is unusable while TLSFiles has an error, which stops only `op serve`.
	TLS           *certfile.Pair
	TLSFiles      settings.FileChecks
	ShutdownDelay time.Duration
	// IdleTimeout is how long the public listener keeps a connection that has no request.
	IdleTimeout time.Duration

	// Database is the setting as it was at the start. Connect with OpenDatabase.
	Database string
	postgres *postgresSource
	// Installation, if set, is the id of the only installation that Database may hold.
	Installation string
	// MasterKeys has master_key first, then old_master_key if it is set.
	MasterKeys []seal.Key

	TrustedProxies []netip.Prefix
	// ProxyHeader is the header in which those proxies give the person's address.
	ProxyHeader string
	// RateLimit is how many logins one IP address may start per minute. PersonRateLimit is how many orders may be
	// sent to one person's phone in ten minutes. Zero turns either limit off.
	RateLimit, PersonRateLimit int
	// Capacity is how many people may be logging in at this replica before new logins are refused. Zero means no
	// limit.
	Capacity int

	Keys      keys.Policy
	Lifetimes Lifetimes
	Audit     Audit
	Pages     web.Options
	Log       *slog.Logger

	// Digest identifies the settings that a reload takes up. It is made from secrets too, so it must not be shown.
	Digest  string
	startup *startup

	Upstreams []Upstream
	Methods   map[string]*Method
	APIs      clients.APIs
	Clients   []*clients.Client
	// Callers may use the registration API, which is off if there are none.
	Callers clients.Callers
}

// Lifetimes says how long each part of a login lasts.
type Lifetimes struct {
	Login, Code, AccessToken time.Duration
}

// Audit is the settings of the audit trail.
type Audit struct {
	Retention time.Duration
	// Evidence makes every login fetch the eID service's evidence for the audit trail, even if the client asks for
	// none.
	Evidence bool
}

// Host holds what the program supplies to Load: the environment, the upstream types, logging and metrics.
type Host struct {
	LookupEnv func(string) (string, bool)
	// Types maps each value of an upstream's type setting to the function that opens such an upstream.
	Types map[string]upstream.Opener
	// NewLog makes the logger that the file asks for.
	NewLog func(level slog.Level, json bool) *slog.Logger
	// Observe is called after every call to an upstream, for the metrics.
	Observe func(upstream, operation string, took time.Duration, failed bool)
}

// Load reads the file at path. If the error is a settings.Problems, the Config is still returned, with the settings
// that were valid.
func Load(path string, host Host) (*Config, error) {
	root, err := settings.Load(path, host.LookupEnv)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no configuration at %s; write one with `op init`, or name yours with --config", path)
	}
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return nil, fmt.Errorf("%w; give --config a file that this user may read", err)
	}
	if err != nil {
		return nil, err
	}
	return Read(root, host)
}

// Read is Load for a file that is parsed already.
func Read(root *settings.Section, host Host) (*Config, error) {
	c := &Config{}
	c.readStartupSettings(root, host)
	c.startup = newStartup(c, root, host)
	c.readReloadableSettings(root, host)
	return c, root.Err()
}

// readStartupSettings reads the settings that only a restart can change.
func (c *Config) readStartupSettings(root *settings.Section, host Host) {
	c.readLog(root.Section("log"), host)
	c.readIssuer(root)
	c.readListeners(root)
	c.readDatabase(root, host)
	c.readLimits(root)
	c.readKeys(root.Section("keys"))
	c.readLifetimes(root)
}

// readReloadableSettings reads the settings that a reload takes up.
func (c *Config) readReloadableSettings(root *settings.Section, host Host) {
	c.Digest = c.startup.reloadableDigest(root)
	c.Pages = web.ReadOptions(root.Section("pages"))
	c.Pages.Base = c.Path
	c.readUpstreams(root.Section("upstreams"), host)
	c.readMethods(root.Section("methods"))
	if len(c.Methods) == 0 {
		root.Problem("methods", "missing; add at least one, such as bankid: {upstream: NAME}")
	}
	c.readAPIs(root.Sections("apis"))
	c.readCallers(root.Sections("registration"))
	c.readClients(root.Sections("clients"))
}

// Secure reports whether browsers reach the provider over https.
func (c *Config) Secure() bool { return strings.HasPrefix(c.URL, "https:") }

func (c *Config) readLog(s *settings.Section, host Host) {
	levels := map[string]slog.Level{
		"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
	}
	level := levels[s.Enum("level", "info", "debug", "info", "warn", "error")]
	c.Log = host.NewLog(level, s.Enum("format", "json", "json", "text") == "json")
}

var plainPath = regexp.MustCompile(`^(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*$`)

func (c *Config) readIssuer(root *settings.Section) {
	c.URL = root.URL("issuer", "the address that people and applications reach, such as https://id.example.se")
	c.Issuer = root.String("issuer", "")
	u, err := url.Parse(c.URL)
	switch {
	case err != nil || c.URL == "":
		// root.URL has reported the problem.
	case !strings.HasPrefix(c.URL, u.Scheme):
		root.Problem("issuer", "clients compare it letter by letter; write %s in lower case", u.Scheme)
	case !plainPath.MatchString(u.EscapedPath()):
		root.Problem("issuer", "its path may hold only letters, digits and - . _ ~; simplify it")
	default:
		c.Path = u.Path
	}
}

func (c *Config) readListeners(root *settings.Section) {
	c.Listen = readListenAddress(root, "listen", ":8080")
	c.AdminListen = readListenAddress(root, "admin_listen", "127.0.0.1:9090")
	if listenersCollide(c.Listen, c.AdminListen) {
		root.Problem("admin_listen", "is the public listener too; give it another port")
	}
	c.ShutdownDelay = durationInRange(root, "shutdown_delay", 0, 0, 5*time.Minute)
	c.IdleTimeout = durationInRange(root, "idle_timeout", 2*time.Minute, time.Second, day)

	tls := root.Section("tls")
	cert := tls.Path("cert")
	key := tls.Path("key")
	password := tls.String("password", "")
	if cert != "" {
		c.TLS = certfile.AwaitPair(cert, key, tls.Current("password"), c.Log)
		tls.AddFileCheck("cert", c.TLS.Err)
		c.TLSFiles = tls.TakeFileChecks()
	} else if key != "" || password != "" {
		tls.Problem("cert", "missing; set it to the certificate's file")
	}
}

// listenersCollide reports whether two listeners need the same port on some address.
func listenersCollide(a, b string) bool {
	hostA, portA, _ := net.SplitHostPort(a)
	hostB, portB, _ := net.SplitHostPort(b)
	isWildcard := func(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
	return portA == portB && portA != "0" && (hostA == hostB || isWildcard(hostA) || isWildcard(hostB))
}

func readListenAddress(s *settings.Section, key, fallback string) string {
	text := s.String(key, fallback)
	_, port, err := net.SplitHostPort(text)
	_, portErr := strconv.ParseUint(port, 10, 16)
	if err != nil || portErr != nil {
		s.Problem(key, `%q is no address to listen on; write a host and a port, such as 127.0.0.1:8080 or ":8080"`, text)
	}
	return text
}

func (c *Config) readDatabase(root *settings.Section, host Host) {
	text := root.String("database", "op.db")
	switch err := CheckDatabase(text); {
	case err != nil && !isExistingFile(root, text):
		root.Problem("database", "%v", err)
	case storage.IsPostgres(text):
		c.Database = text
		c.postgres = newPostgresSource(root, c.Log)
	default:
		c.Database = sqlitePath(root, text, host)
	}
	c.Installation = readInstallation(root)
	masterKey := root.Required("master_key", "32 random bytes in Base64; make them with: openssl rand -base64 32")
	c.addMasterKey(root, "master_key", masterKey)
	c.addMasterKey(root, "old_master_key", root.Optional("old_master_key"))
}

func (c *Config) addMasterKey(root *settings.Section, name, text string) {
	if key, err := seal.ParseKey(text); err == nil {
		c.MasterKeys = append(c.MasterKeys, key)
	} else if text != "" {
		root.Problem(name, "%v", err)
	}
}

func (c *Config) readLimits(root *settings.Section) {
	for _, text := range root.Strings("trusted_proxies") {
		prefix, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
			prefix, err = addr.Prefix(addr.BitLen())
		}
		if prefix.Addr().Is4In6() {
			// Peer addresses are unmapped to IPv4 before they are compared, so the prefix must be too.
			prefix, err = prefix.Addr().Unmap().Prefix(prefix.Bits() - 96)
		}
		if err != nil {
			root.Problem("trusted_proxies", "%q is no address or network; write one such as 10.0.0.5 or 10.0.0.0/8", text)
		}
		c.TrustedProxies = append(c.TrustedProxies, prefix)
	}
	c.readProxyHeader(root)
	c.RateLimit = root.Int("rate_limit", 600, 0, 10_000_000)
	c.PersonRateLimit = root.Int("person_rate_limit", 5, 0, 10_000_000)
	// The default stops growing at maxCores, because a container on a host with many cores may still have little
	// memory.
	const peoplePerCore, maxCores = 1750, 4
	c.Capacity = root.Int("capacity", peoplePerCore*min(runtime.GOMAXPROCS(0), maxCores), 0, 10_000_000)
}

var headerName = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func (c *Config) readProxyHeader(root *settings.Section) {
	c.ProxyHeader = root.String("proxy_header", "X-Forwarded-For")
	switch {
	case !headerName.MatchString(c.ProxyHeader):
		root.Problem("proxy_header", "%q is not the name of one header; write one such as Forwarded or X-Real-IP", c.ProxyHeader)
	case root.Has("proxy_header") && len(c.TrustedProxies) == 0:
		root.Problem("proxy_header", "has no effect; put your proxy's address in trusted_proxies, or remove it")
	}
}

func (c *Config) readKeys(s *settings.Section) {
	for _, algorithm := range s.Enums("algorithms", keys.SigningAlgorithms()...) {
		if !slices.Contains(c.Keys.Algorithms, algorithm) {
			c.Keys.Algorithms = append(c.Keys.Algorithms, algorithm)
		}
	}
	if len(c.Keys.Algorithms) == 0 {
		c.Keys.Algorithms = []string{"RS256"}
	}
	c.Keys.RotateEvery = durationInRange(s, "rotate_every", 30*day, time.Second, 3650*day)
}

func (c *Config) readLifetimes(root *settings.Section) {
	s := root.Section("lifetimes")
	c.Lifetimes = Lifetimes{
		Login:       durationInRange(s, "login", 15*time.Minute, time.Second, time.Hour),
		Code:        durationInRange(s, "code", time.Minute, time.Second, 10*time.Minute),
		AccessToken: durationInRange(s, "access_token", time.Hour, time.Second, day),
	}
	s = root.Section("audit")
	c.Audit = Audit{Retention: readRetention(s), Evidence: s.Bool("evidence", true)}
}

// durationInRange reads a duration that must lie between least and most, inclusive.
func durationInRange(s *settings.Section, key string, fallback, least, most time.Duration) time.Duration {
	d := s.Duration(key, fallback)
	if d < least || d > most {
		s.Problem(key, "is out of range; use from %s to %s", formatDuration(least), formatDuration(most))
		return fallback
	}
	return d
}

// formatDuration writes a round duration as a person would: 30d, not 720h0m0s.
func formatDuration(d time.Duration) string {
	if d >= day {
		return fmt.Sprintf("%dd", d/day)
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}

// Offer returns the methods, signing algorithms, APIs and callers that clients' settings are checked against.
func (c *Config) Offer() clients.Offer {
	offer := clients.Offer{
		Methods: map[string]upstream.Method{}, Fallbacks: map[string][]string{}, Algorithms: c.Keys.Algorithms, APIs: c.APIs,
		Callers: c.Callers,
	}
	for id, method := range c.Methods {
		offer.Methods[id] = method.Method
		for _, fallback := range method.Fallbacks {
			offer.Fallbacks[id] = append(offer.Fallbacks[id], fallback.ID)
		}
	}
	return offer
}

func (c *Config) readClients(sections []*settings.Section) {
	offer := c.Offer()
	seen := map[string]bool{}
	for _, section := range sections {
		client := clients.Read(section, offer)
		if seen[client.ID] {
			section.Problem("id", "another client has the id %q; give each its own", client.ID)
		}
		seen[client.ID] = true
		c.Clients = append(c.Clients, client)
	}
}
