package web

import (
	"encoding/base64"
	"html"
	"strings"
	"testing"
)

func TestABrandingTakesNothingFromTheOperator(t *testing.T) {
	t.Parallel()
	site := siteFrom(t, "name: Acme\nlogo: acme.svg\ncolour: '#C00'\nhelp_url: https://acme.example.se\ndir: own", files{
		"acme.svg": `<svg viewBox="0 0 160 32"/>`, "own/static/icon.svg": "<svg/>",
	})
	page := render(t, site, FailurePage{Frame: Frame{Client: "School", Branding: &Branding{}}, Reference: "ref-1"})
	contains(t, page, "Secure login", "style.css?colour=12508f", `rel="icon" href="data:image/svg`, "need help, contact School")
	for _, unwanted := range []string{"Acme", "acme", "logo.svg", "icon.svg"} {
		if strings.Contains(page, unwanted) {
			t.Errorf("the page has %s", unwanted)
		}
	}
}

func TestABrandingsWordmarkIsNotTheTabsIcon(t *testing.T) {
	t.Parallel()
	site := newSite(t, Options{})
	wide := "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(`<svg viewBox="0 0 160 32"/>`))
	for wordmark, isWordmark := range map[*bool]bool{nil: true, new(false): false} {
		page := html.UnescapeString(render(t, site, ChoosePage{Frame: Frame{Branding: &Branding{Name: "Norrby", Logo: wide, Wordmark: wordmark}}}))
		contains(t, page, `src="`+wide+`"`)
		printed, isIcon := strings.Contains(page, ">Norrby<"), strings.Contains(page, `href="`+wide+`"`)
		if printed == isWordmark || isIcon == isWordmark {
			t.Errorf("as a wordmark: %v; the name is printed: %v, and the logo is the icon: %v", isWordmark, printed, isIcon)
		}
	}
}
