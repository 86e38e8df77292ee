package main

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }

// A moduleEnd is what the fake suite says of one module.
type moduleEnd struct {
	name, status, result, log string
}

// A fakeSuite answers as the suite's API does, with the same modules in every plan.
// It fills a plan up to its count with modules that pass.
type fakeSuite struct {
	*httptest.Server
	mu      sync.Mutex
	stopped []string
	// logoutsAt has the alias under which each logout token arrived.
	logoutsAt []string
	// surplus is how many modules each plan has beyond its count. It may be negative.
	surplus int
}

func newFakeSuite(t *testing.T, onPlan func(planConfig), ends ...moduleEnd) *fakeSuite {
	s, mux := &fakeSuite{}, http.NewServeMux()
	var modules []module
	filler := moduleEnd{"filler", "FINISHED", "PASSED", ""}
	for _, e := range append(ends, filler) {
		modules = append(modules, module{Name: e.name})
		mux.HandleFunc("GET /api/info/"+e.name, func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `{"status": %q, "result": %q}`, e.status, e.result)
		})
		mux.HandleFunc("GET /api/log/"+e.name, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintf(w, "[%s]", e.log) })
	}
	mux.HandleFunc("GET /api/server", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"version": "5.2.4"}`) })
	mux.HandleFunc("POST /api/plan", func(w http.ResponseWriter, r *http.Request) {
		var config planConfig
		if err := json.NewDecoder(r.Body).Decode(&config); err != nil {
			t.Error(err)
		}
		if onPlan != nil {
			onPlan(config)
		}
		plans := allPlans()
		at := slices.IndexFunc(plans, func(p plan) bool { return p.name == r.URL.Query().Get("planName") })
		s.mu.Lock()
		count := plans[at].moduleCount + s.surplus
		s.mu.Unlock()
		filled := slices.Concat(modules, slices.Repeat([]module{{Name: filler.name}}, count))
		fmt.Fprintf(w, `{"id": "plan", "modules": %s}`, assert.Must(json.Marshal(filled[:count])))
	})
	mux.HandleFunc("POST /api/runner", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"id": %q}`, r.URL.Query().Get("test"))
	})
	mux.HandleFunc("DELETE /api/runner/{id}", func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.stopped = append(s.stopped, r.PathValue("id"))
		fmt.Fprint(w, "{}")
	})
	mux.HandleFunc("POST /test/a/{alias}/backchannel_logout", func(_ http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if r.PostFormValue("logout_token") != "" {
			s.logoutsAt = append(s.logoutsAt, r.PathValue("alias"))
		}
	})
	mux.HandleFunc("GET /test/a/{alias}/.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"issuer": "https://another.example.com"}`)
	})
	s.Server = httptest.NewTLSServer(mux)
	t.Cleanup(s.Close)
	return s
}

// runCommand returns all that the command prints, and whether it succeeds.
func runCommand(t *testing.T, args ...string) (output string, ok bool) {
	var stdout strings.Builder
	err := run(t.Context(), args, &stdout, io.Discard)
	return fmt.Sprint(stdout.String(), err), err == nil
}

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

func TestTheProviderStartsWithOurConfiguration(t *testing.T) {
	t.Parallel()
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}
	suite := newFakeSuite(t, func(config planConfig) {
		resp, err := client.Get(config.Server.DiscoveryURL)
		if err != nil {
			t.Error(err)
			return
		}
		defer resp.Body.Close()
		wantParts(t, string(assert.Must(io.ReadAll(resp.Body))), `"PS256"`)
		issuer, _, _ := strings.Cut(config.Server.DiscoveryURL, "/.well-known")
		wantParts(t, string(assert.Must(json.Marshal(config.Override))), `"match":"`+issuer+`/logout*"`)
	}, moduleEnd{"first", "FINISHED", "PASSED", ""})
	output, ok := runCommand(t, "-suite", suite.URL, "-op", os.Getenv("OP_TEST_BINARY"), "-dir", t.TempDir(),
		"-plans", planIDs(providerPlans()))
	assert.Same(t, "success", ok, true)
	for _, p := range providerPlans() {
		wantParts(t, output, fmt.Sprintf("| %s | %d | %[2]d | 0 | 0 | 0 | 0 |", p.title, p.moduleCount))
	}
}

func TestALogoutReachesASuiteWithASelfSignedCertificate(t *testing.T) {
	t.Parallel()
	var suite *fakeSuite
	suite = newFakeSuite(t, func(config planConfig) {
		err := harness.Try(func(t harness.T) {
			logInAndOut(t, config, suite.URL)
			harness.Eventually(t, "the logout token", func() bool {
				suite.mu.Lock()
				defer suite.mu.Unlock()
				return slices.Contains(suite.logoutsAt, config.Alias)
			})
		})
		if err != nil {
			t.Error(err)
		}
	})
	output, ok := runCommand(t, "-suite", suite.URL, "-op", os.Getenv("OP_TEST_BINARY"), "-dir", t.TempDir(), "-plans", "backchannel")
	if !ok {
		t.Error(output)
	}
}

