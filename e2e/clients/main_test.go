// Package clients tests what the built binary offers applications beyond the basic flow,
// and runs real client libraries against it.
package clients

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestMain(m *testing.M) { os.Exit(harness.MainForWaitingTests(m)) }

const (
	loa2 = "http://id.swedenconnect.se/loa/1.0/uncertified-loa2"
	loa3 = "http://id.swedenconnect.se/loa/1.0/uncertified-loa3"

	// The numbers of the test people default and accents.
	number      = "199001012385"
	otherNumber = "197902069272"

	// oneMethod takes a browser straight to a simulator's page.
	oneMethod = "methods: [eapi-bankid]"
)

type object = map[string]any

// start gives a test a provider of its own, with these clients.
func start(t *testing.T, clients ...string) *harness.World {
	t.Helper()
	return startWith(t, harness.Options{}, clients...)
}

func startWith(t *testing.T, options harness.Options, clients ...string) *harness.World {
	t.Helper()
	t.Parallel()
	options.Clients = strings.Join(clients, "")
	return harness.Start(t, options)
}

// withoutSecret returns an application that sends no HTTP Basic.
func withoutSecret(t *testing.T, w *harness.World, id string) *harness.App {
	t.Helper()
	app := w.App(t, id)
	app.OAuth.ClientSecret = ""
	return app
}

// form takes names and values in turn.
func form(pairs ...string) url.Values {
	values := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		values.Set(pairs[i], pairs[i+1])
	}
	return values
}

func toJSON(value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(text)
}

func fromJSON(t *testing.T, text string) (value object) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

// open sends a new browser to the request.
func open(t *testing.T, r *harness.Request) *harness.Page {
	t.Helper()
	return harness.NewBrowser(t).Get(r.URL())
}

// codeGrant is the token request for the code that page has brought.
func codeGrant(t *testing.T, r *harness.Request, page *harness.Page) url.Values {
	t.Helper()
	return form("grant_type", "authorization_code", "code", r.Code(t, page),
		"redirect_uri", r.Params.Get("redirect_uri"), "code_verifier", r.Verifier)
}

// approvedGrant logs the default person in, and returns the token request for the code.
func approvedGrant(t *testing.T, w *harness.World, app *harness.App, params ...string) url.Values {
	t.Helper()
	r := app.Request(params...)
	return codeGrant(t, r, w.Approve(t, open(t, r), "default"))
}

// send makes any request as the application. headers are names and values in turn.
func send(t *testing.T, app *harness.App, method, address string, body url.Values, headers ...string) harness.Reply {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(body.Encode()))
	assert.Check(t, err)
	if body != nil {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	return app.Do(t, req)
}

func discovery(t *testing.T, app *harness.App) (document object) {
	t.Helper()
	assert.Check(t, app.Provider.Claims(&document))
	return document
}

func newestOrder(t *testing.T, w *harness.World) control.Order {
	t.Helper()
	orders, err := w.Sim.Control.Orders(t.Context(), "")
	if err != nil || len(orders) == 0 {
		t.Fatalf("want an order, got %v, %v", orders, err)
	}
	return orders[0]
}

func countOrders(t *testing.T, w *harness.World) int {
	t.Helper()
	orders, err := w.Sim.Control.Orders(t.Context(), "")
	assert.Check(t, err)
	return len(orders)
}

// act does something in the simulated app, to the newest order unless the action names one.
func act(t *testing.T, w *harness.World, action control.Action) {
	t.Helper()
	action.ID = cmp.Or(action.ID, newestOrder(t, w).ID)
	_, err := w.Sim.Control.Act(t.Context(), action)
	assert.Check(t, err)
}

// wantMembers compares the members that want names, as JSON. nil stands for absent.
func wantMembers(t *testing.T, got, want object) {
	t.Helper()
	for name, value := range want {
		if member, present := got[name]; toJSON(member) != toJSON(value) || value == nil && present {
			t.Errorf("%s is %s, want %s", name, toJSON(member), toJSON(value))
		}
	}
}

func wantStatus(t *testing.T, reply harness.Reply, status int) harness.Reply {
	t.Helper()
	if reply.Status != status {
		t.Fatalf("got %d %s, want %d", reply.Status, reply.Body, status)
	}
	return reply
}

func wantOK(t *testing.T, reply harness.Reply) harness.Reply {
	t.Helper()
	return wantStatus(t, reply, http.StatusOK)
}

// wantError checks an endpoint's error. cause must be part of its description,
// so that the test does not pass because some other check refused the request.
func wantError(t *testing.T, reply harness.Reply, status int, code, cause string) {
	t.Helper()
	if reply.Status != status || reply.Text("error") != code || !strings.Contains(reply.Text("error_description"), cause) {
		t.Errorf("got %d %s, want %d %s about %q", reply.Status, reply.Body, status, code, cause)
	}
}

// wantRefusal is wantError for a browser that has come back to the application.
func wantRefusal(t *testing.T, r *harness.Request, page *harness.Page, code, cause string) {
	t.Helper()
	answer := r.AuthResponse(t, page)
	if answer.Has("code") || answer.Get("error") != code || !strings.Contains(answer.Get("error_description"), cause) {
		t.Errorf("got %v, want %s about %q", answer, code, cause)
	}
}

// wantErrorPage checks that the browser stayed at the provider, and was told why.
func wantErrorPage(t *testing.T, page *harness.Page, cause string) {
	t.Helper()
	if page.Status != http.StatusBadRequest || !strings.HasPrefix(page.Kind(), "notice/") || !strings.Contains(page.Text(), cause) {
		t.Errorf("got %s, want an error page about %q", page, cause)
	}
}
