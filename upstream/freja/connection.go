package freja

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"slices"
	"sync"

	"portvakt/internal/certfile"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// A connection is mutual TLS with the certificates that are now on disk.
type connection struct {
	env   upstream.Env
	own   *certfile.Pair
	roots *certfile.List

	mu        sync.Mutex // guards the client and what it was made from
	client    *wire.Client
	usedOwn   *tls.Certificate
	usedRoots []*x509.Certificate
}

// current makes a new client when a certificate has changed. Closing idle
// connections would not do: a busy one could carry the old certificate for ever.
func (c *connection) current() (*wire.Client, error) {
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
	pool := x509.NewCertPool()
	for _, root := range roots {
		pool.AddCert(root)
	}
	c.usedOwn, c.usedRoots = own, roots
	c.client = wire.NewClient(c.env, &tls.Config{
		MinVersion: tls.VersionTLS12,
		RootCAs:    pool,
		// Certificates would send nothing unless the server names its issuer.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return own, nil },
	})
	return c.client, nil
}
