package demo

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"
)

const (
	rootFile   = "ca.pem"
	serverFile = "server.pem"
	// certificateDays is the certificates' lifetime. Apple's systems accept at most 825 days.
	certificateDays = 800
)

// openCertificates returns a folder with a server certificate for loopback and the root that issued it. The
// folder is in the user's cache directory, so that the root has to be trusted only once. If that fails, it is in
// the folder temporary.
func openCertificates(temporary string) (dir string, roots *x509.CertPool, err error) {
	if cache, err := os.UserCacheDir(); err == nil {
		dir = filepath.Join(cache, "portvakt", "demo-tls")
		roots, err = ensureCertificates(dir)
		if err == nil {
			return dir, roots, nil
		}
	}
	dir = filepath.Join(temporary, "tls")
	roots, err = ensureCertificates(dir)
	if err != nil {
		return "", nil, fmt.Errorf("--tls: making a certificate: %w", err)
	}
	return dir, roots, nil
}

// ensureCertificates reuses the certificates in dir if they are still valid, and otherwise makes new ones. It
// returns a pool with their root.
func ensureCertificates(dir string) (*x509.CertPool, error) {
	if _, err := os.Stat(dir); err == nil {
		if roots, err := readCertificates(dir); err == nil {
			return roots, nil
		}
		if err := os.RemoveAll(dir); err != nil {
			return nil, err
		}
	}
	if err := os.MkdirAll(filepath.Dir(dir), 0o700); err != nil {
		return nil, err
	}
	draft, err := os.MkdirTemp(filepath.Dir(dir), "draft-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(draft)
	if err := writeCertificates(draft); err != nil {
		return nil, err
	}
	_ = os.Rename(draft, dir) // This fails if another demo has just made dir. Both then use its certificates.
	return readCertificates(dir)
}

// readCertificates returns a pool with the root in dir. It fails unless the server's certificate will still
// verify against that root in a month.
func readCertificates(dir string) (*x509.CertPool, error) {
	root, err := os.ReadFile(filepath.Join(dir, rootFile))
	if err != nil {
		return nil, err
	}
	server, err := tls.LoadX509KeyPair(filepath.Join(dir, serverFile), filepath.Join(dir, serverFile))
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(root)
	_, err = server.Leaf.Verify(x509.VerifyOptions{Roots: roots, CurrentTime: time.Now().AddDate(0, 1, 0)})
	return roots, err
}

// writeCertificates makes a root and a server certificate for loopback. It discards the root's key, so a user
// who trusts the root cannot be given a certificate for any other host.
func writeCertificates(dir string) error {
	rootKey, rootErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err := errors.Join(rootErr, err); err != nil {
		return err
	}
	from, until := time.Now().AddDate(0, 0, -1), time.Now().AddDate(0, 0, certificateDays)
	root := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Portvakt demo root"}, NotBefore: from, NotAfter: until,
		KeyUsage: x509.KeyUsageCertSign, BasicConstraintsValid: true, IsCA: true,
	}
	rootDER, err := x509.CreateCertificate(rand.Reader, root, root, rootKey.Public(), rootKey)
	if err != nil {
		return err
	}
	// Strict clients require the server's certificate to name the root's key id, which only the parsed root has.
	root, err = x509.ParseCertificate(rootDER)
	if err != nil {
		return err
	}
	serverDER, serverErr := x509.CreateCertificate(rand.Reader, &x509.Certificate{
		Subject: pkix.Name{CommonName: "Portvakt demo"}, NotBefore: from, NotAfter: until,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid: true,
		DNSNames:              []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}, root, key.Public(), rootKey)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err := errors.Join(serverErr, err); err != nil {
		return err
	}
	block := func(kind string, der []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}) }
	serverPEM := append(block("CERTIFICATE", serverDER), block("PRIVATE KEY", keyDER)...)
	return errors.Join(
		os.WriteFile(filepath.Join(dir, rootFile), block("CERTIFICATE", rootDER), 0o600),
		os.WriteFile(filepath.Join(dir, serverFile), serverPEM, 0o600),
	)
}
