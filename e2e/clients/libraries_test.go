package clients

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// accents is what every library must learn of that test person.
var accents = object{"nin": otherNumber, "family_name": "Person Två Åäö"}

const (
	// Debian's packages are for its own Python, whichever is first on the PATH.
	debianPython  = "/usr/bin/python3"
	apacheModules = "/usr/lib/apache2/modules"
)

// A realApp is another program, registered as the manual says.
type realApp struct {
	*harness.World
	t       *testing.T
	address string
	url     string
	browser *harness.Browser
}

func prepareApp(t *testing.T, ids ...string) *realApp {
	t.Helper()
	t.Parallel()
	return newApp(t, harness.Prepare(t, harness.Options{}), ids...)
}

// newApp gives an application an address, and registers its clients at a provider that has not yet started.
func newApp(t *testing.T, w *harness.World, ids ...string) *realApp {
	t.Helper()
	address := fmt.Sprintf("127.0.0.1:%d", testenv.FreePort(t))
	a := &realApp{World: w, t: t, address: address, url: "http://" + address, browser: newAppBrowser(t)}
	for _, id := range ids {
		a.Clients += documentedClient(t, id, a.url)
	}
	return a
}

// newAppBrowser returns a browser that asks for HTML, without which some libraries answer 401 instead of starting a login.
func newAppBrowser(t *testing.T) *harness.Browser {
	browser := harness.NewBrowser(t)
	browser.Header.Set("Accept", "text/html, */*")
	return browser
}

// run starts the provider, and then launches cmd.
func (a *realApp) run(cmd *exec.Cmd, env ...string) {
	a.t.Helper()
	a.Start()
	a.launch(cmd, env...)
}

// launch starts cmd, and waits until it listens.
func (a *realApp) launch(cmd *exec.Cmd, env ...string) {
	t := a.t
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	assert.Check(t, err)
	defer log.Close()
	cmd.Env = append(env, "PATH="+os.Getenv("PATH"), "ISSUER="+a.Issuer, "APP_URL="+a.url, "APP_SECRET="+harness.Secret, "API_SECRET="+harness.Secret)
	cmd.Stdout, cmd.Stderr = log, log
	// Apache signals its whole process group.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	assert.Check(t, cmd.Start())
	exited := make(chan struct{}, 1)
	go func() {
		_ = cmd.Wait() // the log says why
		exited <- struct{}{}
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended already
		<-exited
		if output, _ := os.ReadFile(log.Name()); t.Failed() {
			t.Logf("%s wrote:\n%s", cmd.Path, output)
		}
	})
	harness.Eventually(t, cmd.Path+" to listen", func() bool {
		if len(exited) > 0 {
			t.Fatalf("%s has exited", cmd.Path)
		}
		conn, err := net.Dial("tcp", a.address)
		return err == nil && conn.Close() == nil
	})
}

// wantPerson checks the JSON with which an application shows its ID token and userinfo.
func wantPerson(t *testing.T, page *harness.Page, idToken string, want object) object {
	t.Helper()
	if page.Status != http.StatusOK {
		t.Fatalf("got %s", page)
	}
	shown := fromJSON(t, page.Body)
	for _, name := range []string{idToken, "userinfo"} {
		claims, _ := shown[name].(object)
		wantMembers(t, claims, want)
	}
	return shown
}

func (a *realApp) wantCancelUnderstood(path string) {
	a.t.Helper()
	if page := a.Approve(a.t, a.browser.Get(a.url+path).Click("#cancel"), ""); page.URL.Host != a.address || !strings.Contains(page.Body, "access_denied") {
		a.t.Errorf("got %s", page)
	}
}

// approveAs makes the simulators approve every login unasked, as an application's own tests would.
func (a *realApp) approveAs(person string) {
	a.t.Helper()
	assert.Check(a.t, a.Sim.Control.SetBehaviour(a.t.Context(), control.Behaviour{ApproveAs: person}))
}

// wantSubject checks that the audit trail has this many logins of sub.
func (a *realApp) wantSubject(sub any, logins int) {
	a.t.Helper()
	if text, _ := sub.(string); text == "" || len(a.AuditList("--sub="+text, "--outcome", "success")) != logins {
		a.t.Errorf("%v is not the sub of %d logins", sub, logins)
	}
}

// callAPI calls the application's API, as a single-page or mobile application would.
func (a *realApp) callAPI(token any) *harness.Page {
	a.t.Helper()
	caller := harness.NewBrowser(a.t)
	caller.Header.Set("Authorization", fmt.Sprint("Bearer ", token))
	return caller.Get(a.url + "/api/me")
}

func (a *realApp) wantAPIToRefuse(tokens object) {
	a.t.Helper()
	for what, token := range tokens {
		if page := a.callAPI(token); token == nil || page.Status != http.StatusUnauthorized {
			a.t.Errorf("the API answers %s with %s", what, page)
		}
	}
}

