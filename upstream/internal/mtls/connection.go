// Package mtls is the code shared by the upstreams that use mutual TLS. It reads their certificate settings,
// provides an HTTP client that picks up changes to the certificate files, and checks the certificates for op
// check.
package mtls

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"sync"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// A Connection provides the HTTP client for one upstream, using the certificates that are now on disk.
type Connection struct {
	vendor     string
	env        upstream.Env
	clientCert *certfile.Pair
	roots      *certfile.List
	// defaultRoots is used in place of roots if ca is not set.
	defaultRoots []*x509.Certificate

	mu             sync.Mutex // guards the client and what it was made from
	client         *wire.Client
	usedClientCert *tls.Certificate
	usedRoots      []*x509.Certificate
}

// Read reads client_cert, client_key, client_cert_password and ca. vendor names the service in messages.
// ca is required unless there are defaultRoots.
func Read(section *settings.Section, env upstream.Env, vendor string, defaultRoots ...*x509.Certificate) *Connection {
	c := &Connection{vendor: vendor, env: env}
	description := "the file of the client certificate that was issued to you for " + vendor
	cert := section.Resolve(section.Required("client_cert", description))
	key := section.Path("client_key")
	// This reports a password that is empty or cannot be read at its own setting.
	section.String("client_cert_password", "")
	if cert != "" {
		c.clientCert = certfile.AwaitPair(cert, key, section.Current("client_cert_password"), env.Log)
		section.AddFileCheck("client_cert", c.clientCert.Err)
	}
	if len(defaultRoots) > 0 && !section.Has("ca") {
		c.defaultRoots = defaultRoots
		return c
	}
	c.roots = ReadCertificates(section, env, "ca", "the file of "+vendor+"'s root certificate, which no system trusts by itself")
	return c
}

// ReadCertificates reads the certificate files in the required setting key. If the setting is missing, it
// records a problem, in which what describes the files, and returns nil.
func ReadCertificates(section *settings.Section, env upstream.Env, key, what string) *certfile.List {
	paths := section.Paths(key)
	if len(paths) == 0 {
		section.Problem(key, "missing; set it to %s", what)
		return nil
	}
	list := certfile.AwaitList(paths, env.Log)
	section.AddFileCheck(key, list.Err)
	return list
}

// Roots returns the certificates in ca, or the default roots if it is not set.
func (c *Connection) Roots() []*x509.Certificate {
	if c.roots == nil {
		return c.defaultRoots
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

// Client returns the HTTP client, and replaces it when a certificate has changed. It would not be enough to close
// the idle connections, because a busy one could keep using the old certificate for ever.
func (c *Connection) Client() (*wire.Client, error) {
	if c.clientCert == nil || (c.roots == nil && c.defaultRoots == nil) {
		return nil, errors.New("client_cert or ca is not set")
	}
	if err := c.clientCert.Err(); err != nil {
		return nil, fmt.Errorf("client_cert: %w", err)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	clientCert := c.clientCert.Certificate()
	roots := c.Roots()
	if clientCert == c.usedClientCert && slices.Equal(roots, c.usedRoots) {
		return c.client, nil
	}
	if c.client != nil {
		c.client.CloseIdleConnections()
	}
	c.usedClientCert = clientCert
	c.usedRoots = roots
	c.client = wire.NewClient(c.env, &tls.Config{
		MinVersion: tls.VersionTLS12,
		RootCAs:    Pool(roots),
		// With the Certificates field, crypto/tls would send no certificate unless the server lists its issuer.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return clientCert, nil },
	})
	return c.client, nil
}
