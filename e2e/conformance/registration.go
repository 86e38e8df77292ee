package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	_ "embed"
	"encoding/json"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"text/template"

	"github.com/go-jose/go-jose/v4"
)

//go:embed relyingparty.yaml.tmpl
var relyingPartyTemplate string

const (
	// upstreamClientID is Portvakt's client_id at the suite, outside a federation.
	upstreamClientID = "portvakt"
	// applicationURI is never contacted: a login stops when it is sent there.
	applicationURI = "https://application.invalid/callback"
)

// An upstreamKind says how Portvakt is registered at the suite.
type upstreamKind string

const (
	withSecret upstreamKind = "secret"
	// withKeys has private_key_jwt, signed requests, and ID tokens and userinfo that are signed and then encrypted.
	withKeys     upstreamKind = "keys"
	inFederation upstreamKind = "federation"
	// entityOnly is inFederation without logins: the suite only reads Portvakt's entity statement.
	entityOnly upstreamKind = "entity"
)

func (k upstreamKind) isFederated() bool { return k == inFederation || k == entityOnly }

// A registration is what Portvakt and the suite know of each other in one relying-party plan.
type registration struct {
	plan                  plan
	alias                 string
	suiteURL, portvaktURL string
	secret                string
	// suiteKeys has the private keys that the suite signs with in a federation.
	suiteKeys struct{ anchor, statement, idToken jose.JSONWebKeySet }
	// dataDir has Portvakt's settings, keys and database, and variables is its environment.
	dataDir   string
	variables []string
}

// newRegistration makes the keys of both sides, and writes the files that Portvakt's settings name.
func newRegistration(ctx context.Context, api *suite, p plan, alias, dataDir string) (*registration, error) {
	certificate, err := api.certificate(ctx)
	if err != nil {
		return nil, err
	}
	public, admin, err := freeAddresses()
	if err != nil {
		return nil, err
	}
	r := &registration{
		plan: p, alias: alias, suiteURL: api.url, portvaktURL: "https://" + public, secret: rand.Text() + rand.Text(),
		dataDir: dataDir, variables: environment(dataDir, public, admin),
	}
	err = errors.Join(r.writeFile("suite.pem", certificate), writeCertificate(filepath.Join(dataDir, "tls.pem")))
	switch {
	case p.upstream == withKeys:
		err = errors.Join(err, r.writeKey("client.pem"), r.writeKey("encryption.pem"))
	case p.upstream.isFederated():
		err = errors.Join(err, r.writeKey("client.pem"), r.writeKey("federation.pem"), r.makeSuiteKeys())
	}
	return r, err
}

func (r *registration) writeFile(name string, content []byte) error {
	return os.WriteFile(filepath.Join(r.dataDir, name), content, 0o600)
}

func (r *registration) writeKey(name string) error {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return err
	}
	return r.writeFile(name, pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}))
}

func (r *registration) makeSuiteKeys() error {
	for _, set := range []*jose.JSONWebKeySet{&r.suiteKeys.anchor, &r.suiteKeys.statement, &r.suiteKeys.idToken} {
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		if err != nil {
			return err
		}
		set.Keys = []jose.JSONWebKey{{Key: key, KeyID: rand.Text(), Algorithm: "RS256", Use: "sig"}}
	}
	// The suite's provider does not start without a key for encrypted requests, which Portvakt never sends.
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return err
	}
	r.suiteKeys.idToken.Keys = append(r.suiteKeys.idToken.Keys, jose.JSONWebKey{Key: key, KeyID: rand.Text(), Algorithm: "RSA-OAEP", Use: "enc"})
	public, err := json.Marshal(r.publicAnchorKeys())
	if err != nil {
		return err
	}
	return r.writeFile("anchor.json", public)
}

// testURL returns the address of the test that runs under an alias.
func (r *registration) testURL(alias string) string { return r.suiteURL + "/test/a/" + alias }

// upstreamURL is Portvakt's address for the upstream, and so its entity identifier in a federation.
func (r *registration) upstreamURL() string { return r.portvaktURL + "/upstream/suite" }

// writeSettings writes Portvakt's op.yaml. With needsSecret, it has a client secret whatever the plan is.
func (r *registration) writeSettings(needsSecret bool) error {
	values := struct {
		Issuer, ClientID, Secret          string
		Encrypts                          bool
		Anchor, Superior                  string
		ApplicationSecret, ApplicationURI string
	}{
		Issuer: r.testURL(r.alias) + "/", ClientID: upstreamClientID, Encrypts: r.plan.upstream == withKeys,
		ApplicationSecret: rand.Text() + rand.Text(), ApplicationURI: applicationURI,
	}
	if needsSecret || r.plan.upstream == withSecret {
		values.Secret = r.secret
	}
	if r.plan.upstream.isFederated() {
		values.Issuer = r.testURL(r.alias)
		values.Anchor = r.anchorURL()
		values.Superior = r.superiorURL()
	}
	parsed, err := template.New("op.yaml").Parse(relyingPartyTemplate)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	if err := parsed.Execute(&text, values); err != nil {
		return err
	}
	return r.writeFile("op.yaml", text.Bytes())
}

// A clientPlanConfig is the suite's test configuration for the plans outside a federation.
type clientPlanConfig struct {
	Alias       string `json:"alias"`
	Description string `json:"description"`
	Client      struct {
		ID          string `json:"client_id"`
		Secret      string `json:"client_secret"`
		RedirectURI string `json:"redirect_uri"`
		clientProtections
	} `json:"client"`
}

type clientProtections struct {
	KeysURI              string `json:"jwks_uri,omitempty"`
	IDTokenKeyAlgorithm  string `json:"id_token_encrypted_response_alg,omitempty"`
	IDTokenCipher        string `json:"id_token_encrypted_response_enc,omitempty"`
	UserinfoSignature    string `json:"userinfo_signed_response_alg,omitempty"`
	UserinfoKeyAlgorithm string `json:"userinfo_encrypted_response_alg,omitempty"`
	UserinfoCipher       string `json:"userinfo_encrypted_response_enc,omitempty"`
}

func (r *registration) clientConfig() clientPlanConfig {
	c := clientPlanConfig{Alias: r.alias, Description: "Portvakt"}
	c.Client.ID = upstreamClientID
	c.Client.Secret = r.secret
	c.Client.RedirectURI = r.upstreamURL() + "/callback"
	if r.plan.upstream == withKeys {
		c.Client.clientProtections = clientProtections{
			KeysURI:             r.upstreamURL() + "/jwks",
			IDTokenKeyAlgorithm: "RSA-OAEP", IDTokenCipher: "A128CBC-HS256",
			UserinfoSignature: "RS256", UserinfoKeyAlgorithm: "RSA-OAEP-256", UserinfoCipher: "A256GCM",
		}
	}
	return c
}
