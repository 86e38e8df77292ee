package web

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// texts holds one language, by key. A key that ends in "@" and a brand is that
// brand's own wording of the key before the "@".
type texts map[string]string

// The placeholders that a text may hold.
const (
	clientMark = "{client}"
	eidMark    = "{eid}"
	appMark    = "{app}"
)

var placeholder = regexp.MustCompile(`\{[^{}]*\}`)

// find returns the wording of key that suits the brand best.
func (t texts) find(key string, brand upstream.Brand) (string, bool) {
	if text, ok := t[key+"@"+string(brand)]; ok {
		return text, true
	}
	// An Organisation ID lives in the Freja app.
	if brand == upstream.FrejaOrgID {
		return t.find(key, upstream.Freja)
	}
	// Operators have worded these two as @other, from before they had names of their own.
	if brand == upstream.MitID || brand == upstream.FTN {
		return t.find(key, upstream.OtherBrand)
	}
	text, ok := t[key]
	return text, ok
}

// loadTexts returns the texts of each language, with the operator's laid over ours.
func loadTexts(dir string) (map[string]texts, error) {
	ours, err := builtIn(localesFolder)
	if err != nil {
		return nil, err
	}
	own, err := ownTexts(dir, localesFolder, slices.Sorted(maps.Keys(ours)))
	if err != nil {
		return nil, err
	}
	all := map[string]texts{}
	var faults []error
	for _, language := range Languages() {
		name := language + ".yaml"
		base, err := parseTexts(name, string(ours[name]), nil)
		if err != nil {
			return nil, err
		}
		changes, err := parseTexts(filepath.Join(dir, localesFolder, name), own[name], base)
		faults = append(faults, err)
		base.yieldTo(changes)
		maps.Copy(base, changes)
		all[language] = base
	}
	return all, errors.Join(faults...)
}

// yieldTo drops the wordings for one eID that are newer than the first release, where they
// would hide an operator's text that people with that eID were shown until then.
func (t texts) yieldTo(changes texts) {
	for key := range changes {
		plain := strings.TrimSuffix(key, "@"+string(upstream.OtherBrand))
		delete(t, plain+"@"+string(upstream.MitID))
		if key == "reason.level_too_low.body" {
			delete(t, key+"@"+string(upstream.NorwegianBankID))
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
		marks := []string{clientMark, eidMark, appMark}
		for _, mark := range placeholder.FindAllString(parsed[key], -1) {
			if !slices.Contains(marks, mark) {
				section.Problem(key, "%s is not a placeholder; %s", mark, settings.Suggest(mark, marks))
			}
		}
	}
	return parsed, section.Err()
}

func (t texts) checkKey(section *settings.Section, key string) {
	plain, brand, branded := strings.Cut(key, "@")
	if _, ok := t[plain]; !ok {
		advice := settings.Suggest(plain, slices.Sorted(maps.Keys(t)))
		// Without a near miss the advice would list every key.
		if !strings.HasSuffix(advice, "?") {
			advice = "use a key from the built-in locales/en.yaml"
		}
		section.Problem(key, "unknown text; %s", advice)
	}
	if branded && !slices.Contains(brands(), brand) {
		section.Problem(key, "unknown eID after @; %s", settings.Suggest(brand, brands()))
	}
}

func brands() []string {
	return []string{
		string(upstream.BankID), string(upstream.NorwegianBankID), string(upstream.Freja), string(upstream.FrejaOrgID),
		string(upstream.MitID), string(upstream.FTN), string(upstream.Idfyed), string(upstream.Telia), string(upstream.OtherBrand),
	}
}

// A wording gives texts for one person's page: in their language, about their eID.
type wording struct {
	texts  texts
	client string
	method Method
	// signing prefers the texts whose key has signingPrefix before it.
	signing bool
}

const signingPrefix = "sign."

// T returns a text with its placeholders filled in. The parts of the key are joined by dots.
func (w wording) T(parts ...string) (string, error) {
	key := strings.Join(parts, ".")
	text, ok := w.texts.find(key, w.method.Brand)
	if w.signing {
		if own, has := w.texts.find(signingPrefix+key, w.method.Brand); has {
			text = own
		}
	}
	if !ok {
		return "", fmt.Errorf("there is no text %q", key)
	}
	if !strings.Contains(text, "{") {
		return text, nil
	}
	// One pass, so that a name that looks like a placeholder stays as it is.
	return placeholder.ReplaceAllStringFunc(text, w.fill), nil
}

func (w wording) fill(mark string) string {
	key := "name." + strings.Trim(mark, "{}")
	switch {
	case mark == clientMark && w.client != "":
		return w.client
	case mark == eidMark && (w.method.Brand == upstream.OtherBrand || w.method.Brand == upstream.MitID) && w.method.Label != "":
		return w.method.Label
	}
	text, _ := w.texts.find(key, w.method.Brand)
	return text
}
