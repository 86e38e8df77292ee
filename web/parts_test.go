package web

import (
	"net/url"
	"regexp"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func siteFrom(t *testing.T, yaml string, beside files) *Site {
	t.Helper()
	options, err := readOptions(t, yaml, beside)
	assert.Check(t, err)
	return newSite(t, options)
}

func TestAWordmarkIsNotFollowedByTheName(t *testing.T) {
	t.Parallel()
	logos := files{"wide.svg": `<svg viewBox="0 0 160 32"/>`, "square.svg": `<svg viewBox="0 0 32 32"/>`}
	for yaml, wantName := range map[string]bool{
		"logo: wide.svg": false, "logo: square.svg": true,
		"logo: wide.svg\nwordmark: false": true, "logo: square.svg\nwordmark: true": false,
	} {
		page := render(t, siteFrom(t, "name: Example Bank\n"+yaml, logos), ChoosePage{})
		if printed, alt := strings.Contains(page, ">Example Bank<"), strings.Contains(page, `alt="Example Bank"`); printed != wantName || alt == printed {
			t.Errorf("with %q the name is printed: %v, and is the logo's text: %v", yaml, printed, alt)
		}
	}
}

func TestAnErrorSaysWhereHelpIs(t *testing.T) {
	t.Parallel()
	page := FailurePage{Frame: Frame{Language: "sv", Client: "Example Shop"}, Reference: "ref-1"}
	for yaml, want := range map[string]string{
		"name: Example Bank":                            "Kontakta Example Shop",
		"help_url: 'https://example.se/{language}/faq'": `href="https://example.se/sv/faq" target="_blank" rel="noopener">example.se/sv/faq<`,
		"help_url: mailto:help@example.se":              ">help@example.se<",
		"help_url: tel:020-000000":                      `href="tel:020-000000"`,
		"accessibility_url: https://example.se/a":       ">Tillgänglighetsredogörelse<",
	} {
		contains(t, render(t, siteFrom(t, yaml, nil), page), want)
	}
}

func TestEachEIDHasSymbolsOfItsOwn(t *testing.T) {
	t.Parallel()
	seen := map[string]upstream.Brand{}
	for _, brand := range constants[upstream.Brand](t, "../upstream", "Brand") {
		for _, variant := range append(constants[upstream.Variant](t, "../upstream", "Variant"), "") {
			icon, flag := iconAndFlag(Method{Brand: brand, Variant: variant})
			if other, taken := seen[icon+flag]; taken && other != brand {
				t.Errorf("%s looks like %s", brand, other)
			}
			seen[icon+flag] = brand
		}
	}
}

func TestTheDeviceIconFollowsThePlatform(t *testing.T) {
	t.Parallel()
	site := newSite(t, Options{})
	for _, platform := range []upstream.Platform{upstream.Computer, upstream.IOS} {
		for _, page := range []Page{
			WaitPage{Platform: platform},
			FailurePage{Frame: Frame{Address: address}, Platform: platform, Reason: upstream.NotStarted, CanSwitch: true},
		} {
			if computer := strings.Contains(render(t, site, page), "icon computer"); computer != (platform == upstream.Computer) {
				t.Errorf("%T on %s shows a computer: %v", page, platform, computer)
			}
		}
	}
}

func TestAClientsColourComesLast(t *testing.T) {
	t.Parallel()
	site := newSite(t, Options{Colour: "#006400"})
	path := regexp.MustCompile(`/static/\w+/style.css[^"]*`).FindString(render(t, site, ChoosePage{Frame: Frame{ClientColour: "#7a1f5c"}}))
	_, after, _ := strings.Cut(get(site, path).Body.String(), "--accent: #006400")
	contains(t, after, "--accent: #7a1f5c")
	if got := get(site, "/static/x/style.css?colour="+url.QueryEscape("red}body{x")).Body.String(); got != string(site.assets.files[styleFile]) {
		t.Errorf("what is no colour changed the style sheet's end to %s", got[len(got)-100:])
	}
}

func TestNorwegiansAreToldWhichBankIDItIs(t *testing.T) {
	t.Parallel()
	page := WaitPage{Frame: Frame{Language: "nb"}, Method: Method{Brand: upstream.BankID}, SameDevice: true}
	contains(t, render(t, newSite(t, Options{}), page), "Logg inn med svensk BankID", ">Åpne den svenske BankID-appen<")
}

// An operator may have a copy of the first release's style sheet. It sets the size of .frame, which has no effect on an inline link.
func TestTheQRCodesFrameIsABlock(t *testing.T) {
	t.Parallel()
	contains(t, render(t, newSite(t, Options{}), WaitPage{QR: "sample"}), `<div class="frame">`)
}
