package faults

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// townMethods are the methods of the customer that addTown adds: one for each way through a service.
const townMethods = "town-eapi, town-redirect, town-bankid, town-freja"

// addTown gives the World upstreams and methods for one more customer, and lets the client shop use them.
// cert is the file of its BankID certificate.
func addTown(w *harness.World, cert string) {
	w.Upstreams = func(s *simulator.Simulator) string {
		c, b := s.Credentials, s.BankIDFiles
		return fmt.Sprintf("  town-eapi: {type: eapi, url: %q, company: %q, mac_key: %q}\n", s.EAPIURL, c.EAPICompany, c.EAPIKey) +
			fmt.Sprintf("  town-bankid: {type: bankid, url: %q, client_cert: %q, client_cert_password: %q, ca: %q}",
				s.BankIDURL, cert, bankidsim.ClientPassword, b.Root)
	}
	w.Methods = `  town-eapi: {upstream: town-eapi, authn_method: bankid}
  town-redirect: {upstream: signicat, flow: redirect}
  town-bankid: {upstream: town-bankid}
  town-freja: {upstream: freja, level: PLUS}`
	w.Clients = refreshing(harness.ClientID, "methods: [eapi-bankid, "+townMethods+"]")
}

func removeTown(w *harness.World) {
	w.Upstreams = nil
	w.Methods = ""
	w.Clients = refreshing(harness.ClientID)
}

func refreshing(id string, settings ...string) string {
	return harness.Client(id, append(settings, "grant_types: [authorization_code, refresh_token]")...)
}

func (b *balancer) use(r *harness.Replica) { b.set(func() { b.only = r }) }

func tryRefresh(t *testing.T, app *harness.App, tokens *harness.Tokens) harness.Reply {
	reply := app.Post(t, "/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {tokens.RefreshToken}})
	if reply.Status == http.StatusOK {
		tokens.RefreshToken = reply.Text("refresh_token")
	}
	return reply
}

// begin starts a login with each method, and returns a function that finishes them and fetches their userinfo.
func begin(t *testing.T, w *harness.World, app *harness.App, methods string) (finish func()) {
	// A busy machine can be slower to scan a QR code than any person.
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 60}))
	pages := map[*harness.Request]*harness.Page{}
	for method := range strings.SplitSeq(methods, ", ") {
		request := app.Request("acr_values", "method:"+method)
		pages[request] = harness.NewBrowser(t).Get(request.URL())
	}
	return func() {
		t.Helper()
		for request, page := range pages {
			if page.Kind() == "wait" {
				page = page.Reload()
			}
			tokens := request.Finish(t, w.Approve(t, page, "default"))
			assert.Same(t, "userinfo after "+request.Params.Get("acr_values"), app.Userinfo(t, tokens.AccessToken).Status, http.StatusOK)
		}
	}
}

func TestReloadsUnderLoadFailNoRequest(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{})
	b.start(b.replicas...)
	logins := traffic.Start(t, w, traffic.Methods(), nil)
	clients := w.Clients
	for i := range 4 {
		w.Clients = clients + harness.Client(fmt.Sprint("town-", i))
		for _, r := range b.replicas {
			r.Reload()
		}
		w.App(t, fmt.Sprint("town-", i)).Login(t, "eapi-telia", "default")
	}
	logins.StopAndVerify()
	logins.ExpectNoFailedRequest()
}

func TestLoginsUnderWayOutliveTheirMethods(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{})
	addTown(w, w.Sim.BankIDFiles.ClientCert)
	b.start(b.replicas...)
	app := w.App(t, harness.ClientID)
	earlier := app.Login(t, "town-eapi", "default")
	finishChanged, finishRemoved := begin(t, w, app, townMethods), begin(t, w, app, "town-eapi, town-bankid")
	choosing := app.Request()
	choice := harness.NewBrowser(t).Get(choosing.URL()).Expect("choose")

	// Each name now stands for another service, or another kind of method.
	w.Methods = `  town-eapi: {upstream: signicat, flow: redirect}
  town-redirect: {upstream: signicat, flow: headless}
  town-bankid: {upstream: freja, level: PLUS}
  town-freja: {upstream: town-eapi, authn_method: telia}`
	for _, r := range b.replicas {
		r.Reload()
	}
	finishChanged()
	assert.Same(t, "a new login", harness.NewBrowser(t).Get(app.Request("acr_values", "method:town-redirect").URL()).Kind(), "wait")

	removeTown(w)
	for _, r := range b.replicas {
		r.Reload()
	}
	finishRemoved()
	choosing.Finish(t, w.Approve(t, choice.Click(`[data-method="town-bankid"]`), "default"))
	assert.Same(t, "a token from before the reload", app.Userinfo(t, earlier.AccessToken).Status, http.StatusUnauthorized)
	assert.Same(t, "its refresh", tryRefresh(t, app, earlier).Text("error"), "invalid_grant")
}

