package storage

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Access is what it takes to connect to Postgres.
type Access struct {
	URL string
	// Roots, if set, is used in place of the file that sslrootcert names.
	Roots *x509.CertPool
	// Certificate, if set, is used in place of the files that sslcert and sslkey name.
	Certificate *tls.Certificate
}

// parse returns pgx's configuration for a.
func (a Access) parse() (*pgxpool.Config, error) {
	if misplacedPassword.MatchString(a.URL) {
		return nil, errMalformedURL
	}
	address := a.URL
	if a.Roots != nil {
		address = withParameter(address, "sslrootcert=")
	}
	if a.Certificate != nil {
		address = withParameter(address, "sslcert=&sslkey=")
	}
	config, err := pgxpool.ParseConfig(address)
	if err == nil && a.Roots != nil && isModeRequire(config.ConnConfig) {
		// With a root certificate, sslmode=require means verify-ca. pgx does not know that we have one.
		config, err = pgxpool.ParseConfig(withParameter(address, "sslmode=verify-ca"))
	}
	if err != nil {
		return nil, explainParseError(err, a.URL)
	}
	for _, host := range hostsOf(config.ConnConfig) {
		if host.TLSConfig != nil && a.Roots != nil {
			host.TLSConfig.RootCAs = a.Roots
		}
		if host.TLSConfig != nil && a.Certificate != nil {
			host.TLSConfig.Certificates = []tls.Certificate{*a.Certificate}
		}
	}
	return config, nil
}

// withParameter adds name=value to a URL. It overrides an earlier parameter of that name, and the environment.
func withParameter(address, parameter string) string {
	if !strings.Contains(address, "?") {
		return address + "?" + parameter
	}
	if strings.HasSuffix(address, "?") || strings.HasSuffix(address, "&") {
		return address + parameter
	}
	return address + "&" + parameter
}

// hostsOf lists every way in which pgx will try to connect. A host is listed twice if TLS is optional.
func hostsOf(conn *pgx.ConnConfig) []*pgconn.FallbackConfig {
	first := &pgconn.FallbackConfig{Host: conn.Host, Port: conn.Port, TLSConfig: conn.TLSConfig}
	return append([]*pgconn.FallbackConfig{first}, conn.Fallbacks...)
}

// isModeRequire reports whether every TCP connection uses TLS without verifying the server. The mode is recognised by
// its effect, because it can come from the URL, the environment or a service file.
func isModeRequire(conn *pgx.ConnConfig) bool {
	for _, host := range hostsOf(conn) {
		if network, _ := pgconn.NetworkAddress(host.Host, host.Port); network == "unix" {
			continue
		}
		if host.TLSConfig == nil || !host.TLSConfig.InsecureSkipVerify || host.TLSConfig.VerifyPeerCertificate != nil {
			return false
		}
	}
	return true
}

// explainParseError names what pgx could not use. It never returns pgx's own error, which quotes the URL and cannot
// hide the password of one that it cannot parse.
func explainParseError(err error, address string) error {
	if unreadable, ok := errors.AsType[*fs.PathError](err); ok && !passwordInPath.MatchString(unreadable.Path) {
		return fmt.Errorf("a file for the connection to Postgres cannot be read: %w; "+
			"check the path, and that this user may read the file", unreadable)
	}
	base, query, _ := strings.Cut(address, "?")
	if _, err := pgxpool.ParseConfig("postgres://localhost"); err != nil {
		return errors.New("a variable such as PGSSLMODE, PGSSLROOTCERT or PGPORT has a value that cannot be used; correct or unset it")
	}
	if _, err := pgxpool.ParseConfig(base); err != nil {
		return errMalformedURL
	}
	for parameter := range strings.SplitSeq(query, "&") {
		name, _, hasValue := strings.Cut(parameter, "=")
		_, escapeErr := url.PathUnescape(parameter)
		if !hasValue || escapeErr != nil || !plainIdentifier.MatchString(name) {
			break
		}
		if name == "sslcert" || name == "sslkey" {
			// Neither is valid without the other.
			continue
		}
		if _, err := pgxpool.ParseConfig(base + "?" + parameter); err != nil {
			return fmt.Errorf("the Postgres URL is malformed: the parameter %s has a value that cannot be used; correct it", name)
		}
	}
	return errMalformedURL
}

// credentials gives each new connection the role, password and certificates that are current.
type credentials struct {
	read func() (Access, error)
	log  *slog.Logger

	mu       sync.Mutex // guards the fields below
	lastGood *pgx.ConnConfig
	// lastProblem is kept so that each problem is logged once.
	lastProblem string
}

// apply is the pool's BeforeConnect. If the current credentials cannot be read, it uses the last good ones.
func (c *credentials) apply(_ context.Context, conn *pgx.ConnConfig) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	err := c.reload()
	if err == nil {
		c.lastProblem = ""
	} else if err.Error() != c.lastProblem {
		c.lastProblem = err.Error()
		c.log.Error("a changed file of the database setting cannot be used; the last good one stays in use", "error", err)
	}
	// The rest of conn stays as it was at the start. Only a copy of the whole carries what pgx keeps about TLS.
	current := c.lastGood.Config.Copy()
	current.RuntimeParams = conn.RuntimeParams
	conn.Config = *current
	return nil
}

func (c *credentials) reload() error {
	access, err := c.read()
	if err != nil {
		return err
	}
	config, err := poolConfig(access)
	if err != nil {
		return err
	}
	// Another database may hold another installation, and that is checked only at the start.
	if !slices.Equal(destination(config.ConnConfig), destination(c.lastGood)) {
		return errors.New("it names another host or database; restart to move there")
	}
	c.lastGood = config.ConnConfig
	return nil
}

// destination lists the database's name and its servers.
func destination(conn *pgx.ConnConfig) []string {
	names := []string{cmp.Or(conn.Database, conn.User)}
	for _, host := range hostsOf(conn) {
		names = append(names, fmt.Sprint(host.Host, ":", host.Port))
	}
	return slices.Compact(names)
}
