package harness

import (
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"

	"portvakt/internal/testonly/assert"
)

// ServeTLS makes a provider that has not yet started serve https itself, with the certificate that httptest has for 127.0.0.1.
// It returns a client that trusts that certificate.
func (w *World) ServeTLS() *http.Client {
	// This server is started only for its certificate and its client.
	source := httptest.NewTLSServer(nil)
	defer source.Close()
	key, err := x509.MarshalPKCS8PrivateKey(source.TLS.Certificates[0].PrivateKey)
	assert.Check(w.t, err)
	bundle := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: source.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	assert.Check(w.t, os.WriteFile(filepath.Join(w.Dir, "tls.pem"), bundle, 0o600))
	w.Settings += "\ntls: {cert: tls.pem}"
	w.Issuer = strings.Replace(w.Issuer, "http:", "https:", 1)
	return source.Client()
}
