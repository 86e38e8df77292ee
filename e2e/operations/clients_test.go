package operations

import (
	"net/http"
	"slices"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestClientChangesReachARunningReplica(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	rotate := func(app *harness.App, overlap string) *harness.App {
		var rotated struct{ Secret string }
		w.OpJSON(&rotated, "clients", "rotate-secret", "stored", "--overlap", overlap)
		app = withSecret(app, rotated.Secret)
		withinFiveSeconds(t, "the new secret to work", func() bool { return authenticates(t, app) })
		return app
	}
	add := func() *harness.App {
		app := withSecret(w.App(t, "stored"), addClient(w, "stored", "--session-lifetime", "30m"))
		withinFiveSeconds(t, "the client to be known", func() bool { return authenticates(t, app) })
		return app
	}

	first, browser := add(), harness.NewBrowser(t)
	tokens := loginWith(t, w, first, browser, "eapi-bankid")
	second := rotate(first, "1h")
	if !authenticates(t, first) {
		t.Error("the old secret does not work during its overlap")
	}
	third := rotate(second, "0")
	if authenticates(t, first) || authenticates(t, second) {
		t.Error("an old secret works without an overlap")
	}
	app := rotate(third, "2s")
	harness.Eventually(t, "the overlap to end", func() bool { return !authenticates(t, third) })

	w.Op("clients", "update", "stored", "--name", "Example Shop")
	withinFiveSeconds(t, "the new name to show", func() bool {
		return harness.NewBrowser(t).Get(app.Request().URL()).Find("#client").Text() == "Example Shop"
	})
	silently := func() *harness.Page { return browser.Get(app.Request("prompt", "none").URL()) }
	if app.Userinfo(t, tokens.AccessToken).Status != http.StatusOK || !silently().Response.Has("code") {
		t.Fatal("a change of secret or name ended a token or a session")
	}

	w.Op("clients", "remove", "stored")
	if reply := app.Userinfo(t, tokens.AccessToken); reply.Status != http.StatusUnauthorized {
		t.Errorf("the access token of a removed client gives %s", reply.Body)
	}
	withinFiveSeconds(t, "the client to be gone", func() bool { return !authenticates(t, app) })
	silently().Expect("notice/unknown_client")

	// A new client under the same id inherits nothing.
	app = add()
	if reply := refresh(t, app, tokens.RefreshToken); reply.Text("error") != "invalid_grant" {
		t.Errorf("the old refresh token gives %s", reply.Body)
	}
	if page := silently(); page.Response.Get("error") != "login_required" {
		t.Errorf("the old session gives %v", page.Response)
	}

	var changes []string
	for _, record := range w.AuditList("--client", "stored") {
		if record.Kind == "client" {
			changes = append(changes, record.Outcome)
		}
	}
	if want := []string{"added", "secret_rotated", "secret_rotated", "secret_rotated", "updated", "removed", "added"}; !slices.Equal(changes, want) {
		t.Errorf("the audit trail has %v, want %v", changes, want)
	}
}
