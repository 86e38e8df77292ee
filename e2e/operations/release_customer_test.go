package operations

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

// A customerRelease is the part of a release's data that belongs to a client which was registered by API, with pages of
// its own and an imported sub. Releases before the third have none.
type customerRelease struct {
	ClientID string `json:"client_id"`
	Secret   string `json:"client_secret"`
	// Usage is what `op usage --csv` printed.
	Usage string `json:"usage"`
}

const (
	callerToken  = "a-token-for-tests-0123456789abcdef"
	importedSub  = "{a-brokers-sub}"
	customerName = "Exempelkommunen"
)

// addCaller lets a control plane register clients in the World.
func addCaller(w *harness.World) {
	w.Settings += "\nregistration: [{name: plane, token: " + callerToken + ", methods: [eapi-bankid, freja]}]"
}

func callRegistration(t *testing.T, w *harness.World, client *http.Client, method, path, body string) harness.Reply {
	req := assert.Must(http.NewRequest(method, w.Issuer+"/register"+path, strings.NewReader(body)))
	req.Header.Set("Authorization", "Bearer "+callerToken)
	req.Header.Set("Content-Type", "application/json")
	reply := w.AppWith(t, harness.ClientID, client).Do(t, req)
	if reply.Text("client_id") == "" {
		t.Fatalf("the registration API answers %d: %s", reply.Status, reply.Body)
	}
	return reply
}

func writeCustomerRelease(t *testing.T, w *harness.World, client *http.Client) *customerRelease {
	registered := callRegistration(t, w, client, http.MethodPost, "",
		`{"redirect_uris": ["`+harness.RedirectURI+`"], "pages": {"name": "`+customerName+`"}}`)
	c := &customerRelease{ClientID: registered.Text("client_id"), Secret: registered.Text("client_secret")}
	accounts := filepath.Join(t.TempDir(), "accounts.csv")
	assert.Check(t, os.WriteFile(accounts, []byte("nin,sub\n"+defaultNumber+","+importedSub+"\n"), 0o600))
	w.Op("subjects", "import", accounts, "--client", c.ClientID)
	return c
}

func (c *customerRelease) check(t *testing.T, w *harness.World, client *http.Client) {
	callRegistration(t, w, client, http.MethodGet, "/"+c.ClientID, "")
	app := withSecret(w.AppWith(t, c.ClientID, client), c.Secret)
	if page := browserOn(t, client).Get(app.Request().URL()).Expect("choose"); !strings.Contains(page.Body, customerName) {
		t.Errorf("the page lacks the customer's name: %s", page)
	}
	assert.Same(t, "the imported sub", loginWith(t, w, app, browserOn(t, client), "eapi-bankid").Claims["sub"], importedSub)
}