func TestAReplicaThatHasNotReloadedLosesNoLogin(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{})
	removeTown(w)
	ahead, behind := b.replicas[0], b.replicas[1]
	b.start(b.replicas...)
	app := w.App(t, harness.ClientID)
	addTown(w, w.Sim.BankIDFiles.ClientCert)
	ahead.Reload()

	b.use(ahead)
	tokens := app.Login(t, "town-eapi", "default")
	finishOld, finishNew := begin(t, w, app, "eapi-bankid"), begin(t, w, app, townMethods)
	polled, redirected := app.Request("acr_values", "method:town-bankid"), app.Request("acr_values", "method:town-eapi")
	waiting, atVendor := harness.NewBrowser(t).Get(polled.URL()), harness.NewBrowser(t).Get(redirected.URL())

	// Without the new file, the replica serves what it can, and leaves the rest as it is.
	b.use(behind)
	finishOld()
	assert.Same(t, "the refresh", tryRefresh(t, app, tokens).Status, http.StatusServiceUnavailable)
	waiting = waiting.Reload().Expect("notice/unavailable")
	returned := w.Approve(t, atVendor, "default").Expect("notice/unavailable")
	b.use(ahead)
	polled.Finish(t, w.Approve(t, waiting.Click("#retry"), "default"))
	redirected.Finish(t, returned.Click("#retry"))

	// A restart with the old file ends no token either.
	behind.Stop()
	removeTown(w)
	b.start(behind)
	addTown(w, w.Sim.BankIDFiles.ClientCert)
	b.use(behind)
	assert.Same(t, "the refresh after a restart", tryRefresh(t, app, tokens).Status, http.StatusServiceUnavailable)

	// With the new file on its disk, it finishes the other's logins, but begins none.
	behind.WriteSettings()
	harness.Eventually(t, "the refresh to work", func() bool { return tryRefresh(t, app, tokens).Status == http.StatusOK })
	finishNew()
	if harness.NewBrowser(t).Get(app.Request().URL()).Has(`[data-method="town-eapi"]`) {
		t.Error("the replica offers a new method before it has reloaded")
	}

	// The change is taken back before this replica has loaded it.
	removeTown(w)
	ahead.Reload()
	behind.WriteSettings()
	harness.Eventually(t, "the method's tokens to end", func() bool { return tryRefresh(t, app, tokens).Text("error") == "invalid_grant" })
}

func TestARollingRestartThatRemovesAMethodLeavesNobodyWaiting(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{})
	first, last := b.replicas[0], b.replicas[1]
	addTown(w, w.Sim.BankIDFiles.ClientCert)
	b.start(last)
	app := w.App(t, harness.ClientID)
	removeTown(w)
	b.start(first)

	b.use(last)
	tokens := app.Login(t, "town-eapi", "default")
	request := app.Request()
	waiting := harness.NewBrowser(t).Get(request.URL()).Click(`[data-method="town-bankid"]`).Expect("wait")
	b.use(first)
	assert.Same(t, "the refresh, while a replica has the method", tryRefresh(t, app, tokens).Status, http.StatusServiceUnavailable)

	last.Stop()
	assert.Same(t, "the refresh, when none has it", tryRefresh(t, app, tokens).Text("error"), "invalid_grant")
	choice := waiting.Reload().Expect("choose")
	request.Finish(t, w.Approve(t, choice.Click(`[data-method="eapi-bankid"]`), "default"))
}

