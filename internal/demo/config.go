package demo

import (
	"bytes"
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/claims"
	"portvakt/internal/config"
	"portvakt/internal/settings"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/oidcsim"
	"portvakt/internal/simulator/sampleapp"
	"portvakt/internal/simulator/sampletown"
	"portvakt/storage"
)

//go:embed op.yaml
var configTemplate string

// configure writes the demo's op.yaml and loads it into d.Config. It writes a real file, so that the other
// commands can be tried on the running demo.
func (d *Demo) configure(opts Options, simulators *simulator.Simulator, host config.Host) (err error) {
	// A relative path must start at the working directory. In the file it would start at the temporary folder.
	if !storage.IsPostgres(opts.Database) && config.CheckDatabase(opts.Database) == nil {
		opts.Database, err = filepath.Abs(opts.Database)
		if err != nil {
			return fmt.Errorf("--database: %w", err)
		}
	}
	scheme, certificate := "http://", ""
	if opts.TLS {
		scheme = "https://"
		certificate = filepath.Join(filepath.Dir(d.RootPath), serverFile)
	}
	jwks, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: clientKey().Public()}}})
	if err != nil {
		return err
	}
	values := struct {
		*Demo
		Method, Issuer, Certificate, Database, MasterKey, Upstreams string
		ClientID, ClientSecret, PublicClientID, JWKS                string
		Town, API, APIScope, OIDCClient                             string
		RedirectURIs, PostLogoutURIs, Scopes, SigningScopes         []string
	}{
		Demo:           d,
		Method:         opts.Method,
		Issuer:         scheme + d.Public.Addr().String(),
		Certificate:    certificate,
		Database:       cmp.Or(opts.Database, "op.db"),
		MasterKey:      MasterKey,
		Upstreams:      simulators.Settings(),
		OIDCClient:     oidcsim.ClientSettings(simulators.URL),
		ClientID:       ClientID,
		ClientSecret:   ClientSecret,
		PublicClientID: PublicClientID,
		JWKS:           string(jwks),
		Town:           d.AppURL + sampletown.Path,
		API:            sampletown.API,
		APIScope:       sampletown.APIScope,
		RedirectURIs:   append([]string{d.AppURL + sampleapp.CallbackPath}, opts.RedirectURIs...),
		PostLogoutURIs: append([]string{d.AppURL + sampleapp.LoggedOutPath}, opts.PostLogoutURIs...),
		Scopes:         claims.Scopes(),
		SigningScopes:  claims.SigningScopes(),
	}
	var text bytes.Buffer
	file := template.Must(template.New("").Funcs(template.FuncMap{"quote": quote}).Parse(configTemplate))
	if err := file.Execute(&text, values); err != nil {
		return err
	}
	if err := os.WriteFile(d.ConfigPath, text.Bytes(), 0o600); err != nil {
		return err
	}
	d.Config, err = config.Load(d.ConfigPath, host)
	if err != nil {
		return asFlagError(err)
	}
	if offered := d.Config.Clients[0].Methods; opts.Method != "" && !slices.Contains(offered, opts.Method) {
		return fmt.Errorf("--method: the demo has no method %q; %s", opts.Method, settings.Suggest(opts.Method, offered))
	}
	d.Config.Pages.PhoneURL = simulators.PhoneURL
	return nil
}

// clientKey returns the key that signs the demo client's requests. Like the demo's other secrets it never
// changes, and docs/guides/signing.md prints it.
func clientKey() *ecdsa.PrivateKey {
	// This cannot fail: the 32 bytes of the text are a valid P-256 private key.
	key, _ := ecdsa.ParseRawPrivateKey(elliptic.P256(), []byte("the demo's key, known to anyone!"))
	return key
}

// quote returns text as a YAML string, with ${ escaped so that it is not read as an environment variable.
func quote(text string) string { return strconv.Quote(strings.ReplaceAll(text, "${", "$${")) }

// asFlagError turns a problem in the generated op.yaml into an error about the flag that caused it. The person
// typed the flag, and has never seen the file.
func asFlagError(err error) error {
	problems, _ := errors.AsType[settings.Problems](err)
	for _, problem := range problems {
		switch {
		case problem.Key == "database":
			return fmt.Errorf("--database: %s", problem.Message)
		case strings.Contains(problem.Key, "post_logout_redirect_uris"):
			return fmt.Errorf("--post-logout-redirect-uri: %s", problem.Message)
		case strings.Contains(problem.Key, "redirect_uris"):
			return fmt.Errorf("--redirect-uri: %s", problem.Message)
		}
	}
	return err
}
