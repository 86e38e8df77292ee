// Package config turns op.yaml into checked, typed values.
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

// Config is all that the file says. docs/configuration.md describes each setting.
type Config struct {
	// Issuer is as the file has it. URL is the same without a trailing slash, and Path is its path.
	Issuer, URL, Path string

	Listen      string
	AdminListen string
	// TLS is nil where a proxy ends TLS.
	TLS           *certfile.Pair
	ShutdownDelay time.Duration

	Database string
	// Installation, if set, is the id of the only installation that Database may hold.
	Installation string
	// MasterKeys has master_key first, then old_master_key if it is set.
	MasterKeys []seal.Key

	TrustedProxies []netip.Prefix
	// RateLimit is login starts a minute from one address, and PersonRateLimit
	// is orders pushed to one person in ten minutes. Zero turns either off.
	RateLimit, PersonRateLimit int
	// Capacity is how many people may be logging in at this replica before newcomers are turned away. Zero is no limit.
	Capacity int

	Keys      keys.Policy
	Lifetimes Lifetimes
	Audit     Audit
	Pages     web.Options
	Log       *slog.Logger

	Upstreams []Upstream
	Methods   map[string]*Method
	Clients   []*clients.Client
}

// Lifetimes says how long each part of a login lasts.
type Lifetimes struct {
	Login, Code, AccessToken time.Duration
}

// Audit is the settings of the audit trail.
type Audit struct {
	Retention time.Duration
	// Evidence says that every login fetches its proof, whatever the client asks for.
	Evidence bool
}

// A Host is what the program lends the configuration.
type Host struct {
	LookupEnv func(string) (string, bool)
	// Types opens an upstream, by its type.
	Types map[string]upstream.Opener
	// NewLog makes the logger that the file asks for.
	NewLog func(level slog.Level, json bool) *slog.Logger
	// Observe is told of every call to an upstream.
	Observe func(upstream, operation string, took time.Duration, failed bool)
}

// Load reads the file at path. If the error is settings.Problems, the Config holds whatever was sound.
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
	c.readLog(root.Section("log"), host)
	c.readIssuer(root)
	c.readListeners(root)
	c.readDatabase(root, host)
	c.readLimits(root)
	c.readKeys(root.Section("keys"))
	c.readLifetimes(root)
	c.Pages = web.ReadOptions(root.Section("pages"))
	c.Pages.Base = c.Path
	c.readUpstreams(root.Section("upstreams"), host)
	c.readMethods(root.Section("methods"))
	if len(c.Methods) == 0 {
		root.Problem("methods", "missing; add at least one, such as bankid: {upstream: NAME}")
	}
	c.readClients(root.Sections("clients"))
	return c, root.Err()
}

// Secure reports whether browsers reach the provider over https.
func (c *Config) Secure() bool { return strings.HasPrefix(c.URL, "https:") }

func (c *Config) readLog(s *settings.Section, host Host) {
	levels := map[string]slog.Level{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}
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
	case !strings.HasPrefix(c.URL, u.Scheme):
		root.Problem("issuer", "clients compare it letter by letter; write %s in lower case", u.Scheme)
	case !plainPath.MatchString(u.EscapedPath()):
		root.Problem("issuer", "its path may hold only letters, digits and - . _ ~; simplify it")
	default:
		c.Path = u.Path
	}
}

func (c *Config) readListeners(root *settings.Section) {
	c.Listen = address(root, "listen", ":8080")
	c.AdminListen = address(root, "admin_listen", "127.0.0.1:9090")
	if collide(c.Listen, c.AdminListen) {
		root.Problem("admin_listen", "is the public listener too; give it another port")
	}
	c.ShutdownDelay = within(root, "shutdown_delay", 0, 0, 5*time.Minute)

	tls := root.Section("tls")
	cert, key, password := tls.Path("cert"), tls.Path("key"), tls.String("password", "")
	var err error
	if cert != "" {
		if c.TLS, err = certfile.OpenPair(cert, key, password, c.Log); err != nil {
			tls.Problem("cert", "%v", err)
		}
	} else if key != "" || password != "" {
		tls.Problem("cert", "missing; set it to the certificate's file")
	}
}