func TestReplicasWithDifferentFilesEndNoTokens(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{})
	older, newer := refreshing("leaving"), refreshing("joining")
	ahead, behind := b.replicas[0], b.replicas[1]
	w.Clients = older
	b.start(b.replicas...)
	leaving, joining := w.App(t, "leaving"), w.App(t, "joining")
	left := leaving.Login(t, "eapi-bankid", "default")

	w.Clients = newer
	ahead.Reload()
	b.use(ahead)
	joined := joining.Login(t, "eapi-bankid", "default")
	w.Clients = older
	behind.Reload()
	behind.Stop()
	b.start(behind)
	assert.Same(t, "the new client", tryRefresh(t, joining, joined).Status, http.StatusOK)
	b.use(behind)
	assert.Same(t, "the client that one replica still has", tryRefresh(t, leaving, left).Status, http.StatusOK)

	w.Clients = newer
	behind.Reload()
	assert.Same(t, "the new client, at the other replica", tryRefresh(t, joining, joined).Status, http.StatusOK)
	w.Clients = newer + older
	behind.Reload()
	assert.Same(t, "a client that every replica had dropped", tryRefresh(t, leaving, left).Text("error"), "invalid_grant")
	assert.Same(t, "removals", len(w.AuditList("--outcome", "removed")), 1)
}

func TestAFaultyFileChangesNothing(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Settings: "rate_limit: 4"})
	app := w.App(t, harness.ClientID)
	tokens := app.Login(t, "eapi-bankid", "default")
	templates := filepath.Join(w.Dir, "pages", "templates")
	assert.Check(t, os.MkdirAll(templates, 0o700))
	assert.Check(t, os.WriteFile(filepath.Join(templates, "notice.html"), []byte("{{if}}"), 0o600))

	// Each file also drops the client, which would end its tokens.
	w.Clients = harness.Client("town", "name: Sundby")
	for settings, want := range map[string]string{
		"rate_limt: 5\ncapacity: many": `line 7: capacity`,
		"pages: [":                     ".yaml line ",
		"pages: {dir: pages}":          "notice.html",
	} {
		w.Settings = settings
		w.WriteSettings()
		before := len(w.Log())
		if w.TryReload() || !strings.Contains(w.Log()[before:], want) {
			t.Errorf("%q: the log lacks %q:\n%s", settings, want, w.Log()[before:])
		}
	}
	assert.Check(t, os.Remove(w.ConfigPath()))
	assert.Same(t, "without a file", w.TryReload(), false)
	assert.Same(t, "the metric", w.Metric("op_config_reload_failed"), 1)
	assert.Same(t, "the old client", app.Userinfo(t, tokens.AccessToken).Status, http.StatusOK)

	w.Settings = "rate_limit: 1000\nlifetimes: {code: 2m}\npages: {name: Sundby kommun}"
	w.Reload()
	assert.Same(t, "the metrics", []float64{
		w.Metric("op_config_reload_failed"), w.Metric("op_config_restart_needed"), w.Metric("op_logins_total", `outcome="success"`),
	}, []float64{0, 2, 1})
	if !strings.Contains(w.Log(), `"settings":"lifetimes, rate_limit"`) {
		t.Error("the log does not name the settings that need a restart")
	}
	town := w.App(t, "town")
	if page := harness.NewBrowser(t).Get(town.Request().URL()).Expect("choose"); !strings.Contains(page.Body, "Sundby kommun") {
		t.Errorf("the page lacks the new name: %s", page)
	}
	// The rate limit keeps its value, and its count.
	for range 6 {
		w.Reload()
		if harness.NewBrowser(t).Get(town.Request().URL()).Status == http.StatusTooManyRequests {
			return
		}
	}
	t.Error("a reload resets the rate limit")
}

func TestAHangupDuringTheStartIsAReload(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{})
	w.Op("migrate")
	lock := assert.Must(harness.OpenSQL(t, w.Database).Begin())
	assert.Must(lock.Exec("LOCK TABLE shared"))
	w.Launch()
	harness.Eventually(t, "the start to wait for the database", func() bool {
		status, _ := w.AdminGet("/healthz")
		return status == http.StatusOK
	})
	w.Clients = harness.Client("town")
	w.WriteSettings()
	assert.Check(t, syscall.Kill(w.PID(), syscall.SIGHUP))
	assert.Check(t, lock.Rollback())
	w.AwaitReady()
	harness.Eventually(t, "the reload", func() bool { return strings.Contains(w.Log(), "reloaded the configuration") })
	w.App(t, "town").Login(t, "eapi-bankid", "default")
}

