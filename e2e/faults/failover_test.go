package faults

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const (
	// The harness's bankid and bankid-phone are Signicat's.
	fallbackMethods = `
  first: {upstream: bankid, fallback: [bankid]}
  first-phone: {upstream: bankid, flow: phone, fallback: [bankid-phone-redirect, bankid-phone]}
  broker-first: {upstream: signicat, fallback: [eapi-bankid, eapi-otherunit]}
`
	defaultNumber = "199001012385"
	switchWithin  = 20 * time.Second
)

// An outage is a World whose client lists no fallback. It also makes the test parallel.
type outage struct {
	*harness.World
	t   *testing.T
	app *harness.App
}

func newOutage(t *testing.T) outage {
	t.Parallel()
	w := harness.Start(t, harness.Options{Methods: fallbackMethods, Clients: harness.Client(harness.ClientID,
		"methods: [first, first-phone, broker-first]", "grant_types: [authorization_code, ciba]", "session_lifetime: 10m")})
	assert.Check(t, w.Sim.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 60}))
	return outage{w, t, w.App(t, harness.ClientID)}
}

func (o outage) inject(service string, kind control.FaultKind) {
	assert.Check(o.t, o.Sim.Control.Inject(o.t.Context(), control.Fault{Service: service, Kind: kind}))
}

func (o outage) orders(service string) []control.Order {
	return assert.Must(o.Sim.Control.Orders(o.t.Context(), service))
}

func (o outage) begin(method string) (*harness.Request, *harness.Page) {
	request := o.app.Request("acr_values", "method:"+method, "scope", "openid nin")
	return request, harness.NewBrowser(o.t).Get(request.URL()).Expect("wait")
}

// routes lists the record of each attempt.
func (o outage) routes() string {
	var routes []string
	for _, record := range o.AuditList("--client", harness.ClientID) {
		if record.Method != "" {
			routes = append(routes, strings.TrimSpace(record.Outcome+" "+record.Method+" "+record.Detail))
		}
	}
	return strings.Join(routes, "; ")
}

func TestFailoverUnderLoad(t *testing.T) {
	t.Parallel()
	w, b := balanced(t, 2, harness.Options{Methods: fallbackMethods})
	w.Clients = harness.Client("traffic", "methods: [first]")
	b.start(b.replicas...)
	logins := traffic.StartRescanning(t, w, strings.Fields(strings.Repeat("first ", 8)))
	direct := func() int { return len(assert.Must(w.Sim.Control.Orders(t.Context(), control.BankID))) }
	switches := func() float64 {
		return b.replicas[0].Metric("op_fallbacks_total") + b.replicas[1].Metric("op_fallbacks_total")
	}
	assert.Same(t, "switches while all is well", switches(), 0.0)

	for _, kind := range []control.FaultKind{control.Reset, control.Hang} {
		before := switches()
		assert.Check(t, w.Sim.Control.Inject(t.Context(), control.Fault{Service: control.BankID, Kind: kind}))
		harness.Eventually(t, "logins to go on through the fallback", func() bool { logins.AwaitLogins(); return switches() >= before+24 })

		made := direct()
		assert.Check(t, w.Sim.Control.ClearFaults(t.Context()))
		harness.Eventually(t, "every login to be back", func() bool {
			before := switches()
			logins.AwaitLogins()
			return direct() >= made+16 && switches() == before
		})
	}
	logins.StopAndVerify()
	logins.ExpectNoFailedRequest()
	attempts := b.replicas[0].Metric("op_login_starts_total") + b.replicas[1].Metric("op_login_starts_total")
	// Whoever approved at BankID while it could not be reached has a record of that too.
	late := len(w.AuditList("--outcome", "undelivered"))
	assert.Same(t, "records", len(w.AuditList("--client", "traffic")), int(attempts)+late)
	assert.Same(t, "successes", len(w.AuditList("--outcome", "success")), int(attempts))
	t.Logf("%v of them went to the fallback", switches())
}

