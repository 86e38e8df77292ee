// Package operations does an operator's work on the built binary while it serves.
package operations

import (
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/testenv"
)

func TestMain(m *testing.M) { os.Exit(harness.MainForWaitingTests(m)) }

// withinFiveSeconds holds the provider to its promise. Only a try that begins too late can fail, so a slow one does not.
func withinFiveSeconds(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(5 * time.Second); ; time.Sleep(100 * time.Millisecond) {
		late := time.Now().After(deadline)
		if done() {
			return
		}
		if late {
			t.Fatalf("five seconds were not enough for %s", what)
		}
	}
}

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &stderr)
	}
	return string(output)
}

func pgDump(t *testing.T, database string, flags ...string) string {
	t.Helper()
	return run(t, testenv.PostgresProgram(t, "pg_dump"), append(flags, database)...)
}

// addClient returns the secret of a new stored client.
func addClient(w *harness.World, id string, flags ...string) string {
	var added struct{ Secret string }
	w.OpJSON(&added, append([]string{
		"clients", "add", id, "--redirect-uri", harness.RedirectURI, "--method", "eapi-bankid,bankid,freja", "--scope", "profile,nin",
		"--grant-type", "authorization_code,refresh_token",
	}, flags...)...)
	return added.Secret
}

func withSecret(app *harness.App, secret string) *harness.App {
	other := *app
	other.OAuth.ClientSecret = secret
	return &other
}

func authenticates(t *testing.T, app *harness.App) bool {
	return app.Post(t, "/introspect", url.Values{"token": {"unknown"}}).Status == http.StatusOK
}

func refresh(t *testing.T, app *harness.App, token string) harness.Reply {
	return app.Post(t, "/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token}})
}

func txnOf(tokens *harness.Tokens) string { return tokens.Claims["txn"].(string) }

// browserOn returns a new browser that connects as client does.
func browserOn(t *testing.T, client *http.Client) *harness.Browser {
	browser := harness.NewBrowser(t)
	browser.Client.Transport = client.Transport
	return browser
}

// loginWith is App.Login in a browser of the caller's.
func loginWith(t *testing.T, w *harness.World, app *harness.App, browser *harness.Browser, method string, params ...string) *harness.Tokens {
	t.Helper()
	request := app.Request(append([]string{"acr_values", "method:" + method}, params...)...)
	return request.Finish(t, w.Approve(t, browser.Get(request.URL()), "default"))
}
