package main

import (
	"cmp"
	"crypto/rand"
	"crypto/rsa"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/go-jose/go-jose/v4"
)

//go:embed clients.yaml.tmpl
var clientsTemplate string

// A target is the provider under test, and the credentials of the suite's clients there.
// The suite wants two clients of each kind, to try one's codes and tokens with the other.
type target struct {
	issuer string
	// logoutRelay, if it is set, is the address that the provider sends logout tokens to in place of the suite's.
	logoutRelay string
	// Name keeps our redirect URIs apart from other people's on a shared suite.
	Name    string             `json:"name"`
	Secrets [2]string          `json:"secrets"`
	Keys    [2]jose.JSONWebKey `json:"keys"`
}

func newTarget() (*target, error) {
	t := &target{Name: "portvakt-" + strings.ToLower(rand.Text()[:8])}
	for i := range t.Keys {
		// With any other kind of key, the suite skips its test that RS256 is refused.
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		if err != nil {
			return nil, err
		}
		t.Secrets[i] = rand.Text() + rand.Text()
		t.Keys[i] = jose.JSONWebKey{Key: key, KeyID: rand.Text(), Algorithm: "PS256", Use: "sig"}
	}
	return t, nil
}

// openTarget returns an operator's own installation as the target. On the first run, or when the test clients
// have changed, it writes them to a file and returns an error that tells the operator to add them.
func openTarget(o options, suiteURL string) (*target, error) {
	t, err := loadOrCreateTarget(filepath.Join(o.dir, "credentials.json"))
	if err != nil {
		return nil, err
	}
	t.issuer = o.issuer
	clients, err := t.clients(suiteURL, o.method)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(o.dir, "clients.yaml")
	if known, _ := os.ReadFile(path); string(known) == clients {
		return t, nil
	}
	if err := os.WriteFile(path, []byte(clients), 0o600); err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("nothing is tested yet: put the clients of %s in your op.yaml, restart Portvakt, and run this again", path)
}

// loadOrCreateTarget reads the credentials at path, or makes them if there are none.
func loadOrCreateTarget(path string) (*target, error) {
	t := &target{}
	text, err := os.ReadFile(path)
	if err == nil {
		if err := json.Unmarshal(text, t); err != nil {
			return nil, fmt.Errorf("%s is damaged; delete it to get new clients: %w", path, err)
		}
		return t, nil
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	t, err = newTarget()
	if err != nil {
		return nil, err
	}
	text, err = json.Marshal(t)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	if err := os.WriteFile(path, text, 0o600); err != nil {
		return nil, err
	}
	return t, nil
}

// alias is the part of the suite's redirect URIs that belongs to a plan. Each plan has its own,
// since the suite runs one test at a time under an alias.
func (t *target) alias(p plan) string { return t.Name + "-" + p.id }

func (t *target) secretClient(i int) clientConfig {
	return clientConfig{ID: fmt.Sprint("conformance-", i+1), Secret: t.Secrets[i]}
}

// backchannelClient serves one plan alone. A client has one backchannel_logout_uri,
// so the other plans' logouts would otherwise arrive in the middle of that plan's test.
func (t *target) backchannelClient() clientConfig {
	return clientConfig{ID: "conformance-backchannel", Secret: t.Secrets[0]}
}

func (t *target) fapiClient(i int) clientConfig {
	return clientConfig{
		ID: fmt.Sprint("conformance-fapi-", i+1), Scope: "openid profile email",
		Keys: &jose.JSONWebKeySet{Keys: []jose.JSONWebKey{t.Keys[i]}},
	}
}

// clients returns the clients block of op.yaml.
func (t *target) clients(suiteURL, method string) (string, error) {
	type entry struct {
		clientConfig
		Bases     []string
		LogoutURI string
	}
	var entries []entry
	var plain, fapi []string
	for _, p := range providerPlans() {
		path := "/test/a/" + t.alias(p)
		base := suiteURL + path
		switch {
		case p.fapi:
			fapi = append(fapi, base)
		case p.backchannel:
			logoutURI := cmp.Or(t.logoutRelay, suiteURL) + path + "/backchannel_logout"
			entries = append(entries, entry{clientConfig: t.backchannelClient(), Bases: []string{base}, LogoutURI: logoutURI})
		default:
			plain = append(plain, base)
		}
	}
	for i, key := range t.Keys {
		public := t.fapiClient(i)
		public.Keys.Keys[0] = key.Public()
		entries = append(entries, entry{clientConfig: t.secretClient(i), Bases: plain}, entry{clientConfig: public, Bases: fapi})
	}
	parsed, err := template.New("clients").Funcs(template.FuncMap{"json": asJSON}).Parse(clientsTemplate)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	err = parsed.Execute(&text, struct {
		Clients []entry
		Method  string
	}{entries, method})
	return text.String(), err
}

func asJSON(value any) (string, error) {
	text, err := json.Marshal(value)
	return string(text), err
}
