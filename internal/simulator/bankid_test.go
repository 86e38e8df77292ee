package simulator_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"software.sslmate.com/src/go-pkcs12"

	"portvakt/internal/simulator"
	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
	"portvakt/internal/testonly/assert"
)

const (
	fromBrowser = `{"endUserIp":"192.0.2.1"}`
	inCall      = `{"personalNumber":"199001012385","callInitiator":"RP"}`
	forDefault  = `"requirement":{"personalNumber":"199001012385"}`
	noSuchOrder = "400 invalidParameters"
)

// newBankIDFixture returns a fixture with a BankID client and its own certificate folder. It marks the test as parallel.
func newBankIDFixture(t *testing.T, options simulator.Options) *fixture {
	t.Parallel()
	w := &fixture{t: t, start: time.Now()}
	options.Now = w.now
	w.Simulator = assert.Must(simulator.Start(t.Context(), options))
	t.Cleanup(func() { assert.Check(t, w.Close()) })
	w.client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{
		RootCAs: pool(w.BankIDFiles.Root), Certificates: []tls.Certificate{bankClientPair(w.BankIDFiles)},
	}}}
	return w
}

func pool(path string) *x509.CertPool {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(assert.Must(os.ReadFile(path)))
	return roots
}

func bankClientPair(files bankidsim.Files) tls.Certificate {
	key, cert, err := pkcs12.Decode(assert.Must(os.ReadFile(files.ClientCert)), bankidsim.ClientPassword)
	return tls.Certificate{PrivateKey: key, Certificate: [][]byte{assert.Must(cert, err).Raw}}
}

func (w *fixture) bank(path, body string) response {
	return w.send(http.MethodPost, w.BankIDURL+"/"+path, "application/json", body)
}

func (w *fixture) order(path, body string) string {
	w.t.Helper()
	r := w.bank(path, body)
	equal(w.t, r.body, r.status, http.StatusOK)
	return r.field("orderRef")
}

func (w *fixture) collect(ref string) response { return w.bank("collect", `{"orderRef":"`+ref+`"}`) }

// state sums up a reply: its status and hint code, or its error.
func (r response) state() string {
	if r.status != http.StatusOK {
		return strings.TrimSpace(fmt.Sprint(r.status, " ", r.field("errorCode")))
	}
	return strings.TrimSpace(r.field("status") + " " + r.field("hintCode"))
}

func (w *fixture) newestBankOrder() control.Order {
	return assert.Must(w.Control.Orders(w.t.Context(), control.BankID))[0]
}

func TestBankIDTransport(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	equal(t, "GET", w.get(w.BankIDURL+"/auth").state(), "405 methodNotAllowed")
	equal(t, "orders asked for", assert.Must(w.Control.Calls(t.Context()))[control.BankID]["auth"], 0)
	equal(t, "path", w.bank("auth/", fromBrowser).state(), "404 notFound")
	equal(t, "charset", w.send(http.MethodPost, w.BankIDURL+"/auth", "application/json; charset=utf-8", fromBrowser).state(), "415 unsupportedMediaType")

	foreign := bankClientPair(assert.Must(bankidsim.OpenPKI(t.TempDir())).Files)
	for name, certificates := range map[string][]tls.Certificate{"no": nil, "a foreign": {foreign}} {
		client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: pool(w.BankIDFiles.Root), Certificates: certificates}}}
		if _, err := client.Get(w.BankIDURL + "/auth"); err == nil {
			t.Errorf("a client with %s certificate got in", name)
		}
	}
}

func TestBankIDKeepsItsFiles(t *testing.T) {
	dir := t.TempDir()
	before := assert.Must(bankidsim.OpenPKI(dir)).Files
	roots, client := pool(before.SignatureRoot), bankClientPair(before)
	w := newBankIDFixture(t, simulator.Options{Dir: dir})
	w.client.Transport.(*http.Transport).TLSClientConfig.Certificates[0] = client
	equal(t, "faults under the earlier root", w.signed("sign", control.Action{}).failedChecks(roots, "Signing"), "")

	mine := filepath.Join(t.TempDir(), "bankid.p12")
	assert.Check(t, os.WriteFile(mine, []byte("mine"), 0o600))
	if _, err := bankidsim.OpenPKI(filepath.Dir(mine)); err == nil {
		t.Error("it started in a folder with someone else's certificate")
	}
	equal(t, "certificate", string(assert.Must(os.ReadFile(mine))), "mine")
}

