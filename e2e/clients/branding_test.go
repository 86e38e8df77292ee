package clients

import (
	"encoding/hex"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const townLogo = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><circle cx="16" cy="16" r="14" fill="#7a1f5c"/></svg>`

func writeFiles(t *testing.T, dir string, files map[string]string) {
	t.Helper()
	for name, content := range files {
		path := filepath.Join(dir, name)
		assert.Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		assert.Check(t, os.WriteFile(path, []byte(content), 0o600))
	}
}

// wantOnlyTown checks that a page has the town's name, logo, colour and link, and nothing of the operator's.
func wantOnlyTown(t *testing.T, page *harness.Page, kind string) *harness.Page {
	t.Helper()
	page.Expect(kind)
	attribute := func(selector, name string) string { return page.Find(selector).AttrOr(name, "") }
	assert.Same(t, kind+": the name", page.Find("#operator").Text(), "Norrby <kommun>")
	assert.Same(t, kind+": the title", strings.HasSuffix(page.Find("title").Text(), " – Norrby <kommun>"), true)
	assert.Same(t, kind+": the logo", attribute("#logo", "src"), svgURL(townLogo))
	assert.Same(t, kind+": the tab's icon", attribute("link[rel=icon]", "href"), svgURL(townLogo))
	assert.Same(t, kind+": the colour", strings.HasSuffix(attribute("link[rel=stylesheet]", "href"), "?colour=7a1f5c"), true)
	assert.Same(t, kind+": the help", attribute("#link-help", "href"), "https://norrby.example.se/en/help")
	assert.Same(t, kind+": the operator shows", strings.Contains(strings.ToLower(page.Body), "acme"), false)
	return page
}

func TestALoginShowsOnlyItsCustomer(t *testing.T) {
	t.Parallel()
	const (
		name, colour, help = "Norrby <kommun>", "#7a1f5c", "https://norrby.example.se/{language}/help"
		sharedLogout       = "https://app.example.se/bye"
	)
	w := harness.Prepare(t, harness.Options{
		Settings: "pages: {name: Acme, logo: acme.svg, colour: '#0b5d3b', dir: acme, " +
			"help_url: 'https://acme.example.se/', privacy_url: 'https://acme.example.se/privacy'}\n" +
			"registration: [{name: plane, token: " + planeToken + ", methods: [bankid-direct, freja-email]}]",
		Clients: harness.Client(harness.ClientID) +
			harness.Client("in-file", "methods: [bankid-direct, freja-email]", "post_logout_redirect_uris: "+sharedLogout,
				"pages: {name: "+name+", logo: town.svg, colour: '"+colour+"', help_url: '"+help+"'}") +
			harness.Client("neighbour", "pages: {name: Sörby}", "post_logout_redirect_uris: "+sharedLogout),
	})
	writeFiles(t, w.Dir, map[string]string{
		"town.svg": townLogo, "acme.svg": "<svg/>", "acme/static/icon.svg": "<svg/>",
		"acme/templates/parts.html": `{{define "footer"}}<footer>Acme AB</footer>{{end}}`,
	})
	w.Start()
	w.Op("clients", "add", "stored", "--method", "bankid-direct,freja-email", "--redirect-uri", harness.RedirectURI,
		"--pages-name", name, "--pages-logo", "town.svg", "--pages-colour", colour, "--pages-help-url", help)
	// The client is registered at another replica than the one that shows its pages.
	second := w.NewReplica()
	second.Start()
	plane := newCaller(t, w, planeToken)
	plane.url = second.URL + "/register"
	registered := plane.register(object{
		"methods": nil, "pages": object{"name": name, "logo": svgURL(townLogo), "colour": colour, "help_url": help},
	})
	harness.Eventually(t, "the client to reach the first replica", func() bool { return open(t, registered.Request()).Kind() == "choose" })

	for _, app := range []*harness.App{w.App(t, "in-file"), w.App(t, "stored"), registered} {
		browser := harness.NewBrowser(t)
		page := wantOnlyTown(t, browser.Get(app.Request("response_mode", "form_post").URL()), "choose")
		page = wantOnlyTown(t, page.Click("[data-method=freja-email]"), "identify")
		page = wantOnlyTown(t, page.Click("#choose").Click("[data-method=bankid-direct]"), "wait")
		wantOnlyTown(t, harness.NewBrowser(t).Get(page.URL.String()), "notice/other_browser")
		prefetcher := harness.NewBrowser(t)
		prefetcher.Header.Set("Sec-Purpose", "prefetch")
		wantOnlyTown(t, prefetcher.Get(page.URL.String()), "notice/preview")
		wantOnlyTown(t, prefetcher.Get(app.Request().URL()), "notice/preview")
		act(t, w, control.Action{Do: control.Decline})
		page = wantOnlyTown(t, page.Await(), "failure/cancelled")
		reference := strings.TrimPrefix(page.URL.Path, "/login/")
		state := hex.EncodeToString([]byte(reference)) + "xsegment"
		wantOnlyTown(t, prefetcher.Get(w.URL+"/upstream/broker/callback?state="+state), "notice/preview")
		wantOnlyTown(t, page.Click("#cancel"), "post")
		wantOnlyTown(t, browser.Get(w.URL+"/login/"+strings.Repeat("A", 22)+reference[22:]), "notice/expired")
		wantOnlyTown(t, browser.Get(app.Request("redirect_uri", "https://app.example.se/").URL()), "notice/bad_redirect")
		page = wantOnlyTown(t, browser.Get(w.URL+"/logout?client_id="+app.OAuth.ClientID), "logout")
		wantOnlyTown(t, page.Click("#logout"), "notice/logged_out")
	}

	ordinary := open(t, w.App(t, harness.ClientID).Request())
	assert.Same(t, "another client's name and footer", ordinary.Find("#operator, footer").Text(), "AcmeAcme AB")
	// An address that two customers share does not say whose logout it is.
	logout := harness.NewBrowser(t).Get(w.URL + "/logout?post_logout_redirect_uri=" + url.QueryEscape(sharedLogout))
	assert.Same(t, "the name at a shared logout", logout.Find("#operator").Text(), "Acme")
}