// logInAndOut does what the suite's browser does in the back-channel plan.
func logInAndOut(t harness.T, config planConfig, suiteURL string) {
	browser := harness.NewBrowser(t)
	browser.Client.Transport = &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
	issuer, _, _ := strings.Cut(config.Server.DiscoveryURL, "/.well-known")
	request := url.Values{
		"client_id": {config.Client.ID}, "response_type": {"code"}, "scope": {"openid"}, "state": {"state"},
		"redirect_uri": {suiteURL + "/test/a/" + config.Alias + "/callback"},
	}
	// A login on the simulator's page needs nothing of a World.
	new(harness.World).Approve(t, browser.Get(issuer+"/authorize?"+request.Encode()), "")
	browser.Get(issuer + "/logout").Click("#logout")
}

func TestAnOperatorGetsClientsFirstAndKeepsThem(t *testing.T) {
	t.Parallel()
	dir, sent := t.TempDir(), make(chan planConfig, 1)
	suite := newFakeSuite(t, func(config planConfig) { sent <- config }, moduleEnd{"first", "FINISHED", "PASSED", ""})
	args := []string{"-suite", suite.URL, "-issuer", "https://127.0.0.1:9/id/", "-method", "bankid", "-dir", dir, "-plans", "basic", "-by-hand"}
	output, ok := runCommand(t, args...)
	assert.Same(t, "success before the clients are registered", ok, false)
	wantParts(t, output, filepath.Join(dir, "clients.yaml"))
	clients := string(assert.Must(os.ReadFile(filepath.Join(dir, "clients.yaml"))))
	assert.Same(t, "a private key among the clients", strings.Contains(clients, `"d":`), false)

	output, ok = runCommand(t, args...)
	if !ok {
		t.Fatal(output)
	}
	config := <-sent
	assert.Same(t, "discovery", config.Server.DiscoveryURL, "https://127.0.0.1:9/id/.well-known/openid-configuration")
	assert.Same(t, "browser steps by hand", len(config.Browser), 0)
	wantParts(t, clients, `["bankid"]`, "secret: "+config.Client.Secret+"\n", suite.URL+"/test/a/"+config.Alias+"/callback")
	wantParts(t, clients, "backchannel_logout_uri: "+suite.URL+"/test/a/")
}

func TestOnlyWhatIsAcceptedSucceeds(t *testing.T) {
	t.Parallel()
	const (
		discovery = "oidcc-discovery-endpoint-verification"
		unknown   = `{"result": "%s", "msg": "Unknown properties were found", "unknown_properties": [{"property": %q}]}`
		swedish   = "https://id.oidc.se/disco/userMessageSupported"
	)
	for _, c := range []struct {
		what string
		moduleEnd
		ok          bool
		counts, say string
	}{
		{"a page to review", moduleEnd{"page", "FINISHED", "REVIEW", ""}, true, "0 | 1 | 0 | 0 | 0", "must review"},
		{"an accepted warning", moduleEnd{discovery, "FINISHED", "WARNING", fmt.Sprintf(unknown, "WARNING", swedish)}, true, "0 | 0 | 1 | 0 | 0", "Swedish"},
		{"another field", moduleEnd{discovery, "FINISHED", "WARNING", fmt.Sprintf(unknown, "WARNING", "typo")}, false, "0 | 0 | 1 | 0 | 0", "Not accepted"},
		{"another module", moduleEnd{"other", "FINISHED", "WARNING", fmt.Sprintf(unknown, "WARNING", swedish)}, false, "0 | 0 | 1 | 0 | 0", "Not accepted"},
		{"another warning", moduleEnd{discovery, "FINISHED", "WARNING", `{"result": "WARNING", "msg": "new"}`}, false, "0 | 0 | 1 | 0 | 0", `"new"`},
		{"a failure in the same words", moduleEnd{discovery, "FINISHED", "FAILED", fmt.Sprintf(unknown, "FAILURE", swedish)}, false, "0 | 0 | 0 | 0 | 1", "FAILURE"},
		{"a skip with no cause", moduleEnd{"other", "FINISHED", "SKIPPED", ""}, false, "0 | 0 | 0 | 1 | 0", "SKIPPED"},
		{"an interruption", moduleEnd{"other", "INTERRUPTED", "PASSED", ""}, false, "0 | 0 | 0 | 0 | 1", "INTERRUPTED"},
		{"a stall", moduleEnd{"other", "WAITING", "", ""}, false, "0 | 0 | 0 | 0 | 1", "had not ended"},
	} {
		t.Run(c.what, func(t *testing.T) {
			t.Parallel()
			suite := newFakeSuite(t, nil, c.moduleEnd)
			args := []string{"-suite", suite.URL, "-issuer", "https://127.0.0.1:9", "-method", "eid", "-dir", t.TempDir(), "-plans", "config"}
			if c.status == "WAITING" {
				args = append(args, "-patience", "50ms")
			}
			runCommand(t, args...)
			output, ok := runCommand(t, args...)
			assert.Same(t, "success", ok, c.ok)
			wantParts(t, output, "| Config | 1 | "+c.counts+" |", c.say)
			suite.mu.Lock()
			defer suite.mu.Unlock()
			assert.Same(t, "the test was stopped", len(suite.stopped) == 1, c.status == "WAITING")
		})
	}
}