func TestFailoverUnderAQRCode(t *testing.T) {
	t.Parallel()
	for _, kind := range []control.FaultKind{control.Hang, control.Unavailable, control.ServerError} {
		t.Run(string(kind), func(t *testing.T) {
			o := newOutage(t)
			request, page := o.begin("first")
			began := time.Now()
			o.inject(control.BankID, kind)
			harness.Eventually(t, "the switch", func() bool { page = page.Reload().Expect("wait"); return len(o.orders(control.Signicat)) > 0 })
			if took := time.Since(began); took > switchWithin {
				t.Errorf("the switch took %v", took)
			}
			t.Logf("switched after %v", time.Since(began))

			calls := assert.Must(o.Sim.Control.Calls(t.Context()))[control.BankID]["auth"]
			o.begin("first")
			assert.Same(t, "starts at a service that is down", assert.Must(o.Sim.Control.Calls(t.Context()))[control.BankID]["auth"], calls)

			// The cancel was lost in the outage, so someone else can still approve the old order. That logs nobody in, but it
			// is recorded. After BankID's internalError the order is not asked about for long, so that case is left out.
			approvesLate := kind != control.ServerError
			harness.Eventually(t, "the cancel", func() bool { return assert.Must(o.Sim.Control.Calls(t.Context()))[control.BankID]["cancel"] > 0 })
			if approvesLate {
				assert.Must(o.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, ID: o.orders(control.BankID)[0].ID, Person: "accents"}))
			}
			assert.Check(t, o.Sim.Control.ClearFaults(t.Context()))
			harness.Eventually(t, "the old order's record", func() bool { return !approvesLate || o.routes() != "" })
			tokens := request.Finish(t, o.Approve(t, page.Reload().Expect("wait"), "default"))
			assert.Same(t, "who logged in", tokens.Claims["nin"], any(defaultNumber))
			records := "success bankid fallback for first"
			if approvesLate {
				records = "undelivered first late approval of " + tokens.Claims["txn"].(string) + "; " + records
			}
			assert.Same(t, "records", o.routes(), records)
			assert.Same(t, "amr", tokens.Claims["amr"], any([]any{"bankid-otherunit"}))
			assert.Same(t, "switches", o.Metric("op_fallbacks_total", `method="first"`, `fallback="bankid"`), 2.0)
		})
	}
}

func TestFailoverSparesWhatThePersonHasDone(t *testing.T) {
	o := newOutage(t)
	for verb, want := range map[control.Verb]string{control.Decline: "application", control.Fail: "failure/blocked"} {
		_, page := o.begin("first")
		action := o.OrderOf(t, page)
		action.Do, action.HintCode = verb, "certificateErr"
		assert.Must(o.Sim.Control.Act(t.Context(), action))
		page.Await().Expect(want)
	}

	request, page := o.begin("first")
	opened := assert.Must(o.Sim.Control.Act(t.Context(), control.Action{Do: control.Open, Newest: true}))
	harness.Eventually(t, "the order to be seen opened", func() bool { return page.Reload().Find("#qr").AttrOr("src", "") == "" })
	o.inject(control.BankID, control.Unavailable)
	// Seven collects take longer than a switch would.
	before := assert.Must(o.Sim.Control.Calls(t.Context()))[control.BankID]["collect"]
	harness.Eventually(t, "the outage to last", func() bool {
		page.Reload().Expect("wait")
		time.Sleep(300 * time.Millisecond)
		return assert.Must(o.Sim.Control.Calls(t.Context()))[control.BankID]["collect"] >= before+7
	})
	assert.Check(t, o.Sim.Control.ClearFaults(t.Context()))
	assert.Must(o.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, ID: opened.ID}))
	request.Finish(t, page.Await())
	assert.Same(t, "orders at the fallback", len(o.orders(control.Signicat)), 0)
}

func TestFailoverToARedirect(t *testing.T) {
	o := newOutage(t)
	usual := o.app.Login(t, "broker-first", "default")
	request, page := o.begin("broker-first")
	began := time.Now()
	o.inject(control.Signicat, control.Hang)
	if page = page.Await(); time.Since(began) > switchWithin {
		t.Errorf("the switch took %v", time.Since(began))
	}
	assert.Same(t, "sub", request.Finish(t, o.Approve(t, page, "default")).Claims["sub"], usual.Claims["sub"])

	request, phone := o.app.Request("acr_values", "method:broker-first"), harness.NewBrowser(t)
	phone.Header.Set("User-Agent", "Mozilla/5.0 (Linux; Android 15) Mobile")
	claims := request.Finish(t, o.Approve(t, phone.Get(request.URL()), "default")).Claims
	assert.Same(t, "on a phone", []any{claims["amr"], claims["acr"], claims["sub"]}, []any{[]any{"bankid"}, usual.Claims["acr"], usual.Claims["sub"]})
	for _, route := range []string{"eapi-otherunit", "eapi-bankid"} {
		assert.Same(t, route, strings.Count(o.routes(), "success "+route+" fallback for broker-first"), 1)
	}
}

func TestFailoverOfAPush(t *testing.T) {
	o := newOutage(t)
	push := func() harness.Reply {
		return o.app.Post(t, "/backchannel", url.Values{"scope": {"openid"}, "login_hint": {defaultNumber}})
	}
	o.inject(control.BankID, control.DropReply)
	assert.Same(t, "a push whose reply was lost", push().Text("error"), "temporarily_unavailable")
	assert.Same(t, "orders", []int{len(o.orders(control.BankID)), len(o.orders(control.Signicat))}, []int{1, 0})

	// The restart forgets the outage, so that BankID is asked first again.
	o.Stop()
	o.Start()
	o.inject(control.BankID, control.Unavailable)
	id := push().Text("auth_req_id")
	assert.Must(o.Sim.Control.Act(t.Context(), control.Action{Do: control.Approve, Newest: true, Service: control.Signicat}))
	harness.Eventually(t, "the tokens", func() bool {
		return o.app.Post(t, "/token", url.Values{"grant_type": {"urn:openid:params:grant-type:ciba"}, "auth_req_id": {id}}).Text("id_token") != ""
	})
	assert.Same(t, "records", strings.Count(o.routes(), "success bankid-phone fallback for first-phone"), 1)
}

