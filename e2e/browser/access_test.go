package browser

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

func axeSource(t *testing.T) string {
	t.Helper()
	source, err := os.ReadFile("npm/node_modules/axe-core/axe.min.js")
	if err != nil {
		testenv.Missing(t, "axe-core", "npm ci --prefix e2e/browser/npm")
	}
	return string(source)
}

// violations runs axe-core's rules for WCAG 2.2 AA and its best practices.
func (b *tab) violations(axe string) []string {
	b.t.Helper()
	if !eval[bool](b, `"axe" in window`) {
		run(b, chromedp.Evaluate[chromedp.Void](axe+";0"))
	}
	return eval[[]string](b, `axe.run({preload: false, resultTypes: ["violations"], rules: {"target-size": {enabled: true}}})
		.then((r) => r.violations.flatMap((v) => v.nodes.map((n) => v.id + " at " + n.target + ": " + n.failureSummary)))`)
}

// inspect checks the page with axe-core, light on a desktop and dark at 320 px, and sees that it fits in both.
func (b *tab) inspect(axe, name string) {
	b.t.Helper()
	for _, look := range []struct {
		scheme        string
		width, height int64
	}{{"dark", 320, 568}, {"light", b.device.width, b.device.height}} {
		b.resize(look.width, look.height)
		call(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.scheme}}})
		b.until("innerWidth === %s && matchMedia(%s).matches", look.width, "(prefers-color-scheme: "+look.scheme+")")
		where := fmt.Sprintf("%s-%s-%d", name, look.scheme, look.width)
		for _, violation := range b.violations(axe) {
			b.t.Errorf("%s: %s", where, violation)
		}
		if b.scrollsSideways() {
			b.t.Errorf("%s scrolls sideways", where)
		}
		if dir := os.Getenv("OP_TEST_SCREENSHOTS"); dir != "" {
			assert.Check(b.t, os.MkdirAll(dir, 0o750))
			assert.Check(b.t, os.WriteFile(filepath.Join(dir, where+".png"), run(b, chromedp.FullScreenshot(100)), 0o600))
		}
	}
}

func (b *tab) scrollsSideways() bool {
	return eval[bool](b, "document.documentElement.scrollWidth > document.documentElement.clientWidth")
}

func TestPagesOfALoginAreAccessible(t *testing.T) {
	axe := axeSource(t)
	s := newFixture(t, harness.Options{})
	l := s.begin(newBrowser(t, desktop), bank)
	address, _, _ := strings.Cut(l.address(), "?")
	l.see("[data-page=choose]").inspect(axe, "choose")
	l.follow("[data-method=bankid]").see("#qr").inspect(axe, "qr")
	l.click("#enlarge")
	l.see("#shrink").inspect(axe, "qr-enlarged")
	l.click("#shrink")
	l.follow("#switch-device").see("#app-link").inspect(axe, "app")
	order := l.inApp(control.Open)
	l.see("[data-stage=approving]").inspect(axe, "approving")
	s.act(t, control.Action{Do: control.Fail, ID: order.ID, ErrorCode: "idp:sbid:cert-error"})
	l.see("[data-reason=blocked]").inspect(axe, "failure")

	l.follow("#choose").follow("[data-method=eapi-telia]").see("form#login").inspect(axe, "simulator-eapi")
	l.open(address).see("[data-page=away]").inspect(axe, "away")
	l.follow("#choose").follow("[data-method=freja-email]").see("#identifier").inspect(axe, "identify")
	l.fill("#identifier", "ett@").follow("#submit-identifier").see("#fault").inspect(axe, "identify-fault")
	l.fill("#identifier", "ett@example.se").follow("#submit-identifier").see("[data-mode=push]").inspect(axe, "push")
	l.approve().succeeds("freja")
	l.open(address).see("[data-notice=finished]").inspect(axe, "finished")
}

