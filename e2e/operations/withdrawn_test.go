package operations

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/testonly/assert"
)

func lasting(id string, settings ...string) string {
	return harness.Client(id, append([]string{"grant_types: [authorization_code, refresh_token]", "session_lifetime: 30m"}, settings...)...)
}

// A holding is all that two logins leave with an application and a browser.
type holding struct {
	app     *harness.App
	browser *harness.Browser
	tokens  *harness.Tokens
	request *harness.Request
	code    string
}

func hold(t *testing.T, w *harness.World, client, method, person string) holding {
	h := holding{app: w.App(t, client), browser: harness.NewBrowser(t)}
	h.tokens = h.app.Login(t, method, person, "scope", "openid profile nin")
	h.request = h.app.Request("acr_values", "method:"+method, "scope", "openid profile nin")
	h.code = h.request.Code(t, w.Approve(t, h.browser.Get(h.request.URL()), person))
	return h
}

func (h holding) redeem(t *testing.T) harness.Reply {
	return h.app.Post(t, "/token", url.Values{
		"grant_type": {"authorization_code"}, "code": {h.code}, "redirect_uri": {harness.RedirectURI}, "code_verifier": {h.request.Verifier},
	})
}

func (h holding) refresh(t *testing.T) harness.Reply {
	return h.app.Post(t, "/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {h.tokens.RefreshToken}})
}

// works tries the access token, the refresh token and the code.
func (h holding) works(t *testing.T) []bool {
	return []bool{h.app.Userinfo(t, h.tokens.AccessToken).Status == http.StatusOK, h.refresh(t).Status == http.StatusOK, h.redeem(t).Status == http.StatusOK}
}

func (h holding) hasSession(t *testing.T) bool {
	return h.browser.Get(h.app.Request("prompt", "none").URL()).Response.Has("code")
}

var all, none = []bool{true, true, true}, []bool{false, false, false}

func TestWhatIsWithdrawnStopsWorking(t *testing.T) {
	t.Parallel()
	const otherSite, otherSecret = "redirect_uris: [http://127.0.0.1:9/other]", "secret: another-secret-0123456789abcdef"
	w := harness.Start(t, harness.Options{
		Settings: "lifetimes: {code: 10m}",
		Clients:  lasting("method") + lasting("scope") + lasting("gone") + lasting("taken") + lasting("rotated") + lasting("subject", "subject: upstream"),
	})
	held := map[string]holding{}
	for _, id := range []string{"method", "scope", "gone", "taken", "rotated", "subject"} {
		held[id] = hold(t, w, id, "eapi-bankid", "default")
	}
	kept := hold(t, w, "method", "eapi-telia", "default")
	changed := lasting("method", "methods: [eapi-telia]") + lasting("scope", "scopes: [profile]") +
		lasting("taken", otherSite, otherSecret) + lasting("rotated", otherSecret) + lasting("subject")
	for _, clients := range []string{changed, changed + lasting("gone")} {
		w.Stop()
		w.Clients = clients
		w.Replica.Start()
	}
	held["taken"].app.OAuth.ClientSecret = strings.TrimPrefix(otherSecret, "secret: ")
	held["rotated"].app.OAuth.ClientSecret = strings.TrimPrefix(otherSecret, "secret: ")

	for id, want := range map[string][]bool{"method": none, "gone": none, "taken": none, "subject": none, "rotated": all} {
		assert.Same(t, id, held[id].works(t), want)
	}
	assert.Same(t, "another method", kept.works(t), all)
	assert.Same(t, "sessions", []bool{held["method"].hasSession(t), held["gone"].hasSession(t), kept.hasSession(t)}, []bool{false, false, true})
	taken := held["taken"]
	silent := taken.app.Request("prompt", "none", "redirect_uri", "http://127.0.0.1:9/other")
	assert.Same(t, "the session, at another application", silent.AuthResponse(t, taken.browser.Get(silent.URL())).Get("error"), "login_required")
	assert.Same(t, "the session, after a new secret", held["rotated"].hasSession(t), true)
	h := held["scope"]
	for _, token := range []string{h.tokens.AccessToken, h.refresh(t).Text("access_token"), h.redeem(t).Text("access_token")} {
		if claims := h.app.Userinfo(t, token).JSON; claims["nin"] != nil || claims["name"] == nil {
			t.Errorf("without the scope nin, userinfo gives %v", claims)
		}
	}
	if payload := string(parseToken(t, h.refresh(t).Text("id_token")).UnsafePayloadWithoutVerification()); strings.Contains(payload, defaultNumber) {
		t.Errorf("without the scope nin, the ID token is %s", payload)
	}
}

func TestALoginStartsOverWhenItsMethodHasChangedShape(t *testing.T) {
	t.Parallel()
	methods := func(a, b, c string) string {
		return "  a: {upstream: signicat, flow: " + a + "}\n  b: {upstream: signicat, flow: " + b + "}\n  c: {upstream: signicat, flow: " + c + "}"
	}
	w := harness.Start(t, harness.Options{Methods: methods("headless", "redirect", "phone"), Clients: harness.Client("shop", "methods: [a, b, c]")})
	var resume []func()
	for _, method := range []string{"a", "b", "c"} {
		r, browser := w.App(t, "shop").Request("acr_values", "method:"+method), harness.NewBrowser(t)
		page := browser.Get(r.URL())
		resume = append(resume, func() {
			if method == "b" {
				page = page.Click("#approve")
			} else {
				page = page.Reload()
			}
			r.Finish(t, w.Approve(t, page.Expect("choose").Click("[data-method]"), "default"))
		})
	}
	w.Stop()
	w.Methods = methods("redirect", "headless", "redirect")
	w.Replica.Start()
	for _, finish := range resume {
		finish()
	}
}

func TestTokensAreRevokedByClientMethodPersonOrAll(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Settings: "lifetimes: {code: 10m}", Clients: lasting("shop") + lasting("bank")})
	steps := []struct {
		flags []string
		holding
	}{
		{[]string{"--client", "bank"}, hold(t, w, "bank", "eapi-bankid", "default")},
		{[]string{"--method", "eapi-telia"}, hold(t, w, "shop", "eapi-telia", "default")},
		{[]string{"--person", defaultNumber}, hold(t, w, "shop", "eapi-bankid", "default")},
		{[]string{"--all"}, hold(t, w, "shop", "eapi-bankid", "accents")},
	}
	for _, flags := range [][]string{nil, {"--all", "--client", "shop"}, {"--method", ""}, {"--client", " "}} {
		if output, err := w.Command(append([]string{"tokens", "revoke"}, flags...)...).CombinedOutput(); err == nil {
			t.Fatalf("%v gives %s", flags, output)
		}
	}
	for _, step := range steps {
		assert.Same(t, "userinfo before", step.app.Userinfo(t, step.tokens.AccessToken).Status, http.StatusOK)
		var revoked struct{ Logins, Sessions int }
		w.OpJSON(&revoked, append([]string{"tokens", "revoke"}, step.flags...)...)
		assert.Same(t, "counts", []int{revoked.Logins, revoked.Sessions}, []int{2, 2})
		assert.Same(t, step.flags[0], append(step.works(t), step.hasSession(t)), append(none, false))
	}
	records := w.AuditList("--outcome", "revoked")
	if len(records) != len(steps) || records[0].Client != "bank" || !strings.Contains(records[0].By, "@") {
		t.Errorf("the trail has %+v", records)
	}
}

func TestAnAttemptThatIsLeftHasItsRecord(t *testing.T) {
	t.Parallel()
	w := harness.Start(t, harness.Options{Settings: "lifetimes: {login: 3s}"})
	app := w.App(t, harness.ClientID)
	harness.NewBrowser(t).Get(app.Request().URL()).Expect("choose")
	r, browser := app.Request("acr_values", "method:freja"), harness.NewBrowser(t)
	page := browser.Get(r.URL())
	harness.NewBrowser(t).Get(app.Request("acr_values", "method:eapi-bankid").URL())
	harness.Eventually(t, "both to be counted", func() bool { return w.Metric("op_logins_total", `outcome="abandoned"`) == 2 })
	assert.Same(t, "starts", w.Metric("op_login_starts_total", `client="shop"`, `method="eapi-bankid"`), 1)
	assert.Same(t, "the way back", r.AuthResponse(t, page.Reload().Expect("notice/expired").Click("#cancel")).Get("error"), "access_denied")
	assert.Same(t, "records", []int{len(w.AuditList("--outcome", "abandoned")), len(w.AuditList("--client", "shop"))}, []int{2, 2})
}