// runAtOwnInstallation runs the command twice, since the first run only writes the clients.
func runAtOwnInstallation(t *testing.T, suite *fakeSuite, more ...string) (output string, ok bool) {
	args := append([]string{"-suite", suite.URL, "-issuer", "https://127.0.0.1:9", "-method", "eid", "-dir", t.TempDir()}, more...)
	runCommand(t, args...)
	return runCommand(t, args...)
}

func TestOnlyTheNamedClaimsMayBeMissing(t *testing.T) {
	t.Parallel()
	const (
		scopes    = `"msg": "'claims' in userinfo doesn't contain all scope items of scope in authorization request"`
		requested = `"msg": "The server did not return all the requested claims. Please check the test user"`
	)
	for _, c := range []struct {
		what, entry, allowed string
		ok                   bool
		say                  string
	}{
		{"what the eID lacks", scopes + `, "missing_items": ["website", "address"]`, "", true, "invents none"},
		{"the same, requested by name", requested + `, "missing": ["picture"]`, "", true, "invents none"},
		{"a lost name", scopes + `, "missing_items": ["website", "name", "given_name"]`, "", false, "missing: given_name, name\n"},
		{"a lost phone, requested by name", requested + `, "missing": ["picture", "phone_number"]`, "", false, "missing: phone_number\n"},
		{"no list", scopes, "", false, "Not accepted"},
		{"a list in another form", requested + `, "missing": {"name": 1}`, "", false, "Not accepted"},
		{"what the operator's eID lacks", scopes + `, "missing_items": ["email", "email_verified"]`, "email, email_verified", true, "invents none"},
		{"more than that", scopes + `, "missing_items": ["email", "name"]`, "email", false, "missing: name\n"},
	} {
		t.Run(c.what, func(t *testing.T) {
			t.Parallel()
			suite := newFakeSuite(t, nil, moduleEnd{"oidcc-scope-all", "FINISHED", "WARNING", `{"result": "WARNING", ` + c.entry + `}`})
			output, ok := runAtOwnInstallation(t, suite, "-plans", "config", "-missing-claims", c.allowed)
			assert.Same(t, "success", ok, c.ok)
			wantParts(t, output, c.say)
		})
	}
}

func TestAPlanMustHaveItsCountOfModules(t *testing.T) {
	t.Parallel()
	suite := newFakeSuite(t, nil, moduleEnd{"first", "FINISHED", "PASSED", ""})
	for surplus, say := range map[int]string{-1: "has 10 modules, and had 11", 0: "| 1 | 1 |", 1: "has 12 modules, and had 11"} {
		suite.mu.Lock()
		suite.surplus = surplus
		suite.mu.Unlock()
		output, ok := runAtOwnInstallation(t, suite, "-plans", "logout", "-modules", "first")
		assert.Same(t, "success", ok, surplus == 0)
		wantParts(t, output, say)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	t.Parallel()
	suite := newFakeSuite(t, nil, moduleEnd{"first", "FINISHED", "PASSED", ""})
	locked := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) }))
	defer locked.Close()
	own := "-suite " + suite.URL + " -issuer https://127.0.0.1:9 -method eid"
	dir := []string{"-dir", t.TempDir()}
	runCommand(t, append(strings.Fields(own), dir...)...)
	for args, want := range map[string]string{
		"":                           "SUITE=",
		"-suite localhost:9":         "https URL",
		"-suite " + locked.URL:       tokenVariable,
		own + " -issuer http://x":    "https://",
		own + " -method=":            "METHOD",
		own + " -plans basic,hybrid": `"hybrid"`,
		"-suite " + suite.URL + " -missing-claims email": "your own installation",
		own + " -plans rp-basic":                         "without ISSUER",
		own + " -modules none":                           "no module ran",
		own + " -steps op.yaml":                          "unknown field",
	} {
		output, ok := runCommand(t, append(strings.Fields(args), dir...)...)
		assert.Same(t, "success with "+args, ok, false)
		wantParts(t, output, want)
	}
}
