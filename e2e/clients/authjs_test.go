package clients

import (
	"crypto/rand"
	"os/exec"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
)

func TestAuthJS(t *testing.T) {
	node := nodeWith(t, "authjs", "@auth/express")
	a := prepareApp(t, "authjs-app")
	a.run(exec.Command(node, "authjs/app.js"), "AUTH_SECRET="+rand.Text(), "AUTH_TRUST_HOST=true", "NODE_ENV=production")
	signIn := func() *harness.Page {
		return harness.NewBrowser(t).Get(a.url + "/auth/signin?callbackUrl=/").Click("form[action$=portvakt] button")
	}

	if page := signIn().Click("#cancel"); page.URL.Host != a.address || page.URL.Query().Get("error") != "OAuthCallbackError" {
		t.Errorf("after a cancel: %s", page)
	}

	// Left to itself, Auth.js would give the same person a new id each time.
	a.approveAs("accents")
	for logins := 1; logins <= 2; logins++ {
		user, _ := fromJSON(t, signIn().Body)["user"].(object)
		wantMembers(t, user, object{"nin": otherNumber, "name": "Test Person Två Åäö", "email": nil})
		a.wantSubject(user["id"], logins)
	}

	// Auth.js hides the cause of a refusal, so the manual sends its reader to the log.
	a.Stop()
	a.Clients = strings.Replace(a.Clients, "[profile, nin]", "[profile]", 1)
	a.Settings = "log: {level: info}"
	a.Start()
	if page := signIn(); page.URL.Query().Get("error") != "OAuthCallbackError" || !strings.Contains(a.Log(), "invalid_scope") {
		t.Errorf("the log does not explain %s", page)
	}
}
