package browser

import (
	"encoding/base64"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func TestTheChoiceOfMethod(t *testing.T) {
	s := newFixture(t, harness.Options{})
	for _, d := range []device{desktop, noScript} {
		s.run(t, "is where Back leads, on "+d.name, func(t *testing.T) {
			l := s.begin(newBrowser(t, d), bank)
			l.follow("[data-method=bankid]").see("#qr")
			// Without script, a refresh can overtake the key.
			harness.Eventually(t, "Back to show the choice", func() bool { return l.back() && l.shows("[data-page=choose]") })
			l.follow("[data-method=freja-email]").see("#identifier").back()
			if l.follow("[data-method=freja-email]").shows("#fault") {
				t.Error("choosing the method again is taken for an empty form")
			}
			if orders := s.orders(t); len(orders) != 1 || orders[0].Pending {
				t.Errorf("the orders are %+v, want one that is cancelled", orders)
			}
		})
	}
	s.run(t, "marks the one used last", func(t *testing.T) {
		b := newBrowser(t, desktop)
		l := s.begin(b, shop)
		if l.see("[data-page=choose]").shows("#used-last") {
			t.Error("a new browser has a last method")
		}
		l.follow("[data-method=freja]")
		l.approve().succeeds("freja")
		s.begin(b, bank).see("[data-method=freja] #used-last").inspect(axeSource(t), "used-last")
	})
	s.run(t, "keeps the order when the language is switched", func(t *testing.T) {
		l := s.begin(newBrowser(t, desktop), bank, "ui_locales", "en")
		l.follow("#language-nb").see("html[lang=nb] [data-page=choose]").follow("[data-method=freja]")
		code := l.see("html[lang=nb]").scan()
		l.follow("#language-sv").polls(2)
		if !strings.Contains(l.text("#status"), "skanna QR-koden") || l.scan() != code {
			t.Errorf("the code has changed, or the page says: %s", l.text("#status"))
		}
		l.approve().succeeds("freja")
	})
	s.run(t, "is not reached without cookies, and the page says why", func(t *testing.T) {
		b := newBrowser(t, desktop)
		address := s.begin(b, bank).address()
		newBrowser(t, desktop).open(address).see("[data-notice=other_browser]")
		// A Browser with no jar is one that blocks cookies.
		blocking := harness.NewBrowser(t)
		blocking.Client.Jar = nil
		blocking.Get(s.request(t, bank).URL()).Expect("notice/no_cookies")
	})
}

func TestLogosColourAndLinksAreShown(t *testing.T) {
	const picture = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 120 40"><rect width="120" height="40" fill="#7a1f5c"/></svg>`
	settings := "pages: {name: Example Bank, logo: logo.svg, help_url: 'https://example.se/help', remember_method: false}"
	s := newFixture(t, harness.Options{Settings: settings}, func(s *fixture) {
		assert.Check(t, os.WriteFile(filepath.Join(s.Dir, "logo.svg"), []byte(picture), 0o600))
		s.Methods += "  marked: {upstream: freja, logo: logo.svg}\n"
	})
	shown := s.Op("clients", "add", "branded", "--redirect-uri", s.site+"/callback", "--method", "marked,bankid",
		"--token-endpoint-auth-method", "none", "--logo", "logo.svg", "--colour", "#7a1f5c")
	if !strings.Contains(shown, "image/svg+xml") || strings.Contains(shown, "base64") {
		t.Errorf("op clients add printed: %s", shown)
	}
	b := newBrowser(t, laptop)
	call(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "light"}}})
	text := base64.StdEncoding.EncodeToString([]byte("# Order\nPay **249 kr** under [the terms](https://example.se/terms)."))
	harness.Eventually(t, "the replica to know the client", func() bool {
		message := `{"message": "` + text + `", "mime_type": "text/markdown"}`
		return s.begin(b, "branded", "https://id.oidc.se/param/userMessage", message).shows("[data-page=choose]")
	})
	b.until(`document.images.length === 3 && [...document.images].every((image) => image.naturalWidth > 0)`)
	b.until(`getComputedStyle(document.getElementById("cancel")).color === "rgb(122, 31, 92)"`)
	if b.see("#link-help").see("#message strong").shows("#operator, #message a") {
		t.Errorf("the name stands beside its wordmark, or the message has a link: %s", b.text("body"))
	}
	b.inspect(axeSource(t), "branded-choose")
	b.follow("[data-method=marked]").see(".marks img + img").inspect(axeSource(t), "branded-qr")

	s.begin(b, bank).follow("[data-method=eapi-telia]").follow("#approve").see("p#response")
	if s.begin(b, shop).see("[data-page=choose]").shows("#used-last") {
		t.Error("the method is remembered, although remember_method is false")
	}
}

// BankID's 30 seconds have to pass for real, so the cases share them.
func TestAnAppLinkAlwaysHasTimeLeft(t *testing.T) {
	s := newFixture(t, harness.Options{})
	begin := func() (l *login, link string) {
		l = s.beginWith(newBrowser(t, android), "bankid")
		// There is no app here to open.
		l.until(`!addEventListener("click", (event) => event.preventDefault())`)
		l.until(`!new MutationObserver(() => window.renewedAt ??= performance.now())
			.observe(document.getElementById("app-link"), {attributeFilter: ["href"]})`)
		return l, l.attribute("#app-link", "href")
	}
	const usable = "#app-link:not([aria-disabled=true])"
	hasNewLink := func(l *login, old string) { l.until(`document.querySelector(%s).href !== %s`, usable, old) }
	idle, idleLink := begin()
	early, earlyLink := begin()
	early.click(usable)
	slowApp, slowLink := begin()
	noApp, noAppLink := begin()
	// A link is offered for 18 seconds.
	for _, late := range []*login{slowApp, noApp} {
		late.until("performance.now() > 14000")
		late.click(usable)
	}

	// An app that is slow to start finds its order, although the page no longer offers that link.
	slowApp.until(`document.getElementById("link-note").innerText.includes("did not open")`)
	slowApp.polls(1)
	s.act(t, control.Action{Do: control.Approve, Link: slowLink})

	noApp.see("#link-note:not(:empty)").click(usable)
	hasNewLink(noApp, noAppLink)
	hasNewLink(early, earlyLink)
	hasNewLink(idle, idleLink)
	for _, l := range []*login{noApp, early} {
		if age := eval[float64](l.tab, "window.renewedAt"); age > 28000 {
			t.Errorf("the new link came after %.0f ms, so only as the order expired", age)
		}
	}
	noApp.until(`document.getElementById("link-note").innerText.includes("is ready")`)
	noApp.inspect(axeSource(t), "app-link-renewed")
	slowApp.succeeds("bankid")
	noApp.approve().succeeds("bankid")
}
