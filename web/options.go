package web

import (
	"strings"

	"portvakt/internal/logo"
	"portvakt/internal/settings"
)

// Options sets how the pages look and where they are served. The zero value is valid.
type Options struct {
	// Base is the issuer's path: "" or such as "/id".
	Base string
	// Name is the operator's name, shown at the top of each page.
	Name string
	// Logo is the path of an image file.
	Logo string
	// Wordmark says that the logo contains the name, which is then not printed beside it.
	Wordmark bool
	// Colour is the accent colour, written #rrggbb.
	Colour string
	// Dir holds the operator's own templates/, locales/ and static/.
	Dir string
	// HelpURL, PrivacyURL and AccessibilityURL are linked from every page.
	// {language} in a URL is replaced by the page's language.
	HelpURL, PrivacyURL, AccessibilityURL string
	// Languages, if set, are the only languages that are offered.
	Languages []string
	// RememberMethod says that the list of methods marks the one that the browser used last.
	RememberMethod bool
	// PhoneURL is the address of the simulated phone, which the waiting page links to in the demo.
	PhoneURL string
}

// ReadOptions reads the pages: section of the configuration. It records any problems in section.
func ReadOptions(section *settings.Section) Options {
	options := Options{
		Name: section.String("name", ""),
		Logo: section.Path("logo"),
		Dir:  section.Path("dir"),

		HelpURL:          readLink(section, "help_url", "mailto", "tel"),
		PrivacyURL:       readLink(section, "privacy_url"),
		AccessibilityURL: readLink(section, "accessibility_url"),
		Languages:        section.Enums("languages", Languages()...),
		RememberMethod:   section.Bool("remember_method", true),
	}
	var picture []byte
	if options.Logo != "" {
		var err error
		picture, err = readLogo(options.Logo)
		if err != nil {
			section.Problem("logo", "%v", err)
		}
	}
	options.Wordmark = section.Bool("wordmark", logo.IsWide(picture))
	if options.Wordmark && options.Logo == "" {
		section.Problem("wordmark", "there is no logo to spell the name; set logo, or remove this")
	}
	if section.Has("colour") {
		// Without quotes, the # starts a YAML comment and the value is empty. Strings accepts that,
		// so the operator gets the message from parseColour, which says to add quotes.
		options.Colour = strings.Join(section.Strings("colour"), "")
		if _, err := parseColour(options.Colour); err != nil {
			section.Problem("colour", "%v", err)
		}
	}
	if options.Dir != "" {
		if _, err := New(Options{Dir: options.Dir}); err != nil {
			section.Problem("dir", "%v", err)
		}
	}
	return options
}

// readLink reads a setting that is an http or https URL, or a URL with one of extraSchemes, such as mailto.
func readLink(section *settings.Section, key string, extraSchemes ...string) string {
	address := section.String(key, "")
	if address == "" {
		return ""
	}
	if err := settings.CheckLink(address, extraSchemes...); err != nil {
		section.Problem(key, "%v", err)
	}
	return address
}
