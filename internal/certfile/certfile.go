// Package certfile reads certificates and private keys the way people save
// them, and follows changes to their files without a restart.
//
// A file's content decides how it is read, never its name: PEM in any text
// encoding, DER, or PKCS#12. Every error names the file, the cause and the fix.
package certfile

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"slices"
)

// A Pair is a certificate with its private key. It is safe for concurrent use.
type Pair struct {
	files *watched[*tls.Certificate]
}

// OpenPair reads a certificate and its key. keyPath is empty if the file at
// certPath holds both. password opens a PKCS#12 file or an encrypted key.
func OpenPair(certPath, keyPath, password string, log *slog.Logger) (*Pair, error) {
	return FollowPair(certPath, keyPath, func() (string, error) { return password, nil }, log)
}

// FollowPair is OpenPair for a password that can change. The files and the password may be replaced in any order.
func FollowPair(certPath, keyPath string, password func() (string, error), log *slog.Logger) (*Pair, error) {
	pair := AwaitPair(certPath, keyPath, password, log)
	if err := pair.Err(); err != nil {
		return nil, err
	}
	return pair, nil
}

// AwaitPair is FollowPair for a caller that can go on while the files are unusable. Err says whether they are.
func AwaitPair(certPath, keyPath string, password func() (string, error), log *slog.Logger) *Pair {
	paths := []string{certPath}
	if keyPath != "" && keyPath != certPath {
		paths = append(paths, keyPath)
	}
	files := watch(paths, password, log, func(data [][]byte, password string) (*tls.Certificate, error) {
		return parsePair(paths, data, password)
	})
	return &Pair{files}
}

// Err returns why the files cannot be used. It is nil from the first time that they can.
func (p *Pair) Err() error { return p.files.err() }

// Certificate returns the last good certificate, with Leaf set, or nil while Err is not nil.
// The pointer stays the same until the files change.
func (p *Pair) Certificate() *tls.Certificate { return p.files.current() }

// A List is the certificates in some files. It is safe for concurrent use.
type List struct {
	// Each file is watched separately, so that a broken file does not stop the others from reloading.
	files []*watched[[]*x509.Certificate]
}

// OpenList reads the files at paths. Each must hold at least one certificate.
func OpenList(paths []string, log *slog.Logger) (*List, error) {
	list := AwaitList(paths, log)
	if err := list.Err(); err != nil {
		return nil, err
	}
	return list, nil
}

// AwaitList is OpenList for a caller that can go on while a file is unusable. Err says whether one is.
func AwaitList(paths []string, log *slog.Logger) *List {
	list := &List{}
	for _, path := range paths {
		file := watch([]string{path}, noPassword, log, func(data [][]byte, _ string) ([]*x509.Certificate, error) {
			return parseList(path, data[0])
		})
		list.files = append(list.files, file)
	}
	return list
}

// Err returns the faults of the files that have never been usable.
func (l *List) Err() error { return faultsOf(l.files) }

func faultsOf[T any](files []*watched[T]) error {
	var errs []error
	for _, file := range files {
		errs = append(errs, file.err())
	}
	return errors.Join(errs...)
}

// Certificates returns the last good certificates of each file, without repeats.
// The pointers stay the same until their file changes.
func (l *List) Certificates() []*x509.Certificate {
	var all []*x509.Certificate
	for _, file := range l.files {
		for _, cert := range file.current() {
			if !slices.ContainsFunc(all, cert.Equal) {
				all = append(all, cert)
			}
		}
	}
	return all
}

func noPassword() (string, error) { return "", nil }

func parseList(path string, data []byte) ([]*x509.Certificate, error) {
	if isPKCS12(data) {
		return nil, fmt.Errorf("%s is a PKCS#12 file, where plain certificates are needed; "+
			"take them out with: openssl pkcs12 -in FILE -nokeys -out certs.pem", path)
	}
	found, err := parse(data, "")
	if err == nil && len(found.certs) == 0 {
		err = found.missingCertificateError()
	}
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return found.certs, nil
}
