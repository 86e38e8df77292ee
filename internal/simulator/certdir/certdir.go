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

// A Folder is a certificate folder. It records which of the files passed to Path exist.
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

// Path returns the absolute path of one of the service's files, and records whether the file exists.
func (f *Folder) Path(name string) string {
	path := filepath.Join(f.dir, name)
	if _, err := os.Lstat(path); err == nil {
		f.found = append(f.found, name)
	} else {
		f.missing = append(f.missing, name)
	}
	return path
}

// Empty reports whether none of the files passed to Path exist. It returns an error if only some of them do,
// because they may be someone's real credentials and must not be overwritten.
func (f *Folder) Empty(service string) (bool, error) {
	if len(f.found) > 0 && len(f.missing) > 0 {
		return false, fmt.Errorf("%s has %s but not %s: choose another folder, or remove the %s files from it",
			f.dir, f.found[0], f.missing[0], service)
	}
	return len(f.found) == 0, nil
}

// MutualTLS returns a server's TLS configuration, which accepts only clients with a certificate issued by the
// root.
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