func TestAReloadAddsTheFirstMethodWithOrders(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	w.Stop()
	whole := string(assert.Must(os.ReadFile(w.ConfigPath())))
	withoutMethods, _, _ := strings.Cut(whole, "methods:\n")
	path := filepath.Join(w.Dir, "redirects.yaml")
	assert.Check(t, os.WriteFile(path, []byte(withoutMethods+"methods: {eapi: {upstream: idfyed, authn_method: bankid}}"), 0o600))
	server := w.Command("serve", "--config", path)
	assert.Check(t, server.Start())
	t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	})
	harness.Eventually(t, "the start", func() bool {
		status, _ := w.AdminGet("/readyz")
		return status == http.StatusOK
	})

	assert.Check(t, os.WriteFile(path, []byte(whole), 0o600))
	assert.Check(t, server.Process.Signal(syscall.SIGHUP))
	harness.Eventually(t, "discovery to list CIBA", func() bool {
		return strings.Contains(harness.NewBrowser(t).Get(w.Issuer+"/.well-known/openid-configuration").Body, "backchannel_authentication")
	})
	w.App(t, harness.ClientID).Login(t, "freja", "default")
}

func TestAnUnreadableCertificateDisablesOnlyItsMethods(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{})
	cert := filepath.Join(w.Dir, "town.p12")
	addTown(w, cert)
	w.Methods += "\n  town-backed: {upstream: town-bankid, fallback: bankid}" +
		"\n  town-phone: {upstream: town-bankid, flow: phone, fallback: bankid-direct-phone}"
	w.Clients = harness.Client(harness.ClientID, "methods: [bankid-direct, town-bankid, town-backed, town-phone]")
	w.Replica.Start()
	app := w.App(t, harness.ClientID)
	disabled := func() []float64 {
		return []float64{w.Metric("op_upstream_disabled", `upstream="town-bankid"`), w.Metric("op_upstream_disabled")}
	}

	harness.NewBrowser(t).Get(app.Request("acr_values", "method:town-bankid").URL()).Expect("failure/unavailable")
	for _, method := range []string{"bankid-direct", "town-backed", "town-phone"} {
		app.Login(t, method, "default")
	}
	assert.Same(t, "disabled upstreams", disabled(), []float64{1, 1})
	report, err := w.Command("check").Output()
	for source, text := range map[string]string{"op check": string(report), "the log": w.Log()} {
		if err == nil || !strings.Contains(text, "methods are disabled") || !strings.Contains(text, "upstreams.town-bankid.client_cert") {
			t.Errorf("%s does not name the certificate (%v):\n%s", source, err, text)
		}
	}

	// Only op serve uses the listener's certificate.
	w.Settings = "tls: {cert: missing.pem}"
	for _, command := range []string{"clients list", "keys list", "audit list", "audit verify", "migrate"} {
		w.Op(strings.Fields(command)...)
	}
	if output, err := w.Command("serve").CombinedOutput(); err == nil || !strings.Contains(string(output), "line 6: tls.cert") {
		t.Errorf("op serve ended with %v: %s", err, output)
	}
	w.Settings = ""

	assert.Check(t, os.WriteFile(cert, assert.Must(os.ReadFile(w.Sim.BankIDFiles.ClientCert)), 0o600))
	harness.Eventually(t, "the upstream to come back", func() bool { return disabled()[1] == 0 })
	finish := begin(t, w, app, "town-bankid")

	// A reload finds the file broken again. The order that is under way keeps the last good certificate.
	assert.Check(t, os.WriteFile(cert, []byte("not a certificate"), 0o600))
	w.Reload()
	assert.Same(t, "disabled after the reload", disabled(), []float64{1, 1})
	finish()

	// Evidence that cannot be checked is not called false.
	assert.Check(t, os.Remove(w.Sim.BankIDFiles.SignatureRoot))
	if output, _ := w.Command("audit", "verify").CombinedOutput(); !strings.Contains(string(output), "unchecked") {
		t.Errorf("op audit verify gives:\n%s", output)
	}
}