// collide reports whether two listeners need the same port on some address.
func collide(a, b string) bool {
	hostA, portA, _ := net.SplitHostPort(a)
	hostB, portB, _ := net.SplitHostPort(b)
	everywhere := func(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
	return portA == portB && portA != "0" && (hostA == hostB || everywhere(hostA) || everywhere(hostB))
}

func address(s *settings.Section, key, fallback string) string {
	text := s.String(key, fallback)
	_, port, err := net.SplitHostPort(text)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		s.Problem(key, `%q is no address to listen on; write a host and a port, such as 127.0.0.1:8080 or ":8080"`, text)
	}
	return text
}

func (c *Config) readDatabase(root *settings.Section, host Host) {
	text := root.String("database", "op.db")
	switch err := CheckDatabase(text); {
	case err != nil && !inUse(root, text):
		root.Problem("database", "%v", err)
	case storage.IsPostgres(text):
		c.Database = text
	default:
		c.Database = sqlitePath(root, text, host)
	}
	c.Installation = readInstallation(root)
	c.addMasterKey(root, "master_key", root.Required("master_key", "32 random bytes in Base64; make them with: openssl rand -base64 32"))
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
			// Peers are compared as IPv4.
			prefix, err = prefix.Addr().Unmap().Prefix(prefix.Bits() - 96)
		}
		if err != nil {
			root.Problem("trusted_proxies", "%q is no address or network; write one such as 10.0.0.5 or 10.0.0.0/8", text)
		}
		c.TrustedProxies = append(c.TrustedProxies, prefix)
	}
	c.RateLimit = root.Int("rate_limit", 600, 0, 10_000_000)
	c.PersonRateLimit = root.Int("person_rate_limit", 5, 0, 10_000_000)
	// A large host's cores say nothing of the memory that a container on it may use.
	const peoplePerCore, maxCores = 1750, 4
	c.Capacity = root.Int("capacity", peoplePerCore*min(runtime.GOMAXPROCS(0), maxCores), 0, 10_000_000)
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
	c.Keys.RotateEvery = within(s, "rotate_every", 30*day, time.Second, 3650*day)
}

func (c *Config) readLifetimes(root *settings.Section) {
	s := root.Section("lifetimes")
	c.Lifetimes = Lifetimes{
		Login:       within(s, "login", 15*time.Minute, time.Second, time.Hour),
		Code:        within(s, "code", time.Minute, time.Second, 10*time.Minute),
		AccessToken: within(s, "access_token", time.Hour, time.Second, day),
	}
	s = root.Section("audit")
	c.Audit = Audit{Retention: readRetention(s), Evidence: s.Bool("evidence", true)}
}

func within(s *settings.Section, key string, fallback, least, most time.Duration) time.Duration {
	d := s.Duration(key, fallback)
	if d < least || d > most {
		s.Problem(key, "is out of range; use from %s to %s", spell(least), spell(most))
		return fallback
	}
	return d
}

// spell writes a round duration as a person would: 30d, not 720h0m0s.
func spell(d time.Duration) string {
	if d >= day {
		return fmt.Sprintf("%dd", d/day)
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}

// Offer is what clients can be given.
func (c *Config) Offer() clients.Offer {
	offer := clients.Offer{Methods: map[string]upstream.Method{}, Fallbacks: map[string][]string{}, Algorithms: c.Keys.Algorithms}
	for id, method := range c.Methods {
		offer.Methods[id] = method.Method
		for _, fallback := range method.Fallbacks {
			offer.Fallbacks[id] = append(offer.Fallbacks[id], fallback.ID)
		}
	}
	return offer
}

func (c *Config) readClients(sections []*settings.Section) {
	offer, seen := c.Offer(), map[string]bool{}
	for _, section := range sections {
		client := clients.Read(section, offer)
		if seen[client.ID] {
			section.Problem("id", "another client has the id %q; give each its own", client.ID)
		}
		seen[client.ID] = true
		c.Clients = append(c.Clients, client)
	}
}
