package frejasim

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"portvakt/internal/simulator/certdir"
)

const rsaBits = 2048

// Files are the paths of the PEM files that a client needs.
type Files struct {
	Root, ClientCert, ClientKey, SigningCert string
}

// A PKI is a private root, and the server, client and signing certificates that it has issued.
type PKI struct {
	Files Files
	// TLS is the server's configuration. It accepts only clients with a certificate issued by Files.Root.
	TLS    *tls.Config
	signer signer
}

// paths are the paths of all files: those that a client needs, and those that only the simulator reads.
type paths struct {
	Files
	signingKey, serverCert, serverKey string
}

// OpenPKI reads the certificates in dir, after making them if there are none.
func OpenPKI(dir string) (*PKI, error) {
	folder, err := certdir.Open(dir)
	if err != nil {
		return nil, err
	}
	path := folder.Path
	p := paths{
		Files: Files{
			Root: path("freja-root.pem"), ClientCert: path("freja.crt"), ClientKey: path("freja.key"),
			SigningCert: path("freja-jws.pem"),
		},
		signingKey: path("freja-jws.key"), serverCert: path("freja-server.crt"), serverKey: path("freja-server.key"),
	}
	empty, err := folder.Empty("Freja")
	if err != nil {
		return nil, err
	}
	if empty {
		if err := p.generate(dir); err != nil {
			return nil, fmt.Errorf("make Freja's certificates: %w", err)
		}
	}
	pki, err := p.load()
	if err != nil {
		return nil, fmt.Errorf("read Freja's certificates in %s: %w", dir, err)
	}
	return pki, nil
}

func (p paths) load() (*PKI, error) {
	server, err := certdir.MutualTLS(p.Root, p.serverCert, p.serverKey)
	if err != nil {
		return nil, err
	}
	signing, err := tls.LoadX509KeyPair(p.SigningCert, p.signingKey)
	if err != nil {
		return nil, fmt.Errorf("signer: %w", err)
	}
	key, ok := signing.PrivateKey.(*rsa.PrivateKey)
	if !ok {
		return nil, errors.New("the signing key is not RSA")
	}
	return &PKI{
		Files:  p.Files,
		TLS:    server,
		signer: signer{key: key, certificate: signing.Certificate[0]},
	}, nil
}

// generate makes and writes all certificates. It discards the root's key, so the root can issue nothing more.
func (p paths) generate(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("folder: %w", err)
	}
	rootKey, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return fmt.Errorf("root key: %w", err)
	}
	root := template("Root")
	root.IsCA = true
	root.KeyUsage = x509.KeyUsageCertSign
	der, err := x509.CreateCertificate(rand.Reader, root, root, rootKey.Public(), rootKey)
	if err != nil {
		return fmt.Errorf("root: %w", err)
	}
	root, err = x509.ParseCertificate(der)
	if err != nil {
		return fmt.Errorf("root: %w", err)
	}

	server := template("Server", x509.ExtKeyUsageServerAuth)
	server.DNSNames = []string{"localhost"}
	server.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)}
	return errors.Join(
		writePEM(p.Root, "CERTIFICATE", der),
		issue(root, rootKey, server, p.serverCert, p.serverKey),
		issue(root, rootKey, template("Relying Party", x509.ExtKeyUsageClientAuth), p.ClientCert, p.ClientKey),
		issue(root, rootKey, template("JWS Signing", x509.ExtKeyUsageCodeSigning), p.SigningCert, p.signingKey),
	)
}

func template(role string, usage ...x509.ExtKeyUsage) *x509.Certificate {
	now := time.Now()
	return &x509.Certificate{
		Subject:   pkix.Name{CommonName: "Freja Simulator " + role},
		NotBefore: now.AddDate(0, 0, -1), NotAfter: now.AddDate(10, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: usage, BasicConstraintsValid: true,
	}
}

func issue(root *x509.Certificate, rootKey crypto.Signer, leaf *x509.Certificate, certPath, keyPath string) error {
	key, err := rsa.GenerateKey(rand.Reader, rsaBits)
	if err != nil {
		return fmt.Errorf("key for %s: %w", certPath, err)
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return fmt.Errorf("key for %s: %w", certPath, err)
	}
	der, err := x509.CreateCertificate(rand.Reader, leaf, root, key.Public(), rootKey)
	if err != nil {
		return fmt.Errorf("issue %s: %w", certPath, err)
	}
	return errors.Join(writePEM(certPath, "CERTIFICATE", der), writePEM(keyPath, "PRIVATE KEY", keyDER))
}

func writePEM(path, kind string, der []byte) error {
	if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600); err != nil {
		return fmt.Errorf("save: %w", err)
	}
	return nil
}
