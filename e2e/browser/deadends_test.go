package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

// The tests in this file are of pages that must not leave a person stuck, or make them start from nothing.

func TestAGuessAboutTheBrowserStopsNobody(t *testing.T) {
	s := newFixture(t, harness.Options{})
	s.run(t, "a site's service worker", func(t *testing.T) {
		l := &login{tab: newBrowser(t, android), fixture: s, request: s.request(t, shop, "acr_values", "method:freja")}
		site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			switch r.URL.Path {
			case "/worker.js":
				w.Header().Set("Content-Type", "text/javascript")
				fmt.Fprint(w, `addEventListener("fetch", (event) => event.respondWith(fetch(event.request, {cache: "no-store"})))`)
			case "/login":
				// Portvakt gets the headers that Chromium sends through the worker, as it does on the site's own origin.
				page := harness.NewBrowser(t)
				for _, name := range []string{"Sec-Fetch-Dest", "Sec-Fetch-Mode", "Accept"} {
					page.Header.Set(name, r.Header.Get(name))
				}
				fmt.Fprintf(w, `<!doctype html><p id="got">%s %s</p>`, r.Header.Get("Sec-Fetch-Mode"), page.Get(l.request.URL()).Kind())
			default:
				serveApplication(w, r)
			}
		}))
		defer site.Close()
		l.open(site.URL)
		eval[bool](l.tab, `navigator.serviceWorker.register("/worker.js").then(() => navigator.serviceWorker.ready).then(() => true)`)
		assert.Same(t, "the request's mode and its page", l.open(site.URL+"/login").text("#got"), "same-origin wait")
	})
	s.run(t, "a browser that is taken for a link preview", func(t *testing.T) {
		office := desktop
		office.userAgent += " ms-office"
		l := s.beginWith(newBrowser(t, office), "freja")
		l.see("[data-notice=preview]").inspect(axeSource(t), "preview")
		assert.Same(t, "orders", len(s.orders(t)), 0)
		l.follow("#retry")
		l.approve().succeeds("freja")
	})
}

func TestWhatWasTypedIsShownAndKept(t *testing.T) {
	s := newFixture(t, harness.Options{})
	const mistyped = "ett@exampel.se"
	field := func(l *login) string { return eval[string](l.tab, `document.getElementById("identifier")?.value`) }
	s.run(t, "through a retry", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, android), "freja-email")
		l.fill("#identifier", mistyped).follow("#submit-identifier")
		assert.Same(t, "on the waiting page", l.text("#typed"), mistyped)
		l.inspect(axeSource(t), "push-typed")
		l.follow("#retry").follow("#language-sv")
		assert.Same(t, "after starting again", field(l), mistyped)

		l.fill("#identifier", "ett@example.se").follow("#submit-identifier")
		l.inApp(control.Expire)
		assert.Same(t, "on the failure page", l.see("[data-page=failure]").text("#typed"), "ett@example.se")
		l.inspect(axeSource(t), "failure-typed")
		l.follow("#retry")
		assert.Same(t, "after a failure", field(l), "ett@example.se")
	})
	s.run(t, "through a change of language, without script", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, noScript), "freja-email")
		l.fill("#identifier", mistyped).follow("#language-fi").see("html[lang=fi]")
		assert.Same(t, "the field", field(l), mistyped)
		assert.Same(t, "orders", len(s.orders(t)), 0)
	})
	s.run(t, "but not a number that the application gave", func(t *testing.T) {
		l := s.beginWith(newBrowser(t, desktop), "bankid-phone", "claims", `{"id_token": {"nin": {"value": "199001012385"}}}`)
		if page := l.see("[data-mode=push]").text("main"); strings.Contains(page, "2385") || strings.Contains(page, "you gave") {
			t.Errorf("the page says: %s", page)
		}
	})
}

func TestNoTwoChoicesReadTheSame(t *testing.T) {
	s := newFixture(t, harness.Options{}, func(s *fixture) {
		s.Methods += "  staff: {upstream: freja, label: {sv: Personal, en: Staff}}\n" +
			"  by-phone: {upstream: freja, identify_by: phone}\n"
		s.Clients = strings.Replace(s.Clients, "methods: [eapi-post,", "methods: [staff, by-phone, eapi-post,", 1)
	})
	l := s.begin(newBrowser(t, desktop), shop)
	l.see("[data-page=choose]").inspect(axeSource(t), "choose-many")
	seen := map[string]bool{}
	for _, text := range eval[[]string](l.tab, `[...document.querySelectorAll(".method")].map((e) => e.innerText)`) {
		if seen[text] {
			t.Errorf("two choices read %q", text)
		}
		seen[text] = true
	}
	if got := l.text("[data-method=by-phone]"); !strings.HasSuffix(got, "Mobile number") {
		t.Errorf("the push to a mobile number reads %q", got)
	}
	for _, c := range [][2]string{{"sv", "Personal"}, {"fi", "Staff"}} {
		assert.Same(t, "the label in "+c[0], l.follow("#language-"+c[0]).text("[data-method=staff] strong"), c[1])
	}
}

func TestADevelopersErrorIsBehindADisclosure(t *testing.T) {
	s := newFixture(t, harness.Options{})
	b := newBrowser(t, android)
	// This is what omniauth_openid_connect sends by default.
	b.open(s.Issuer + "/logout?" + url.Values{"post_logout_redirect_uri": {s.site + "/goodbye"}}.Encode())
	if page := b.see("#logout").text("main"); strings.Contains(page, "invalid_request") {
		t.Errorf("the person is shown: %s", page)
	}
	b.click("summary")
	b.see("#detail").inspect(axeSource(t), "logout-detail")
}