func TestBankIDChecksParameters(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	text := func(name string, n int) string { return `"` + name + `":"` + strings.Repeat("QUFB", n/4) + `"` }
	visible := func(n int) string { return text("userVisibleData", n) }
	for _, c := range []struct{ path, members, reason string }{
		{"auth", visible(1500) + "," + text("userNonVisibleData", 1500) + "," + text("returnUrl", 512), ""},
		{"sign", visible(40_000) + "," + text("userNonVisibleData", 200_000), ""},
		{"auth", `"endUserIp":"2001:db8::1","web":{"referringDomain":"xn--ra-xia.example",` + text("userAgent", 512) + `}`, ""},
		{"auth", `"app":{"deviceOS":"IOS"},"requirement":{"cardReader":"class2","certificatePolicies":["1.2.752.78.*"]}`, ""},
		{"auth", `"endUserIp":"192.0.2.1:443"`, "endUserIp"},
		{"auth", `"endUserIp":null`, "endUserIp"},
		{"auth", `"enduserip":"192.0.2.1"`, "unknown key"},
		{"auth", `"personalNumber":"199001012385"`, "use requirement.personalNumber"},
		{"auth", visible(1504), "to 1500"},
		{"auth", visible(0), "from 1"},
		{"auth", text("userNonVisibleData", 1504), "to 1500"},
		{"auth", text("returnUrl", 516), "returnUrl"},
		{"auth", `"userVisibleData":"QQ"`, "Base64"},
		{"auth", `"userVisibleData":"/w=="`, "UTF-8"},
		{"auth", `"userVisibleData":"AA=="`, "control"},
		{"auth", visible(4) + `,"userVisibleDataFormat":"html"`, "plaintext or"},
		{"auth", `"userVisibleDataFormat":"simpleMarkdownV1","userVisibleData":"` + b64("a\r+b") + `"`, "list item"},
		{"sign", `"returnRisk":true`, "userVisibleData is required"},
		{"sign", visible(40_004), "to 40000"},
		{"sign", visible(4) + "," + text("userNonVisibleData", 200_004), "to 200000"},
		{"auth", `"web":{}`, "at least one"},
		{"auth", `"web":{"userAgent":"a"},"app":{"deviceOS":"a"}`, "not both"},
		{"auth", `"web":{"referringDomain":"example.com:8400"}`, "referringDomain"},
		{"auth", `"web":{` + text("userAgent", 516) + `}`, "userAgent"},
		{"auth", `"web":{` + text("deviceIdentifier", 68) + `}`, "deviceIdentifier"},
		{"auth", `"requirement":{"risk":"low"}`, "unknown key"},
		{"auth", `"requirement":{"personalNumber":"9001012385"}`, "12 digits"},
		{"auth", `"requirement":{"stepUp":["face"]}`, "face alone"},
		{"auth", `"requirement":{"stepUp":["mrtd","voice"]}`, "only mrtd and face"},
		{"auth", `"requirement":{"stepUp":["mrtd"],"mrtd":true}`, "combined"},
		{"auth", `"requirement":{"certificatePolicies":["1.2.752.*"]}`, "fifth"},
		{"auth", `"requirement":{"cardReader":"class1","certificatePolicies":["1.2.3.4.25"]}`, "of a card"},
		{"phone/auth", `"returnRisk":true`, "takes no"},
		{"phone/auth", forDefault, "takes no"},
		{"phone/auth", `"callInitiator":"rp"`, "user or RP"},
		{"phone/auth", `"personalNumber":null`, "12 digits"},
		{"phone/sign", `"requirement":{}`, "userVisibleData is required"},
	} {
		base := fromBrowser
		if strings.HasPrefix(c.path, "phone") {
			base = inCall
		}
		r := w.bank(c.path, with(base, c.members))
		if (r.state() == "400 invalidParameters") != (c.reason != "") || !strings.Contains(r.field("details"), c.reason) {
			t.Errorf("%s with %.80s: got %s, want %q", c.path, c.members, r.body, c.reason)
		}
	}
}