func TestOtherPagesAreAccessible(t *testing.T) {
	axe := axeSource(t)
	s := newFixture(t, harness.Options{})
	b := newBrowser(t, desktop)
	b.open(s.Issuer+"/logout?client_id="+bank).see("[data-page=logout]").inspect(axe, "logout")
	b.follow("#logout").see("[data-notice=logged_out]").inspect(axe, "logged-out")
	s.begin(b, bank, "redirect_uri", s.site+"/elsewhere").see("[data-notice=bad_redirect]").inspect(axe, "bad-redirect")

	text := "Approve the order <b>" + strings.Repeat("1234567890", 6) + "</b>\nof 249 kr."
	message := []string{"https://id.oidc.se/param/userMessage", `{"message": "` + base64.StdEncoding.EncodeToString([]byte(text)) + `"}`}
	if got := s.beginWith(b, "bankid-redirect", message...).text("#message"); got != text {
		t.Errorf("the client's message is shown as %q", got)
	}
	b.inspect(axe, "confirm")
	b.follow("[data-method]").see("form#login").inspect(axe, "simulator-signicat")
	s.beginWith(b, "freja", message...).see("#qr").inspect(axe, "qr-message")

	// The page that posts onward stays only if its script does not come.
	b.allowError("onward.js")
	call(b, network.SetBlockedURLs, network.SetBlockedURLsParams{URLPatterns: []*network.BlockPattern{{URLPattern: s.Issuer + "/static/*onward.js*", Block: true}}})
	s.beginWith(b, "eapi-post").see("[data-page=post]").inspect(axe, "post")

	b.until(`!document.documentElement.removeAttribute("lang")`)
	if found := b.violations(axe); len(found) != 1 || !strings.HasPrefix(found[0], "html-has-lang") {
		t.Errorf("on a page without a language, axe-core found %q", found)
	}
}

func TestARefusedStartIsAccessibleAndPostsItsErrorBack(t *testing.T) {
	s := newFixture(t, harness.Options{Settings: "rate_limit: 1"})
	b := newBrowser(t, desktop)
	s.begin(b, bank).see("[data-page=choose]")
	l := s.begin(b, bank, "response_mode", "form_post")
	b.see("[data-notice=too_many]").inspect(axeSource(t), "too-many")
	b.follow("#home").see("p#response[data-method=POST]")
	if got := l.request.AuthResponse(t, l.arrival()).Get("error"); got != "temporarily_unavailable" {
		t.Errorf("the application got the error %q", got)
	}
}

// tabTo presses Tab until the focus is on selector. Each stop on the way must show that it has the focus.
func (b *tab) tabTo(selector string) {
	b.t.Helper()
	b.see(selector)
	for range 12 {
		if eval[bool](b, script("document.activeElement.matches(%s)", selector)) {
			return
		}
		b.press(kb.Tab)
		b.until(`document.activeElement === document.body || getComputedStyle(document.activeElement).outlineStyle === "solid"`)
	}
	b.t.Fatalf("Tab never reaches %s", selector)
}

func (b *tab) enterOn(selector string) {
	b.t.Helper()
	b.tabTo(selector)
	b.navigating(func() { b.press(kb.Enter) })
}

func TestTheKeyboardIsEnough(t *testing.T) {
	s := newFixture(t, harness.Options{})
	l := s.begin(newBrowser(t, desktop), bank)
	l.enterOn("[data-method=bankid]")
	l.tabTo("#enlarge")
	l.press(kb.Enter)
	l.see(".enlarged #shrink:focus").press(kb.Escape)
	l.see("#enlarge:focus").polls(2)
	l.see("#enlarge:focus").tabTo("#extend")
	l.press(kb.Enter)
	l.see("#extended:not(:empty)").polls(1)
	l.see("#extend:focus")
	l.enterOn("#switch-device")
	l.tabTo("#app-link")
	l.enterOn("#choose")
	l.enterOn("[data-method=freja-email]")
	l.tabTo("#identifier")
	l.navigating(func() { l.press("ett" + kb.Enter) }).see("#identifier:focus[aria-invalid][value=ett]")
	l.navigating(func() { l.press(kb.End + "@example.se" + kb.Enter) })
	l.approve().succeeds("freja")
}

