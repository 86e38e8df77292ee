package web

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// texts holds the texts of one language, by key. A key of the form KEY@BRAND
// holds the text that replaces KEY on pages about that brand of eID.
type texts map[string]string

// The placeholders that a text may hold.
const (
	clientPlaceholder = "{client}"
	eidPlaceholder    = "{eid}"
	appPlaceholder    = "{app}"
	agePlaceholder    = "{age}"
)

var placeholderPattern = regexp.MustCompile(`\{[^{}]*\}`)

// find returns the brand's own text for key if there is one, and otherwise the closest fallback.
func (t texts) find(key string, brand upstream.Brand) (string, bool) {
	if text, ok := t[key+"@"+string(brand)]; ok {
		return text, true
	}
	// Organisation ID is used through the Freja app, so it falls back to Freja's texts.
	if brand == upstream.FrejaOrgID {
		return t.find(key, upstream.Freja)
	}
	// The first release had no brand for these two, so operators may have written their texts under @other.
	if brand == upstream.MitID || brand == upstream.FTN {
		return t.find(key, upstream.OtherBrand)
	}
	text, ok := t[key]
	return text, ok
}

// loadTexts returns the texts of each language, with the operator's texts replacing the built-in ones.
func loadTexts(dir string) (map[string]texts, error) {
	builtIn, err := readBuiltInFiles(localesFolder)
	if err != nil {
		return nil, err
	}
	overrides, err := readOperatorFiles(dir, localesFolder, slices.Sorted(maps.Keys(builtIn)))
	if err != nil {
		return nil, err
	}
	all := map[string]texts{}
	var errs []error
	for _, language := range Languages() {
		name := language + ".yaml"
		base, err := parseTexts(name, string(builtIn[name]), nil)
		if err != nil {
			return nil, err
		}
		changes, err := parseTexts(filepath.Join(dir, localesFolder, name), overrides[name], base)
		errs = append(errs, err)
		base.dropVariantsHiding(changes)
		base.inheritPushTexts(changes)
		maps.Copy(base, changes)
		all[language] = base
	}
	return all, errors.Join(errs...)
}

// dropVariantsHiding removes the built-in KEY@BRAND texts that would hide one of the operator's changes after an upgrade.
//
// The first release had no @mitid texts and no reason.level_too_low.body@norbankid, so people with those
// eIDs saw the operator's more general text. They should go on seeing it.
func (t texts) dropVariantsHiding(changes texts) {
	for key := range changes {
		plain := strings.TrimSuffix(key, "@"+string(upstream.OtherBrand))
		delete(t, plain+"@"+string(upstream.MitID))
		if key == "reason.level_too_low.body" {
			delete(t, key+"@"+string(upstream.NorwegianBankID))
		}
	}
}

// inheritPushTexts makes an operator's stage.waiting.push serve for stage.waiting.push.untyped too, as it did before
// that had a key of its own.
func (t texts) inheritPushTexts(changes texts) {
	for key, text := range changes {
		plain, _, _ := strings.Cut(key, "@")
		if strings.TrimPrefix(plain, signingPrefix) == "stage.waiting.push" {
			t[strings.Replace(key, plain, plain+".untyped", 1)] = text
		}
	}
}

// parseTexts reads a file of texts. If known is set, each key must be one of its keys.
func parseTexts(path, source string, known texts) (texts, error) {
	section, err := settings.Parse(path, source, func(string) (string, bool) { return "", false })
	if err != nil {
		return nil, err
	}
	parsed := texts{}
	for _, key := range section.Keys() {
		if known != nil {
			known.checkKey(section, key)
		}
		parsed[key] = section.String(key, "")
		placeholders := []string{clientPlaceholder, eidPlaceholder, appPlaceholder, agePlaceholder}
		for _, placeholder := range placeholderPattern.FindAllString(parsed[key], -1) {
			if !slices.Contains(placeholders, placeholder) {
				section.Problem(key, "%s is not a placeholder; %s", placeholder, settings.Suggest(placeholder, placeholders))
			}
		}
	}
	return parsed, section.Err()
}

// checkKey records a problem if an operator's key is not one of t's, or names an unknown brand.
func (t texts) checkKey(section *settings.Section, key string) {
	plain, brand, branded := strings.Cut(key, "@")
	if _, ok := t[plain]; !ok {
		advice := settings.Suggest(plain, slices.Sorted(maps.Keys(t)))
		// Suggest asks "did you mean ...?" if a key is similar. Otherwise it lists every key, which is too long here.
		if !strings.HasSuffix(advice, "?") {
			advice = "use a key from the built-in locales/en.yaml"
		}
		section.Problem(key, "unknown text; %s", advice)
	}
	if branded && !slices.Contains(brands(), brand) {
		section.Problem(key, "unknown eID after @; %s", settings.Suggest(brand, brands()))
	}
}

func brands() (names []string) {
	for _, brand := range upstream.Brands() {
		names = append(names, string(brand))
	}
	return names
}

// A localizer looks up the texts for one page: in the person's language, and for their eID.
type localizer struct {
	texts  texts
	client string
	method Method
	ages   []int
	// signing says that the person is asked to sign. A text under signingPrefix + KEY then replaces the one under KEY.
	signing bool
}

const signingPrefix = "sign."

// T returns a text with its placeholders filled in. The parts of the key are joined by dots.
func (l localizer) T(parts ...string) (string, error) {
	key := strings.Join(parts, ".")
	text, ok := l.texts.find(key, l.method.Brand)
	if l.signing {
		if signingText, found := l.texts.find(signingPrefix+key, l.method.Brand); found {
			text = signingText
		}
	}
	if !ok {
		return "", fmt.Errorf("there is no text %q", key)
	}
	if !strings.Contains(text, "{") {
		return text, nil
	}
	// Replace in a single pass, so that a client's name that looks like a placeholder is left as it is.
	return placeholderPattern.ReplaceAllStringFunc(text, l.placeholderValue), nil
}

// placeholderValue returns the text that replaces a placeholder such as {client}.
func (l localizer) placeholderValue(placeholder string) string {
	if placeholder == clientPlaceholder && l.client != "" {
		return l.client
	}
	if placeholder == agePlaceholder {
		return l.listAges()
	}
	// For these brands, the operator's label for the method is a better name than the built-in one.
	namedByLabel := l.method.Brand == upstream.OtherBrand || l.method.Brand == upstream.MitID
	if placeholder == eidPlaceholder && namedByLabel && l.method.Label != "" {
		return l.method.Label
	}
	key := "name." + strings.Trim(placeholder, "{}")
	text, _ := l.texts.find(key, l.method.Brand)
	return text
}

// listAges writes the age limits as in "15, 18 and 65".
func (l localizer) listAges() string {
	var list strings.Builder
	for i, age := range l.ages {
		switch i {
		case 0:
		case len(l.ages) - 1:
			list.WriteString(" " + l.texts["transient.and"] + " ")
		default:
			list.WriteString(", ")
		}
		list.WriteString(strconv.Itoa(age))
	}
	return list.String()
}