func TestFailoverGrantsFollowTheRouteAndTheConfiguration(t *testing.T) {
	o := newOutage(t)
	direct := o.app.Login(t, "first", "default")
	o.inject(control.BankID, control.Reset)
	// login returns what tells whether its token and its session live.
	login := func() (alive func() []bool) {
		request, browser := o.app.Request("acr_values", "method:first"), harness.NewBrowser(t)
		tokens := request.Finish(t, o.Approve(t, browser.Get(request.URL()), "default"))
		return func() []bool {
			silent := browser.Get(o.app.Request("acr_values", "method:first", "prompt", "none").URL())
			return []bool{o.app.Userinfo(t, tokens.AccessToken).Status == 200, silent.Response.Has("code")}
		}
	}
	alive := login()
	assert.Same(t, "at first", alive(), []bool{true, true})
	o.Op("tokens", "revoke", "--method", "bankid")
	assert.Same(t, "with the fallback revoked", alive(), []bool{false, false})
	assert.Same(t, "a token that came directly", o.app.Userinfo(t, direct.AccessToken).Status, 200)

	alive = login()
	o.Op("tokens", "revoke", "--method", "first")
	assert.Same(t, "with the first method revoked", alive(), []bool{true, true})

	add := o.Command("clients", "add", "old", "--redirect-uri", harness.RedirectURI, "--method", "first", "--subject", "upstream")
	if output, err := add.CombinedOutput(); err == nil || !strings.Contains(string(output), "their subs differ") {
		t.Errorf("a client whose sub would change gives %v: %s", err, output)
	}

	o.Stop()
	o.Methods = strings.Replace(o.Methods, ", fallback: [bankid]", "", 1)
	o.Start()
	assert.Same(t, "with the fallback removed", alive(), []bool{false, false})
}

func TestFailoverFromEAPI(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{
		Methods: "  up: {upstream: idfyed, authn_method: bankid, fallback: [bankid]}\n  down: {upstream: gone, authn_method: bankid, fallback: [bankid]}",
		Clients: harness.Client(harness.ClientID, "methods: [up, down]"),
	})
	w.Upstreams = func(s *simulator.Simulator) string {
		return "  gone: {type: eapi, company: acme, mac_key: c2VjcmV0, url: '" + s.URL + "/no-such-page'}"
	}
	w.Start()
	o := outage{w, t, w.App(t, harness.ClientID)}
	assert.Same(t, "sub", o.app.Login(t, "down", "default").Claims["sub"], o.app.Login(t, "up", "default").Claims["sub"])
	assert.Same(t, "switches", []float64{w.Metric("op_fallbacks_total", `method="up"`), w.Metric("op_fallbacks_total", `method="down"`)}, []float64{0, 1})
}

// One world serves all three, since each must be silent for a minute.
func TestAServiceThatStaysDownEndsAsUnavailable(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{})
	o := outage{w, t, w.App(t, harness.ClientID)}
	var pages []*harness.Page
	for _, method := range []string{"bankid", "bankid-direct", "freja"} {
		pages = append(pages, harness.NewBrowser(t).Get(o.app.Request().URL()).Click(`[data-method="`+method+`"]`).Expect("wait"))
	}
	for _, service := range []string{control.Signicat, control.BankID, control.Freja} {
		o.inject(service, control.Unavailable)
	}
	for range 30 {
		time.Sleep(2 * time.Second)
		for i := range pages {
			pages[i] = pages[i].Reload()
		}
	}
	for _, page := range pages {
		page.Await().Expect("failure/unavailable").Click("#choose").Expect("choose")
	}
	assert.Same(t, "records", []int{len(w.AuditList("--client", harness.ClientID)), len(w.AuditList("--outcome", "unavailable"))}, []int{3, 3})
}

func TestFailoverLeavesOutAnOlderClientWhoseSubWouldChange(t *testing.T) {
	t.Parallel()
	w := harness.Prepare(t, harness.Options{Methods: "  first: {upstream: bankid}"})
	w.Start()
	w.Op("clients", "add", "old", "--redirect-uri", harness.RedirectURI, "--method", "first", "--subject", "upstream")
	w.Stop()
	w.Methods = fallbackMethods
	w.Start()
	if report := w.Op("check"); !strings.Contains(report, "first falls back on bankid") {
		t.Errorf("op check says nothing of the client:\n%s", report)
	}
	o := outage{w, t, w.App(t, "old")}
	o.inject(control.BankID, control.Reset)
	harness.NewBrowser(t).Get(o.app.Request().URL()).Expect("failure/unavailable")
	assert.Same(t, "orders at the fallback", len(o.orders(control.Signicat)), 0)
}