func TestBankIDGivesAFinalResultOnce(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	body := with(fromBrowser, `"returnRisk":true,"returnUrl":"https://example.com/#nonce=1"`)
	ref := w.order("auth", body)
	equal(t, "new", w.collect(ref).state(), "pending outstandingTransaction")
	w.advanceClock(2 * time.Second)
	w.act(control.Action{Do: control.Open, ID: ref, Person: "accents"})
	equal(t, "opened", w.collect(ref).state(), "pending userSign")
	w.advanceClock(1500 * time.Millisecond)
	w.wantRefused(control.Action{Do: control.Approve, ID: ref, Person: "default"}, "someone else")
	w.act(control.Action{Do: control.Approve, ID: ref})
	contains(t, w.collect(ref).body, `"status":"complete"`, `"personalNumber":"197902069272"`, `"name":"Test Person Två Åäö"`,
		`"ipAddress":"192.0.2.1"`, `"risk":"low"`, `"bankIdIssueDate":"`+w.now().UTC().AddDate(0, -1, 0).Format("2006-01-02")+`Z"`)
	w.advanceClock(3 * time.Second)
	equal(t, "again", w.collect(ref).field("details"), "No such order")
	o := w.newestBankOrder()
	equal(t, "record", fmt.Sprintln(o.Collects, o.ShortestGap, o.Delivered, o.ReturnURL), "4 1.5s true https://example.com/#nonce=1\n")
	equal(t, "request", string(o.Request), body)

	for _, c := range []struct {
		action control.Action
		wait   time.Duration
		want   string
	}{
		{control.Action{Do: control.Decline}, 299 * time.Second, "failed userCancel"},
		{control.Action{Do: control.Decline}, 300 * time.Second, noSuchOrder},
		{control.Action{Do: control.Approve}, 179 * time.Second, "complete"},
		{control.Action{Do: control.Approve}, 180 * time.Second, noSuchOrder},
		{control.Action{Do: control.Fail, HintCode: "stepUpFailed"}, 0, "failed stepUpFailed"},
		{control.Action{Do: control.Set, HintCode: "noClient"}, 29 * time.Second, "pending noClient"},
		{control.Action{Do: control.Set, HintCode: "noClient"}, 30 * time.Second, "failed startFailed"},
		{control.Action{Do: control.Set, HintCode: "new"}, 179 * time.Second, "pending new"},
		{control.Action{Do: control.Set, Status: "failed", HintCode: "new"}, 0, "failed new"},
		{control.Action{Do: control.Set, ErrorCode: "requestTimeout"}, 0, "408 requestTimeout"},
		{control.Action{Do: control.Open}, 180 * time.Second, "failed expiredTransaction"},
		{control.Action{Do: control.Expire}, 0, "failed startFailed"},
		{control.Action{Do: control.Forget}, 0, noSuchOrder},
	} {
		c.action.ID = w.order("auth", fromBrowser)
		w.act(c.action)
		w.advanceClock(c.wait)
		equal(t, fmt.Sprint(c.action.Do, " and ", c.wait), w.collect(c.action.ID).state(), c.want)
		if strings.HasPrefix(c.want, "failed") {
			equal(t, "after "+c.want, w.collect(c.action.ID).state(), noSuchOrder)
		}
	}

	ref = w.order("phone/auth", inCall)
	equal(t, "cancel", w.bank("cancel", `{"orderRef":"`+ref+`"}`).body, "{}\n")
	equal(t, "second cancel", w.bank("cancel", `{"orderRef":"`+ref+`"}`).state(), noSuchOrder)
	equal(t, "collect after it", w.collect(ref).state(), noSuchOrder)
	w.wantRefused(control.Action{Do: control.Approve, ID: ref}, "already cancelled")
}

