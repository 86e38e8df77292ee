// Package upstreams tests the built binary as a client of an OpenID Provider that we did not write: npm's oidc-provider.
package upstreams

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func TestMain(m *testing.M) { os.Exit(harness.MainForWaitingTests(m)) }

const (
	number = "199001012385"
	loa    = "http://id.elegnamnden.se/loa/1.0/loa"
	ourLoa = "http://id.swedenconnect.se/loa/1.0/uncertified-loa"
)

type object = map[string]any

// A world is Portvakt with oidc-provider as an upstream. Neither is started at first.
type world struct {
	*harness.World
	t      *testing.T
	node   string
	port   int
	issuer string
}

func prepare(t *testing.T) *world {
	t.Parallel()
	node := testenv.Program(t, "https://nodejs.org", "node")
	if _, err := os.Stat("provider/node_modules/oidc-provider"); err != nil {
		testenv.Missing(t, "oidc-provider", "npm ci --prefix e2e/upstreams/provider")
	}
	port := testenv.FreePort(t)
	return &world{World: harness.Prepare(t, harness.Options{}), t: t, node: node, port: port, issuer: fmt.Sprintf("http://127.0.0.1:%d", port)}
}

// configure sets the entries of upstreams and methods, and lets the client use the methods with these ids.
// ISSUER in upstreams stands for the provider's.
func (w *world) configure(upstreams, methods string, ids ...string) {
	w.Upstreams = func(*simulator.Simulator) string { return strings.ReplaceAll(upstreams, "ISSUER", w.issuer) }
	w.Methods = methods
	w.Clients = harness.Client(harness.ClientID, "methods: [bankid-direct, "+strings.Join(ids, ", ")+"]")
}

// client returns the provider's registration for one of our upstreams, which has the upstream's name as its id.
func (w *world) client(name string, more object) object {
	client := object{"client_id": name, "redirect_uris": []string{w.Issuer + "/upstream/" + name + "/callback"}}
	maps.Copy(client, more)
	return client
}

func (w *world) startProvider(clients ...object) (stop func()) {
	return harness.RunServer(w.t, w.port, w.node, "provider/provider.js", strconv.Itoa(w.port), string(assert.Must(json.Marshal(clients))))
}

func (w *world) tokenRequests() string {
	return harness.NewBrowser(w.t).Get(w.issuer + "/token-requests").Body
}

func newECKey() crypto.Signer { return assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

// writeKeys writes private keys as PEM to a file beside op.yaml.
func (w *world) writeKeys(name string, keys ...crypto.Signer) {
	var text []byte
	for _, key := range keys {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: assert.Must(x509.MarshalPKCS8PrivateKey(key))})...)
	}
	assert.Check(w.t, os.WriteFile(filepath.Join(w.Dir, name), text, 0o600))
}

// begin starts a login with a method, and returns the provider's login page.
func (w *world) begin(browser *harness.Browser, method string, params ...string) (*harness.Request, *harness.Page) {
	w.t.Helper()
	request := w.App(w.t, harness.ClientID).Request(append([]string{"acr_values", "method:" + method}, params...)...)
	page := browser.Get(request.URL())
	if !page.Has("form#login") {
		w.t.Fatalf("want the provider's login page, got %s", page)
	}
	return request, page
}

// example returns the entries under a top-level key, in the first YAML block of a page of the manual.
func example(t *testing.T, page, key string) string {
	_, block, _ := strings.Cut(string(assert.Must(os.ReadFile("../../docs/"+page))), "```yaml\n")
	block, _, _ = strings.Cut(block, "```")
	_, entries, found := strings.Cut(block, key+":\n")
	if !found {
		t.Fatalf("the first example in %s has no %s", page, key)
	}
	entries, _, _ = strings.Cut(entries, "\n\n")
	return entries + "\n"
}
