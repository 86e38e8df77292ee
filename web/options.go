package web

import (
	"net/url"
	"slices"
	"strings"

	"portvakt/internal/logo"
	"portvakt/internal/settings"
)

// Options is how the pages look, and where they live. The zero value works.
type Options struct {
	// Base is the issuer's path: "" or such as "/id".
	Base string
	// Name is the operator's, shown at the top of each page.
	Name string
	// Logo is the path of an image file.
	Logo string
	// Wordmark says that the logo spells the name, which is then not printed beside it.
	Wordmark bool
	// Colour is written #rrggbb.
	Colour string
	// Dir holds the operator's own templates/, locales/ and static/.
	Dir string
	// HelpURL, PrivacyURL and AccessibilityURL are linked from every page. {language} in one is the page's.
	HelpURL, PrivacyURL, AccessibilityURL string
	// Languages, if set, are the only ones that are offered.
	Languages []string
	// RememberMethod says that a browser is to be told which method it used last.
	RememberMethod bool
	// PhoneURL is the simulated phone, which the demo leads a newcomer to.
	PhoneURL string
}

// ReadOptions reads the pages: section, and records its faults there.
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
		if picture, err = readLogo(options.Logo); err != nil {
			section.Problem("logo", "%v", err)
		}
	}
	if options.Wordmark = section.Bool("wordmark", logo.IsWide(picture)); options.Wordmark && options.Logo == "" {
		section.Problem("wordmark", "there is no logo to spell the name; set logo, or remove this")
	}
	if section.Has("colour") {
		// Without quotes the # starts a comment. Strings leaves that to the advice below.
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

// readLink reads a web address, or one with any of the other schemes.
func readLink(section *settings.Section, key string, schemes ...string) string {
	address := section.String(key, "")
	u, err := url.Parse(strings.ReplaceAll(address, languageMark, defaultLanguage))
	switch {
	case address == "":
	case err == nil && u.Opaque != "" && slices.Contains(schemes, u.Scheme):
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		section.Problem(key, "is not a link; write it in full, beginning with %s:", strings.Join(append([]string{"https"}, schemes...), ": or "))
	case placeholder.MatchString(strings.ReplaceAll(address, languageMark, "")):
		section.Problem(key, "the only placeholder in a link is %s", languageMark)
	}
	return address
}
