package settings

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// LanguagePlaceholder stands for the page's language in a link that the pages show.
const LanguagePlaceholder = "{language}"

var placeholder = regexp.MustCompile(`\{[^{}]*\}`)

// CheckLink accepts a link for the pages: an http or https URL, or a URL with one of extraSchemes, such as mailto.
func CheckLink(address string, extraSchemes ...string) error {
	u, err := url.Parse(strings.ReplaceAll(address, LanguagePlaceholder, "en"))
	if err == nil && u.Opaque != "" && slices.Contains(extraSchemes, u.Scheme) {
		return nil
	}
	isWebURL := err == nil && u.Hostname() != "" && (u.Scheme == "https" || u.Scheme == "http")
	if !isWebURL {
		schemes := append([]string{"https"}, extraSchemes...)
		return fmt.Errorf("is not a link; write it in full, beginning with %s:", strings.Join(schemes, ": or "))
	}
	if placeholder.MatchString(strings.ReplaceAll(address, LanguagePlaceholder, "")) {
		return fmt.Errorf("the only placeholder in a link is %s", LanguagePlaceholder)
	}
	return nil
}
