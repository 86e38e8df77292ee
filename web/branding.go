package web

import (
	"cmp"
	"encoding/base64"
	"html/template"

	"portvakt/internal/logo"
)

const (
	iconFile = "icon.svg"
	// brandingLogo is the name under which templates ask for a Branding's logo. No file in static can have it, since
	// it has no extension.
	brandingLogo = "branding-logo"
)

// A Branding is the name, logo, colour and links that a page shows in place of the operator's.
// A field that is empty gets the built-in default, and never the operator's value.
type Branding struct {
	Name string
	// Logo is a data: URL.
	Logo string
	// Wordmark says whether the logo contains the name. If it is nil, the logo's shape decides.
	Wordmark *bool
	// Colour is written #rrggbb.
	Colour                                string
	HelpURL, PrivacyURL, AccessibilityURL string
}

// branding returns the name and the links that the page shows: those of its Frame, or else the operator's.
func (v *view) branding() Branding {
	if v.Branding != nil {
		return *v.Branding
	}
	o := v.site.options
	return Branding{Name: o.Name, HelpURL: o.HelpURL, PrivacyURL: o.PrivacyURL, AccessibilityURL: o.AccessibilityURL}
}

// colour returns the colour that replaces the one in the style sheet, or "".
func (v *view) colour() string {
	if v.Branding == nil {
		return v.ClientColour
	}
	return cmp.Or(v.ClientColour, v.Branding.Colour, defaultColour)
}

func (b *Branding) isWordmark() bool {
	if b.Wordmark != nil {
		return *b.Wordmark
	}
	return logo.Inline(b.Logo).IsWide()
}

// icon returns the tab's icon. That is the logo, unless it is a wordmark, which cannot be read at that size.
// The built-in icon is then given inline, because the operator may have replaced the one in static.
func (b *Branding) icon() (template.URL, error) {
	if b.Logo != "" && !b.isWordmark() {
		return inlineImageURL(b.Logo), nil
	}
	icon, err := embedded.ReadFile(staticFolder + "/" + iconFile)
	return inlineImageURL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(icon)), err
}