// nodeWith returns the path of Node.js, if the application in dir has its library.
func nodeWith(t *testing.T, dir, library string) string {
	t.Helper()
	node := testenv.Program(t, "https://nodejs.org", "node")
	if _, err := os.Stat(filepath.Join(dir, "node_modules", library)); err != nil {
		testenv.Missing(t, library, "npm ci --prefix e2e/clients/"+dir)
	}
	return node
}

func TestOpenIDClient(t *testing.T) {
	node := nodeWith(t, "openid-client", "openid-client")
	a := prepareApp(t, "node-app")
	private := filepath.Join(a.Dir, "private.json")
	assert.Check(t, os.WriteFile(private, []byte(toJSON(object{"keys": []any{p256Key, rsaEncKey}})), 0o600))
	assert.Check(t, os.WriteFile(filepath.Join(a.Dir, "node-app.jwks.json"), []byte(publicKeys(p256Key, rsaEncKey)), 0o600))
	a.run(exec.Command(node, "openid-client/app.js"), "APP_KEYS="+private)

	// The client's registration admits nothing but a signed, pushed request and private_key_jwt.
	first := wantPerson(t, a.Approve(t, a.browser.Get(a.url+"/login"), "accents"), "claims", accents)
	wantMembers(t, first, object{"encrypted": true})
	for range 2 {
		refreshed := wantPerson(t, a.browser.Get(a.url+"/refresh"), "claims", accents)
		wantMembers(t, refreshed["claims"].(object), object{"txn": first["claims"].(object)["txn"]})
	}
	a.wantCancelUnderstood("/login")

	// The application answers only when the caller has.
	var page *harness.Page
	answered := make(chan error, 1)
	go func() {
		answered <- harness.Try(func(t harness.T) { page = harness.NewBrowser(t).Get(a.url + "/call?number=" + number) })
	}()
	harness.Eventually(t, "the caller's order", func() bool { return len(answered) > 0 || newestOrder(t, a.World).Intention == "Case 42" })
	act(t, a.World, control.Action{Do: control.Approve})
	assert.Check(t, <-answered)
	caller := wantPerson(t, page, "claims", object{"nin": number})
	wantMembers(t, caller["claims"].(object), object{"amr": []string{"bankid-phone"}})
}

// findApache returns the path of Apache, if it has mod_auth_openidc.
func findApache(t *testing.T) string {
	t.Helper()
	const install = "apt-get install apache2-bin libapache2-mod-auth-openidc"
	apache := testenv.Program(t, install, "apache2")
	if _, err := os.Stat(apacheModules + "/mod_auth_openidc.so"); err != nil {
		testenv.Missing(t, "mod_auth_openidc", install)
	}
	return apache
}

// launchApache serves /private.txt to those who have logged in.
func (a *realApp) launchApache(apache string) {
	t := a.t
	t.Helper()
	// Not t.TempDir, which Apache cannot enter once it has given up root.
	dir, err := os.MkdirTemp("", "op-apache-")
	assert.Check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	assert.Check(t, os.Chmod(dir, 0o755))
	assert.Check(t, os.WriteFile(filepath.Join(dir, "private.txt"), []byte("for those who have logged in"), 0o644))
	conf, err := filepath.Abs("testdata/apache.conf")
	assert.Check(t, err)
	a.launch(exec.Command(apache, "-X", "-f", conf), "APP_DIR="+dir, "APP_ADDRESS="+a.address, "MODULES="+apacheModules, "COOKIE_PASSPHRASE="+rand.Text())
}

func TestModAuthOpenIDC(t *testing.T) {
	apache := findApache(t)
	a := prepareApp(t, "apache-app")
	a.Start()
	a.launchApache(apache)

	a.wantCancelUnderstood("/private.txt")
	page := a.Approve(t, a.browser.Get(a.url+"/private.txt"), "accents")
	if page.Body != "for those who have logged in" {
		t.Fatalf("got %s", page)
	}
	shown := wantPerson(t, a.browser.Get(a.url+"/callback?info=json"), "id_token", accents)
	wantMembers(t, shown["id_token"].(object), object{"sub": page.Header.Get("X-User")})

	// Back at the private page, a session that had survived would let the browser straight in.
	a.browser.Get(a.url + "/callback?logout=" + url.QueryEscape(a.url+"/private.txt")).Expect("wait")
}

func TestAuthlib(t *testing.T) {
	if exec.Command(debianPython, "-c", "import authlib, flask, requests").Run() != nil {
		testenv.Missing(t, "Authlib", "apt-get install python3-authlib python3-flask python3-requests")
	}
	a := prepareApp(t, "python-app")
	a.run(exec.Command(debianPython, "testdata/app.py"))
	wantPerson(t, a.Approve(t, a.browser.Get(a.url+"/login"), "accents"), "claims", accents)
	a.wantCancelUnderstood("/login")
}
