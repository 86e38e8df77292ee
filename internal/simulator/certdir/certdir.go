// Package certdir reads the folder in which a simulator keeps the certificates that it has made.
package certdir

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// A Folder notes which of one service's files exist.
type Folder struct {
	dir            string
	found, missing []string
}

// Open returns the folder at dir, which need not exist.
func Open(dir string) (*Folder, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, fmt.Errorf("find the certificate folder: %w", err)
	}
	return &Folder{dir: dir}, nil
}

// Path returns the absolute path of one of the service's files.
func (f *Folder) Path(name string) string {
	path := filepath.Join(f.dir, name)
	if _, err := os.Lstat(path); err == nil {
		f.found = append(f.found, name)
	} else {
		f.missing = append(f.missing, name)
	}
	return path
}

// Empty reports whether the folder has none of those files. Having only some is an
// error: they may be someone's real credentials, so nothing is overwritten.
func (f *Folder) Empty(service string) (bool, error) {
	if len(f.found) > 0 && len(f.missing) > 0 {
		return false, fmt.Errorf("%s has %s but not %s: choose another folder, or remove the %s files from it", f.dir, f.found[0], f.missing[0], service)
	}
	return len(f.found) == 0, nil
}

// MutualTLS reads a server's settings, which let in only clients with a certificate from the root.
func MutualTLS(rootFile, certFile, keyFile string) (*tls.Config, error) {
	rootPEM, err := os.ReadFile(rootFile)
	if err != nil {
		return nil, fmt.Errorf("root: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(rootPEM) {
		return nil, errors.New("the root is not a PEM certificate")
	}
	server, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("server: %w", err)
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{server},
		ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: roots,
	}, nil
}
