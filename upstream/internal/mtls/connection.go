// Package mtls holds what services with client certificates share: the settings,
// a connection that follows the files on disk, and the checks of what is in them.
package mtls

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"sync"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// A Connection is mutual TLS with the certificates that are now on disk.
type Connection struct {
	vendor string
	env    upstream.Env
	own    *certfile.Pair
	roots  *certfile.List

	mu        sync.Mutex // guards the client and what it was made from
	client    *wire.Client
	usedOwn   *tls.Certificate
	usedRoots []*x509.Certificate
}

// Read reads client_cert, client_key, client_cert_password and ca. vendor names the service in messages.
func Read(section *settings.Section, env upstream.Env, vendor string) *Connection {
	c := &Connection{vendor: vendor, env: env}
	cert := section.Resolve(section.Required("client_cert", "the file of the client certificate that was issued to you for "+vendor))
	key, password := section.Path("client_key"), section.String("client_cert_password", "")
	if cert != "" {
		var err error
		if c.own, err = certfile.OpenPair(cert, key, password, env.Log); err != nil {
			section.Problem("client_cert", "%s", oneLine(err))
		}
	}
	c.roots = ReadCertificates(section, env, "ca", "the file of "+vendor+"'s root certificate, which no system trusts by itself")
	return c
}

// ReadCertificates reads the files that key must name, or returns nil. what describes them, for the message if they are missing.
func ReadCertificates(section *settings.Section, env upstream.Env, key, what string) *certfile.List {
	paths := section.Paths(key)
	if len(paths) == 0 {
		section.Problem(key, "missing; set it to %s", what)
		return nil
	}
	list, err := certfile.OpenList(paths, env.Log)
	if err != nil {
		section.Problem(key, "%s", oneLine(err))
	}
	return list
}

func oneLine(err error) string { return strings.ReplaceAll(err.Error(), "\n", "; also, ") }

// Roots returns the certificates in ca.
func (c *Connection) Roots() []*x509.Certificate {
	if c.roots == nil {
		return nil
	}
	return c.roots.Certificates()
}

// Pool returns a pool of certs.
func Pool(certs []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, cert := range certs {
		pool.AddCert(cert)
	}
	return pool
}

// Client makes a new client when a certificate has changed. Closing idle
// connections would not do: a busy one could carry the old certificate for ever.
func (c *Connection) Client() (*wire.Client, error) {
	if c.own == nil || c.roots == nil {
		return nil, errors.New("client_cert or ca could not be read")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	own, roots := c.own.Certificate(), c.roots.Certificates()
	if own == c.usedOwn && slices.Equal(roots, c.usedRoots) {
		return c.client, nil
	}
	if c.client != nil {
		c.client.CloseIdleConnections()
	}
	c.usedOwn, c.usedRoots = own, roots
	c.client = wire.NewClient(c.env, &tls.Config{
		MinVersion: tls.VersionTLS12,
		RootCAs:    Pool(roots),
		// Certificates would send nothing unless the server names its issuer.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return own, nil },
	})
	return c.client, nil
}
