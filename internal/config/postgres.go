package config

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
	"portvakt/storage"
)

// OpenDatabase connects to the configured database. Each new connection to Postgres uses the password and the
// certificates that are then in their files.
func (c *Config) OpenDatabase(ctx context.Context) (*storage.Store, error) {
	if c.postgres == nil {
		return c.OpenOtherDatabase(ctx, c.Database)
	}
	return storage.OpenPostgres(ctx, c.postgres.access, c.Log)
}

// OpenOtherDatabase connects to a database that is named on the command line, where paths start at the working folder.
func (c *Config) OpenOtherDatabase(ctx context.Context, database string) (*storage.Store, error) {
	if !storage.IsPostgres(database) {
		return storage.Open(ctx, database)
	}
	source := &postgresSource{
		url:     func() (string, error) { return database, nil },
		resolve: func(path string) string { return path },
		log:     c.Log,
	}
	return storage.OpenPostgres(ctx, source.access, c.Log)
}

// A postgresSource reads a Postgres URL, and the files that it names.
type postgresSource struct {
	url     func() (string, error)
	resolve func(path string) string
	log     *slog.Logger
}

func newPostgresSource(root *settings.Section, log *slog.Logger) *postgresSource {
	resolve := func(path string) string {
		// Earlier releases started at the working folder, so a file that is only there is still found.
		_, besideErr := os.Stat(root.Resolve(path))
		if _, err := os.Stat(path); err == nil && errors.Is(besideErr, fs.ErrNotExist) {
			return path
		}
		return root.Resolve(path)
	}
	return &postgresSource{url: root.Current("database"), resolve: resolve, log: log}
}

func (s *postgresSource) access() (storage.Access, error) {
	address, err := s.url()
	if err != nil {
		return storage.Access{}, err
	}
	access, err := s.readFiles(address)
	if err != nil && driverAccepts(address) {
		return storage.Access{URL: address}, nil
	}
	return access, err
}

// driverAccepts reports whether pgx can use the files as they are. It skips a damaged certificate in a bundle, and reads
// no file for a Unix socket, and earlier releases therefore did the same.
func driverAccepts(address string) bool {
	_, err := pgconn.ParseConfig(address)
	return err == nil
}

func (s *postgresSource) readFiles(address string) (storage.Access, error) {
	access := storage.Access{URL: address}
	if passfile := parameter(address, "passfile"); passfile != "" {
		access.URL = strings.TrimSuffix(address, "&") + "&passfile=" + escapeParameter(s.resolve(passfile))
	}
	if rootPath := s.path(address, "sslrootcert"); rootPath != "" {
		list, err := certfile.OpenList([]string{rootPath}, s.log)
		if err != nil {
			return access, fmt.Errorf("sslrootcert of the database: %w", err)
		}
		access.Roots = x509.NewCertPool()
		for _, cert := range list.Certificates() {
			access.Roots.AddCert(cert)
		}
	}
	if certPath := s.path(address, "sslcert"); certPath != "" && parameterOrEnv(address, "sslcertmode") != "disable" {
		pair, err := certfile.OpenPair(certPath, s.path(address, "sslkey"), parameterOrEnv(address, "sslpassword"), s.log)
		if err != nil {
			return access, fmt.Errorf("sslcert and sslkey of the database: %w", err)
		}
		access.Certificate = pair.Certificate()
	}
	return access, nil
}

// path returns the file that a parameter or its environment variable names, or "" if that is left to the driver.
func (s *postgresSource) path(address, name string) string {
	path := parameterOrEnv(address, name)
	// A path with = may have swallowed the next parameter, which can be a password, and errors quote the path.
	if path == "" || path == "system" || strings.Contains(path, "=") {
		return ""
	}
	if parameter(address, name) == "" {
		return path
	}
	return s.resolve(path)
}

// parameterOrEnv returns a parameter of a Postgres URL, or else its variable, such as PGSSLCERT for sslcert.
func parameterOrEnv(address, name string) string {
	if strings.Contains(address, "?"+name+"=") || strings.Contains(address, "&"+name+"=") {
		return parameter(address, name)
	}
	return os.Getenv("PG" + strings.ToUpper(name))
}

// parameter returns the last value of a parameter of a Postgres URL. net/url cannot be used: it refuses a list of
// hosts, and takes + for a space.
func parameter(address, name string) (value string) {
	_, query, _ := strings.Cut(address, "?")
	for pair := range strings.SplitSeq(query, "&") {
		if escaped, ok := strings.CutPrefix(pair, name+"="); ok {
			// The driver reports a bad escape.
			value, _ = url.PathUnescape(escaped)
		}
	}
	return value
}

func escapeParameter(value string) string {
	return strings.ReplaceAll(url.QueryEscape(value), "+", "%20")
}
