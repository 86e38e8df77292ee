package main

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"portvakt/internal/testonly/assert"
)

// startSecureDemo runs op demo --tls for a user with this home, and trusts the root that it prints.
func startSecureDemo(t *testing.T, home string, args ...string) (d *runningDemo, root []byte) {
	t.Helper()
	d = startDemoWith(t, []string{"HOME=" + home, "XDG_CACHE_HOME="}, append(args, "--tls", "--port", "0", "--approve-as", "default")...)
	root = assert.Must(os.ReadFile(d.value("Certificate to trust")))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(root)
	d.transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}
	find(t, `^(https)://`, d.value("Issuer"))
	return d, root
}

func TestTheDemosClientsRefreshAndLogOut(t *testing.T) {
	t.Parallel()
	const callback, farewell = "http://localhost:3000/callback", "http://localhost:3000/bye"
	d, _ := startSecureDemo(t, t.TempDir(), "--redirect-uri", callback, "--post-logout-redirect-uri", farewell, "--method", "bankid")

	for id, secret := range map[string]string{d.value("  Client ID"): d.value("Client secret"), d.value("Public client ID"): ""} {
		browser := d.open(d.value("Open")).client
		browser.CheckRedirect = func(next *http.Request, _ []*http.Request) error {
			if next.URL.Host == "localhost:3000" {
				return http.ErrUseLastResponse
			}
			return nil
		}
		arrive := func(address string) *url.URL {
			resp := assert.Must(browser.Get(address))
			defer resp.Body.Close()
			at, err := resp.Location()
			if err != nil {
				t.Fatalf("%s got %s at %s", id, resp.Status, resp.Request.URL.Path)
			}
			return at
		}
		ctx := oidc.ClientContext(t.Context(), browser)
		config := oauth2.Config{
			ClientID: id, ClientSecret: secret, RedirectURL: callback, Scopes: strings.Fields("openid profile email nin"),
			Endpoint: assert.Must(oidc.NewProvider(ctx, d.value("Issuer"))).Endpoint(),
		}
		verifier := oauth2.GenerateVerifier()
		answer := arrive(config.AuthCodeURL("s", oauth2.S256ChallengeOption(verifier)))
		token, err := config.Exchange(ctx, answer.Query().Get("code"), oauth2.VerifierOption(verifier))
		assert.Check(t, err)
		token, err = config.TokenSource(ctx, &oauth2.Token{RefreshToken: token.RefreshToken}).Token()
		assert.Check(t, err)
		asAPI := url.Values{"client_id": {d.value("  Client ID")}, "client_secret": {d.value("Client secret")}, "token": {token.AccessToken}}
		api := d.open(d.value("Open"))
		api.readPage(api.client.PostForm(d.value("Issuer")+"/introspect", asAPI))
		if !api.has(`"active":true`) {
			t.Errorf("an API cannot check the token of %s: %s", id, api.page)
		}
		logout := url.Values{"id_token_hint": {token.Extra("id_token").(string)}, "post_logout_redirect_uri": {farewell}}
		if at := arrive(d.value("Issuer") + "/logout?" + logout.Encode()); at.String() != farewell {
			t.Errorf("%s logs out to %s", id, at)
		}
	}

	// So does the sample application, also after a form from a simulator on plain http.
	v := d.open(d.value("Open") + "/login?method=bankid-eapi").followAutomaticSteps()
	txn := v.claim("txn")
	v.submit(url.Values{})
	if !v.has("Your tokens are refreshed") || v.claim("txn") != txn {
		t.Fatalf("after a refresh:\n%s", v.page)
	}
	v.readPage(v.client.PostForm(d.value("Open")+find(t, `id="logout" formaction="([^"]*)"`, v.page),
		url.Values{"id_token": {find(t, `name="id_token" value="([^"]*)"`, v.page)}}))
	if !v.has("You are logged out") || v.at.String() != d.value("After logout") {
		t.Errorf("after a logout, at %s:\n%s", v.at, v.page)
	}
}

func TestTheDemosRootIsTrustedOnce(t *testing.T) {
	t.Parallel()
	run := func(home string) (path string, root []byte) {
		d, root := startSecureDemo(t, home)
		d.open(d.value("Open") + "/login?method=bankid").claim("sub")
		d.stop(os.Interrupt)
		return d.value("Certificate to trust"), root
	}
	home := t.TempDir()
	path, first := run(home)
	if _, second := run(home); !bytes.Equal(first, second) {
		t.Error("the root changed between runs")
	}
	assert.Check(t, os.WriteFile(filepath.Join(filepath.Dir(path), "server.pem"), []byte("damaged"), 0o600))
	if _, third := run(home); bytes.Equal(first, third) {
		t.Error("a damaged certificate was kept")
	}
	// Without a home directory the certificate is in the demo's temporary folder, and stop has checked that it is gone.
	run("")
}