func TestBankIDAllowsOneOrderPerPerson(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	first := w.order("phone/auth", inCall)
	equal(t, "second", w.bank("auth", with(fromBrowser, forDefault)).state(), "400 alreadyInProgress")
	equal(t, "no order was made", w.newestBankOrder().ID, first)
	equal(t, "first", w.collect(first).state(), "failed cancelled")

	third := w.order("phone/auth", inCall)
	w.advanceClock(time.Minute)
	equal(t, "by person", w.act(control.Action{Do: control.Open, Person: "default"}).HintCode, "userCallConfirm")
	fourth := w.order("auth", fromBrowser)
	w.wantRefused(control.Action{Do: control.Approve, ID: fourth}, "both are cancelled")
	equal(t, "both", w.collect(third).state()+", "+w.collect(fourth).state(), "failed cancelled, failed cancelled")
}

func TestBankIDChecksTheQRCodeAndLink(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	started := w.bank("auth", fromBrowser)
	w.wantRefused(control.Action{Do: control.Open, Link: "https://example.com/?autostarttoken=" + started.field("autoStartToken")}, "unknown")
	first := w.newestBankOrder().QR
	w.advanceClock(6 * time.Second)
	later := w.newestBankOrder().QR
	w.wantRefused(control.Action{Do: control.Open, QR: first}, "stale")
	w.wantRefused(control.Action{Do: control.Open, QR: strings.Replace(first, ".0.", ".6.", 1)}, "not genuine")
	w.advanceClock(-6 * time.Second)
	w.wantRefused(control.Action{Do: control.Open, QR: later}, "early")
	w.advanceClock(11 * time.Second)
	w.act(control.Action{Do: control.Open, QR: later})
	w.act(control.Action{Do: control.Approve, Link: "https://app.bankid.com/?autostarttoken=" + started.field("autoStartToken")})
	equal(t, "scanner", w.collect(started.field("orderRef")).field("completionData", "device", "ipAddress"), "192.0.2.10")
}

func TestBankIDHoldsThePersonToTheRequirement(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	const either, mobile = `"requirement":{"stepUp":["mrtd","face"]}`, `"requirement":{"certificatePolicies":["1.2.3.4.25"]}`
	for _, c := range []struct {
		members               string
		action                control.Action
		refusal, field, value string
	}{
		{forDefault, control.Action{Person: "accents"}, "someone else", "", ""},
		{`"requirement":{}`, control.Action{Person: "norwegian"}, "no Swedish BankID", "", ""},
		{mobile, control.Action{Policy: "1.2.3.4.5"}, "does not allow", "", ""},
		{`"requirement":{"certificatePolicies":["1.2.9.9.*"]}`, control.Action{Person: "default"}, "certificate policy", "", ""},
		{`"requirement":{"mrtd":true}`, control.Action{StepUp: "face"}, "demands", "", ""},
		{either, control.Action{StepUp: control.None}, "demands", "stepUp", ""},
		{either, control.Action{StepUp: "face"}, "", "stepUp", `{"mrtd":false,"face":true}`},
		{`"requirement":{"mrtd":true}`, control.Action{}, "", "stepUp", `{"mrtd":true}`},
		{`"returnRisk":true`, control.Action{Risk: "high"}, "", "risk", "high"},
		{`"returnRisk":true`, control.Action{Risk: control.None}, "", "risk", ""},
		{`"returnRisk":false`, control.Action{Risk: "high"}, "", "risk", ""},
	} {
		c.action.Do = control.Approve
		c.action.ID = w.order("auth", with(fromBrowser, c.members))
		if c.refusal != "" {
			w.wantRefused(c.action, c.refusal)
			c.action.Force = true
			c.action.Policy = "1.2.3.4.5"
		}
		w.act(c.action)
		result := w.collect(c.action.ID)
		equal(t, c.members, result.state()+" "+result.field("completionData", c.field), "complete "+c.value)
	}
	equal(t, "hint", w.act(control.Action{Do: control.Open, ID: w.order("auth", with(fromBrowser, either))}).HintCode, "userStepUp")
}