func TestTheQRCodeCanBeEnlargedAndItsTimeExtended(t *testing.T) {
	// The warning comes 40 seconds before the end.
	s := newFixture(t, harness.Options{Settings: "lifetimes: {login: 45s}"})
	l := s.beginWith(newBrowser(t, desktop), "bankid")
	firstDeadline := time.Now().Add(45 * time.Second)
	width := func() float64 { return eval[float64](l.tab, visible("#qr")+"?.getBoundingClientRect().width") }
	usual := width()
	l.click("#enlarge")
	l.see("#shrink")
	for _, size := range [][2]int64{{320, 568}, {568, 320}, {desktop.width, desktop.height}} {
		l.resize(size[0], size[1])
		l.until(`((box) => innerWidth === %s && box.top >= 0 && box.left >= 0 && box.bottom <= innerHeight && box.right <= innerWidth)(`+
			visible("#qr")+".getBoundingClientRect())", size[0])
	}
	if large := width(); large < 2*usual {
		t.Errorf("the code grew from %v px to %v", usual, large)
	}

	l.see("#warning[role=alert]:not(:empty)")
	harness.Eventually(t, "some time to have gone", func() bool { return time.Until(firstDeadline) < 40*time.Second })
	l.click("#extend")
	l.see("#extended:not(:empty)").see(".enlarged #qr")
	// A countdown that lags seems to end later than it does, so the server is asked.
	harness.Eventually(t, "a later deadline", func() bool {
		asked := time.Now()
		shown := eval[string](l.tab, `fetch(location.pathname + "/status").then((r) => r.json()).then((s) => s.timeLeft)`)
		left, err := time.ParseDuration(strings.Replace(shown, ":", "m", 1) + "s")
		assert.Check(t, err)
		return asked.Add(left).After(firstDeadline)
	})
	l.approve().succeeds("bankid-otherunit")
}

func TestPagesSpeakThePersonsLanguage(t *testing.T) {
	s := newFixture(t, harness.Options{})
	for _, c := range []struct {
		browser, uiLocales, lang string
		// texts are the first heading, a word of the polled status, and the heading of a failure.
		texts []string
	}{
		{"sv-SE,en", "", "sv", []string{"Välj hur du vill logga in", "säkerhetskod", "Tiden tog slut"}},
		{"sv-SE", "de no", "nb", []string{"Velg hvordan du vil logge inn", "sikkerhetskode", "Tiden er ute"}},
		{"da-DK", "", "da", []string{"Vælg, hvordan du vil logge ind", "sikkerhedskode", "Tiden er udløbet"}},
		{"fi", "", "fi", []string{"Valitse kirjautumistapa", "turvakoodilla", "Aika loppui"}},
		{"de", "", "en", []string{"Choose how to log in", "security code", "Time ran out"}},
	} {
		s.run(t, c.lang, func(t *testing.T) {
			narrow := device{userAgent: androidChrome, width: 320, height: 568, touch: true, languages: c.browser}
			l := s.begin(newBrowser(t, narrow), bank, "ui_locales", c.uiLocales)
			var seen []string
			read := func(selector string) {
				seen = append(seen, l.text(selector))
				if l.attribute("html", "lang") != c.lang || l.scrollsSideways() {
					t.Errorf("%q is not marked as %s, or does not fit", seen[len(seen)-1], c.lang)
				}
			}
			read("h1")
			l.follow("[data-method=bankid]")
			order := l.inApp(control.Open)
			read("[data-stage=approving] #status")
			s.act(t, control.Action{Do: control.Expire, ID: order.ID})
			read("[data-page=failure] h1")
			if !slices.EqualFunc(seen, c.texts, strings.Contains) {
				t.Errorf("the pages said %q, want %q", seen, c.texts)
			}
		})
	}
}
