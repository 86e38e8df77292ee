package browser

import (
	"bytes"
	"fmt"
	"html"
	"image/png"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/qrcode"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// The clients of a fixture. The second has a short list of methods, and the last two are apps, of which one has a return link.
const (
	shop      = harness.ClientID
	bank      = "bank"
	inApp     = "in-app"
	native    = "native"
	inAppLink = "exampleapp://login/done"
)

// A fixture is a World with a site for the browser to return to, since Chromium refuses the port of harness.RedirectURI.
type fixture struct {
	*harness.World
	site string
	// client makes the application's own calls.
	client *http.Client
}

// newFixture starts a World, which the functions in adjust may change first. It makes the test parallel,
// but subtests that share the fixture run one at a time.
func newFixture(t *testing.T, options harness.Options, adjust ...func(*fixture)) *fixture {
	t.Helper()
	t.Parallel()
	sharedChromium(t)
	site := httptest.NewServer(http.HandlerFunc(serveApplication))
	t.Cleanup(site.Close)
	uris := "redirect_uris: [" + site.URL + "/callback]"
	options.Methods = "  eapi-post: {upstream: idfyed-post, authn_method: bankid}\n" +
		"  bankid-checked: {upstream: signicat, flow: headless, check_device_address: true}\n"
	options.Upstreams = eapiByPost
	allMethods := "methods: [eapi-post, bankid-checked, " + strings.Join(harness.MethodIDs(), ", ") + "]"
	options.Clients = harness.Client(shop, uris, "name: Example Shop", allMethods) +
		harness.Client(bank, uris, "name: Example Bank", "methods: [bankid, freja, freja-email, eapi-telia]",
			"session_lifetime: 30m", "post_logout_redirect_uris: ["+site.URL+"/goodbye]") +
		harness.Client(native, uris, "application_type: native") +
		harness.Client(inApp, uris, "app_return_link: "+inAppLink)
	s := &fixture{World: harness.Prepare(t, options), site: site.URL, client: &http.Client{Timeout: harness.Timeout}}
	for _, change := range adjust {
		change(s)
	}
	s.Start()
	return s
}

// serveApplication shows what it was sent, and frames the address in the parameter frame.
func serveApplication(w http.ResponseWriter, r *http.Request) {
	_ = r.ParseForm() // if it fails, the test notices the missing parameters
	fmt.Fprint(w, `<!doctype html><link rel="icon" href="data:,"><h1 id="application">The application</h1>`)
	if r.URL.Path == "/callback" {
		fmt.Fprintf(w, `<p id="response" data-method="%s">%s</p>`, r.Method, html.EscapeString(r.Form.Encode()))
	}
	if framed := r.Form.Get("frame"); framed != "" {
		fmt.Fprintf(w, `<iframe src="%s"></iframe>`, html.EscapeString(framed))
	}
}

// A login is one authorization request, in the tab where it is going on.
type login struct {
	*tab
	fixture *fixture
	request *harness.Request
}

func (s *fixture) request(t *testing.T, clientID string, params ...string) *harness.Request {
	t.Helper()
	app := s.AppWith(t, clientID, s.client)
	app.OAuth.RedirectURL = s.site + "/callback"
	return app.Request(params...)
}

// begin sends a tab to log in at a client.
func (s *fixture) begin(b *tab, clientID string, params ...string) *login {
	b.t.Helper()
	l := &login{tab: b, fixture: s, request: s.request(b.t, clientID, params...)}
	b.open(l.request.URL())
	return l
}

// beginWith is begin with one method.
func (s *fixture) beginWith(b *tab, method string, params ...string) *login {
	b.t.Helper()
	return s.begin(b, shop, append(params, "acr_values", "method:"+method)...)
}

// in returns the same login, seen from another tab.
func (l *login) in(b *tab) *login { return &login{tab: b, fixture: l.fixture, request: l.request} }

// arrival waits until the browser is at the application, and returns the authorization response.
func (l *login) arrival() *harness.Page {
	l.t.Helper()
	response, err := url.ParseQuery(l.text("p#response"))
	assert.Check(l.t, err)
	return &harness.Page{Response: response}
}

// succeeds waits until the application has a code, and verifies the ID token that it gives.
func (l *login) succeeds(amr string) *harness.Tokens {
	l.t.Helper()
	tokens := l.request.Finish(l.t, l.arrival())
	if got := fmt.Sprint(tokens.Claims["amr"]); got != "["+amr+"]" {
		l.t.Errorf("amr is %s, want [%s]", got, amr)
	}
	return tokens
}

// isDenied waits until the application has access_denied, with its state.
func (l *login) isDenied() {
	l.t.Helper()
	if answer := l.request.AuthResponse(l.t, l.arrival()); answer.Get("error") != "access_denied" || answer.Has("code") {
		l.t.Errorf("the application got %v, want access_denied", answer)
	}
}

// scan reads the QR code off the screen, as a camera would.
func (b *tab) scan() (text string) {
	b.t.Helper()
	harness.Eventually(b.t, "a QR code that can be read", func() bool {
		// A page that reloads meanwhile may never answer.
		shot, err := try(b.see("#qr"), 10*time.Second, chromedp.CaptureScreenshot())
		if err == nil {
			text, err = readQR(shot)
		}
		if err != nil {
			b.t.Logf("scanning: %v", err)
		}
		return err == nil
	})
	return text
}

// readQR decodes a PNG, and rotates it if that fails. The decoder misses about one valid code in 300,
// and waiting for the next would not help with Freja's, which never changes.
func readQR(file []byte) (string, error) {
	picture, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		return "", err
	}
	bitmap, err := gozxing.NewBinaryBitmapFromImage(picture)
	for turns := 0; err == nil; turns++ {
		result, missed := qrcode.NewQRCodeReader().Decode(bitmap, map[gozxing.DecodeHintType]any{gozxing.DecodeHintType_TRY_HARDER: true})
		if missed == nil {
			return result.GetText(), nil
		}
		if turns == 3 {
			return "", missed
		}
		bitmap, err = bitmap.RotateCounterClockwise()
	}
	return "", err
}

