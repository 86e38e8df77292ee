package certfile

import (
	"bytes"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"slices"
)

// parsePair builds a TLS certificate from the contents of one or two files. It takes certificates from every file,
// and private keys from the last.
func parsePair(paths []string, data [][]byte, password string) (*tls.Certificate, error) {
	var certs []*x509.Certificate
	var found contents
	for i, path := range paths {
		var err error
		found, err = parse(data[i], password)
		if err == nil && i == 0 && len(found.certs) == 0 {
			err = found.missingCertificateError()
		}
		if err != nil {
			return nil, fmt.Errorf("%s %w", path, err)
		}
		certs = append(certs, found.certs...)
	}
	certPath, keyPath := paths[0], paths[len(paths)-1]
	if len(found.keys) == 0 {
		return nil, fmt.Errorf("%s %w", keyPath, found.missingKeyError())
	}
	leaf, key := findLeaf(certs, found.keys)
	if leaf == nil {
		return nil, fmt.Errorf("the private key in %s does not match the certificate in %s; "+
			"use the key that the certificate was requested with", keyPath, certPath)
	}
	return &tls.Certificate{Certificate: orderChain(leaf, certs), PrivateKey: key, Leaf: leaf}, nil
}

// findLeaf returns the certificate that matches one of the private keys, with that key. If several match, as after a
// renewal, it picks the one that expires last.
func findLeaf(certs []*x509.Certificate, keys []crypto.Signer) (leaf *x509.Certificate, key crypto.Signer) {
	for _, cert := range certs {
		public, ok := cert.PublicKey.(interface{ Equal(crypto.PublicKey) bool })
		for _, candidate := range keys {
			if ok && public.Equal(candidate.Public()) && (leaf == nil || cert.NotAfter.After(leaf.NotAfter)) {
				leaf, key = cert, candidate
			}
		}
	}
	return leaf, key
}

// orderChain returns the chain in the order that TLS requires: the leaf first, and each issuer after what it issued.
func orderChain(leaf *x509.Certificate, certs []*x509.Certificate) [][]byte {
	ordered := []*x509.Certificate{leaf}
	for i := 0; i < len(ordered); i++ {
		for _, cert := range certs {
			if cert.IsCA && bytes.Equal(cert.RawSubject, ordered[i].RawIssuer) && !slices.ContainsFunc(ordered, cert.Equal) {
				ordered = append(ordered, cert)
			}
		}
	}
	raw := make([][]byte, len(ordered))
	for i, cert := range ordered {
		raw[i] = cert.Raw
	}
	return raw
}
