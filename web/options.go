package web

import (
	"strings"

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
	// Colour is written #rrggbb.
	Colour string
	// Dir holds the operator's own templates/, locales/ and static/.
	Dir string
	// PhoneURL is the simulated phone, which the demo leads a newcomer to.
	PhoneURL string
}

// ReadOptions reads the pages: section, and records its faults there.
func ReadOptions(section *settings.Section) Options {
	options := Options{
		Name: section.String("name", ""),
		Logo: section.Path("logo"),
		Dir:  section.Path("dir"),
	}
	if options.Logo != "" {
		if _, err := readLogo(options.Logo); err != nil {
			section.Problem("logo", "%v", err)
		}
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
