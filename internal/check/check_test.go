package check

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"portvakt/internal/config"
)

// The other checks are tested through the command, in cmd/op.
func TestTLSCertificate(t *testing.T) {
	const day = 24 * time.Hour
	for _, test := range []struct {
		host        string
		from, until time.Duration
		status      Status
		detail      string
	}{
		{"id.example.se", -day, 31 * day, OK, "is valid until"},
		{"id.example.se", -day, 29 * day, Warning, "expires on"},
		{"id.example.se", -2 * day, -day, Failed, "expired on"},
		{"id.example.se", day, 90 * day, Failed, "not valid until"},
		{"www.example.se", -day, 90 * day, Warning, "not for id.example.se"},
	} {
		public, private, _ := ed25519.GenerateKey(rand.Reader)
		template := &x509.Certificate{DNSNames: []string{test.host}, NotBefore: time.Now().Add(test.from), NotAfter: time.Now().Add(test.until)}
		cert, certErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
		key, keyErr := x509.MarshalPKCS8PrivateKey(private)
		dir := t.TempDir()
		write := func(name string, data []byte) error { return os.WriteFile(filepath.Join(dir, name), data, 0o600) }
		err := errors.Join(certErr, keyErr, write("cert.der", cert), write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
			write("op.yaml", []byte("issuer: https://id.example.se:8443\ntls: {cert: cert.der, key: key.pem}")))
		if err != nil {
			t.Fatal(err)
		}

		var last Result
		host := config.Host{LookupEnv: os.LookupEnv, NewLog: func(slog.Level, bool) *slog.Logger { return slog.New(slog.DiscardHandler) }}
		for _, result := range Run(t.Context(), filepath.Join(dir, "op.yaml"), host) {
			if result.Check == "tls" {
				last = result
			}
		}
		if last.Status != test.status || !strings.Contains(last.Detail, test.detail) {
			t.Errorf("got %v, want %s with %q", last, test.status, test.detail)
		}
	}
}