// inApp does something in the eID's app, to the order that the page shows as a QR code or a link, or has pushed.
// It tries again as a person would, since on a busy machine a code can be too old when it gets there.
func (l *login) inApp(do control.Verb) (order control.Order) {
	l.t.Helper()
	harness.Eventually(l.t, "the app to take the order", func() bool {
		action := control.Action{Do: do}
		switch l.attribute("[data-page=wait]", "data-mode") {
		case "qr":
			action.QR = l.scan()
		case "app":
			action.Link = l.attribute("#app-link", "href")
		default:
			action.Newest = true
		}
		var err error
		order, err = l.fixture.Sim.Control.Act(l.t.Context(), action)
		if err != nil {
			l.t.Log(err)
		}
		return err == nil
	})
	return order
}

// approve answers the order in the app, and returns the login for what follows.
func (l *login) approve() *login {
	l.t.Helper()
	l.inApp(control.Approve)
	return l
}

// approveAtVendor logs in on a simulator's own page.
func (l *login) approveAtVendor() *login {
	l.t.Helper()
	l.follow("#approve")
	if l.device.noScript && l.shows("form#response") {
		l.follow("#continue")
	}
	return l
}

func (s *fixture) act(t *testing.T, action control.Action) {
	t.Helper()
	_, err := s.Sim.Control.Act(t.Context(), action)
	assert.Check(t, err)
}

// orders lists the logins at the simulators, newest first.
func (s *fixture) orders(t *testing.T) []control.Order {
	t.Helper()
	orders, err := s.Sim.Control.Orders(t.Context(), "")
	assert.Check(t, err)
	return orders
}

// run is t.Run after a reset of the simulators, so that an order left pending by one subtest does not block the next.
func (s *fixture) run(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) {
		assert.Check(t, s.Sim.Control.Reset(t.Context()))
		test(t)
	})
}
