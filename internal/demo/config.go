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
	"portvakt/internal/simulator/sampleapp"
	"portvakt/storage"
)

//go:embed op.yaml
var configTemplate string

// configure writes a real file, so that the other commands can be tried on the running demo.
func (d *Demo) configure(opts Options, simulators *simulator.Simulator, host config.Host) (err error) {
	// A relative path starts where it was typed, and not at the file's temporary folder.
	if !storage.IsPostgres(opts.Database) && config.CheckDatabase(opts.Database) == nil {
		if opts.Database, err = filepath.Abs(opts.Database); err != nil {
			return fmt.Errorf("--database: %w", err)
		}
	}
	scheme, certificate := "http://", ""
	if opts.TLS {
		scheme, certificate = "https://", filepath.Join(filepath.Dir(d.RootPath), serverFile)
	}
	jwks, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: clientKey().Public()}}})
	if err != nil {
		return err
	}
	values := struct {
		*Demo
		Method, Issuer, Certificate, Database, MasterKey, Upstreams string
		ClientID, ClientSecret, PublicClientID, JWKS                string
		RedirectURIs, PostLogoutURIs, Scopes, SigningScopes         []string
	}{
		d, opts.Method, scheme + d.Public.Addr().String(), certificate, cmp.Or(opts.Database, "op.db"), MasterKey, simulators.Settings(),
		ClientID, ClientSecret, PublicClientID, string(jwks),
		append([]string{d.AppURL + sampleapp.CallbackPath}, opts.RedirectURIs...),
		append([]string{d.AppURL + sampleapp.LoggedOutPath}, opts.PostLogoutURIs...), claims.Scopes(), claims.SigningScopes(),
	}
	var text bytes.Buffer
	file := template.Must(template.New("").Funcs(template.FuncMap{"quote": quote}).Parse(configTemplate))
	if err := file.Execute(&text, values); err != nil {
		return err
	}
	if err := os.WriteFile(d.ConfigPath, text.Bytes(), 0o600); err != nil {
		return err
	}
	if d.Config, err = config.Load(d.ConfigPath, host); err != nil {
		return blameFlag(err)
	}
	if offered := d.Config.Clients[0].Methods; opts.Method != "" && !slices.Contains(offered, opts.Method) {
		return fmt.Errorf("--method: the demo has no method %q; %s", opts.Method, settings.Suggest(opts.Method, offered))
	}
	d.Config.Pages.PhoneURL = simulators.PhoneURL
	return nil
}

// clientKey signs the demo client's requests. Like the other secrets it is fixed, and docs/signing.md prints it.
func clientKey() *ecdsa.PrivateKey {
	key, _ := ecdsa.ParseRawPrivateKey(elliptic.P256(), []byte("the demo's key, known to anyone!")) // these 32 bytes are one
	return key
}

// quote spells text so that the configuration reads it back unchanged.
func quote(text string) string { return strconv.Quote(strings.ReplaceAll(text, "${", "$${")) }

// blameFlag names what the person typed, rather than a line in a file that they have never seen.
func blameFlag(err error) error {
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
