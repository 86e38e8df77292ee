package operations

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/frejasim"
	"portvakt/internal/testonly/assert"
)

// newPKI makes certificates that the World's Freja knows nothing of.
func newPKI(t *testing.T) frejasim.Files {
	pki, err := frejasim.OpenPKI(t.TempDir())
	assert.Check(t, err)
	return pki.Files
}

func read(t *testing.T, path string) []byte {
	content, err := os.ReadFile(path)
	assert.Check(t, err)
	return content
}

// replace overwrites a file, and returns how to put it back.
func replace(t *testing.T, path string, content []byte) (undo func()) {
	old := read(t, path)
	assert.Check(t, os.WriteFile(path, content, 0o600))
	return func() { assert.Check(t, os.WriteFile(path, old, 0o600)) }
}

const keptLastGood = "the last good one stays in use"

func TestFrejaCertificatesReload(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	app, own, foreign := w.App(t, harness.ClientID), w.Sim.FrejaFiles, newPKI(t)
	outcome := func() string {
		// An order begun with the old files and polled with the new would wait until it expires.
		time.Sleep(time.Second)
		return w.Approve(t, harness.NewBrowser(t).Get(app.Request("acr_values", "method:freja").URL()), "default").Kind()
	}
	app.Login(t, "freja", "default")

	for _, c := range []struct {
		setting string
		files   map[string]string
	}{
		{"client_cert", map[string]string{own.ClientCert: foreign.ClientCert, own.ClientKey: foreign.ClientKey}},
		{"ca", map[string]string{own.Root: foreign.Root}},
		{"signing_certs", map[string]string{own.SigningCert: foreign.SigningCert}},
	} {
		var undo []func()
		for path, source := range c.files {
			undo = append(undo, replace(t, path, read(t, source)))
		}
		withinFiveSeconds(t, "a foreign "+c.setting+" to stop logins", func() bool { return strings.HasPrefix(outcome(), "failure/") })
		for _, putBack := range undo {
			putBack()
		}
		withinFiveSeconds(t, "the right "+c.setting+" to let them through", func() bool { return outcome() == "application" })
	}

	logged := strings.Count(w.Log(), keptLastGood)
	replace(t, own.ClientCert, read(t, own.ClientCert)[:200])
	withinFiveSeconds(t, "a half-written file to be logged", func() bool {
		app.Login(t, "freja", "default")
		return strings.Count(w.Log(), keptLastGood) > logged
	})
	app.Login(t, "freja", "default")
}

func TestListenerCertificateReloads(t *testing.T) {
	t.Parallel()
	first, second := newPKI(t), newPKI(t)
	// The simulator's server certificate is one for 127.0.0.1.
	server := func(pki frejasim.Files, extension string) string {
		return filepath.Join(filepath.Dir(pki.Root), "freja-server"+extension)
	}
	trusting := func(pki frejasim.Files) *http.Client {
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM(read(t, pki.Root))
		return &http.Client{Timeout: harness.Timeout, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}}
	}
	cert, key := server(first, ".crt"), server(first, ".key")
	w := harness.Prepare(t, harness.Options{Settings: "tls: {cert: " + cert + ", key: " + key + "}"})
	w.Issuer = strings.Replace(w.Issuer, "http:", "https:", 1)
	w.Replica.Start()
	serves := func(pki frejasim.Files) bool {
		resp, err := trusting(pki).Get(w.Issuer + "/jwks")
		if err == nil {
			resp.Body.Close()
		}
		return err == nil
	}

	// A renewal writes one file at a time.
	replace(t, cert, read(t, server(second, ".crt")))
	withinFiveSeconds(t, "a certificate without its key to be logged", func() bool {
		if !serves(first) {
			t.Fatal("the last good certificate is no longer served")
		}
		return strings.Contains(w.Log(), keptLastGood)
	})
	replace(t, key, read(t, server(second, ".key")))
	withinFiveSeconds(t, "the new certificate to be served", func() bool { return serves(second) })
	client := trusting(second)
	loginWith(t, w, w.AppWith(t, harness.ClientID, client), browserOn(t, client), "eapi-bankid")

	pair, err := tls.LoadX509KeyPair(cert, key)
	assert.Check(t, err)
	expiry := w.Metric("op_certificate_expiry_timestamp_seconds", `use="tls"`, `serial="`+pair.Leaf.SerialNumber.Text(16)+`"`)
	if int64(expiry) != pair.Leaf.NotAfter.Unix() {
		t.Errorf("the metrics give the new certificate the expiry %v, want %d", expiry, pair.Leaf.NotAfter.Unix())
	}
}