func TestBankIDFaults(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	for code, want := range map[string]string{
		"alreadyInProgress": "400 alreadyInProgress", "unauthorized": "401 unauthorized", "403": "403",
		"internalError": "500 internalError", "maintenance": "503 maintenance", "new": "400 new",
	} {
		assert.Check(t, w.Control.FailNext(t.Context(), control.BankID, code))
		equal(t, code, w.bank("auth", fromBrowser).state(), want)
	}
	inject := func(kind control.FaultKind, calls int) {
		assert.Check(t, w.Control.Inject(t.Context(), control.Fault{Service: control.BankID, Kind: kind, Calls: calls}))
	}
	// declined returns an order with a result to fetch, and a call that fetches it.
	declined := func() (string, func(context.Context) (*http.Response, error)) {
		ref := w.act(control.Action{Do: control.Decline, ID: w.order("auth", fromBrowser)}).ID
		return ref, func(ctx context.Context) (*http.Response, error) {
			req := assert.Must(http.NewRequestWithContext(ctx, http.MethodPost, w.BankIDURL+"/collect", strings.NewReader(`{"orderRef":"`+ref+`"}`)))
			req.Header.Set("Content-Type", "application/json")
			return w.client.Do(req)
		}
	}

	ref, _ := declined()
	inject(control.Unavailable, 2)
	equal(t, "health check", w.get(w.BankIDURL+"/auth").state(), "503 maintenance")
	equal(t, "outage", w.collect(ref).state(), "503 maintenance")
	equal(t, "after it", w.collect(ref).state(), "failed userCancel")
	equal(t, "collects", w.newestBankOrder().Collects, 2)

	ref, fetch := declined()
	inject(control.DropReply, 1)
	if _, err := fetch(t.Context()); err == nil {
		t.Error("a lost reply arrived")
	}
	equal(t, "after a lost reply", w.collect(ref).state(), noSuchOrder)

	_, fetch = declined()
	inject(control.DelayReply, 1)
	held := make(chan error, 1)
	go func() {
		resp, err := fetch(t.Context())
		if err == nil && resp.StatusCode != http.StatusOK {
			err = fmt.Errorf("the held reply is %s", resp.Status)
		}
		held <- err
	}()
	for deadline := time.Now().Add(time.Minute); !w.newestBankOrder().Delivered; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the held call was not carried out")
		}
	}
	time.Sleep(50 * time.Millisecond)
	equal(t, "replies while it is held", len(held), 0)
	assert.Check(t, w.Control.ClearFaults(t.Context()))
	assert.Check(t, <-held)

	assert.Check(t, w.Control.Reset(t.Context()))
	equal(t, "orders", len(assert.Must(w.Control.Orders(t.Context(), control.BankID))), 0)
}

func TestBankIDApprovesByItselfAsOnesOwnPerson(t *testing.T) {
	customer := people.Person{ID: "customer", GivenName: "Test", Surname: "Kund", Country: "SE", Number: "191212121212"}
	w := newBankIDFixture(t, simulator.Options{People: append(people.All(), customer), ApproveAs: "customer"})
	equal(t, "anyone", w.collect(w.order("auth", fromBrowser)).field("completionData", "user", "name"), "Test Kund")
	equal(t, "named", w.collect(w.order("phone/auth", inCall)).field("completionData", "user", "name"), "Test Person Ett")
	stranger := w.order("phone/auth", with(inCall, `"personalNumber":"200001012384"`))
	equal(t, "unknown", w.collect(stranger).state(), "failed certificateErr")
}

func TestBankIDOnThePhonePage(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	body := with(fromBrowser, `"returnRisk":true,"requirement":{"pinCode":true},"userVisibleData":"`+b64("<b>Köp</b>")+`"`)
	ref := w.order("sign", body)
	contains(t, w.get(w.PhoneURL).body, "asked to sign", "&lt;b&gt;Köp&lt;/b&gt;", "pinCode", `name="risk"`, `name="hint_code"`)
	// A browser submits every select element in the order's form, whichever button is pressed.
	form := url.Values{"id": {ref}, "person": {"accents"}, "risk": {"moderate"}, "hint_code": {"userDeclinedCall"}, "do": {"open"}}
	w.post(w.PhoneURL, form)
	equal(t, "opened", w.collect(ref).state(), "pending userSign")
	form.Set("do", "approve")
	w.post(w.PhoneURL, form)
	equal(t, "risk", w.collect(ref).field("completionData", "risk"), "moderate")
	form["id"], form["do"] = []string{w.order("sign", body)}, []string{"fail"}
	w.post(w.PhoneURL, form)
	equal(t, "failed", w.collect(form.Get("id")).state(), "failed userDeclinedCall")
}
