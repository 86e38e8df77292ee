package clients

import (
	"strings"
	"unicode"

	"portvakt/internal/logo"
	"portvakt/internal/oauth"
	"portvakt/internal/settings"
)

// PagesPrefix begins the Key of each Field that is written under "pages".
const PagesPrefix = "pages."

const maxLink = 2000

// Pages is a client's own name, logo, colour and links. If any is set, its logins show none of the operator's.
type Pages struct {
	Name string      `json:"name,omitempty"`
	Logo logo.Inline `json:"logo,omitempty"`
	// Wordmark is nil if the logo's shape decides.
	Wordmark         *bool  `json:"wordmark,omitempty"`
	Colour           string `json:"colour,omitempty"`
	HelpURL          string `json:"help_url,omitempty"`
	PrivacyURL       string `json:"privacy_url,omitempty"`
	AccessibilityURL string `json:"accessibility_url,omitempty"`
}

func (p *Pages) fields() []Field {
	return []Field{
		{"pages.name", "pages-name", "the name at the top of its pages, in place of yours", &p.Name},
		{"pages.logo", "pages-logo", "an image file to show beside that name", &p.Logo},
		{"pages.wordmark", "pages-wordmark", "true if that logo spells the name, false if not", &p.Wordmark},
		{"pages.colour", "pages-colour", "the colour of its pages in place of yours, as #rrggbb", &p.Colour},
		{"pages.help_url", "pages-help-url", "where its users get help", &p.HelpURL},
		{"pages.privacy_url", "pages-privacy-url", "its privacy notice", &p.PrivacyURL},
		{"pages.accessibility_url", "pages-accessibility-url", "its accessibility statement", &p.AccessibilityURL},
	}
}

func (c *checker) checkPages() {
	pages := c.Pages
	c.checkName("pages.name", pages.Name)
	c.checkDirection("pages.name", pages.Name)
	c.checkColour("pages.colour", pages.Colour)
	if pages.Wordmark != nil && *pages.Wordmark && pages.Logo == "" {
		c.fault("pages.wordmark", "there is no logo to spell the name; set logo, or remove this")
	}
	c.checkLink("pages.help_url", pages.HelpURL, "mailto", "tel")
	c.checkLink("pages.privacy_url", pages.PrivacyURL)
	c.checkLink("pages.accessibility_url", pages.AccessibilityURL)
}

func (c *checker) checkName(key, name string) {
	if len(name) > maxName || !oauth.IsText(name) || strings.ContainsFunc(name, unicode.IsControl) {
		c.fault(key, "use one line of text, of at most %d bytes", maxName)
	}
}

// checkDirection refuses a name that would reverse the rest of any sentence that a page puts it in.
func (c *checker) checkDirection(key, name string) {
	for _, r := range name {
		if unicode.Is(unicode.Bidi_Control, r) {
			c.fault(key, "has the invisible character %U, which changes the direction of the text; remove it", r)
			return
		}
	}
}

func (c *checker) checkColour(key, colour string) {
	if colour != "" && !hexColour.MatchString(colour) {
		c.fault(key, `is not a colour; write it in quotes as "#rrggbb"`)
	}
}

func (c *checker) checkLink(key, address string, extraSchemes ...string) {
	if address == "" {
		return
	}
	if len(address) > maxLink {
		c.fault(key, "is too long; use a link of at most %d bytes", maxLink)
	} else if err := settings.CheckLink(address, extraSchemes...); err != nil {
		c.fault(key, "%v", err)
	}
}
