package web

import (
	"slices"
	"strconv"
	"strings"
)

const (
	defaultLanguage = "en"
	// maxLanguageList is how much of a list of languages is read, in bytes.
	maxLanguageList = 512
)

// Languages lists the languages of the pages.
func Languages() []string { return []string{"sv", "en", "nb", "da", "fi"} }

// Languages lists the languages that the operator offers.
func (s *Site) Languages() []string {
	if len(s.options.Languages) == 0 {
		return Languages()
	}
	return slices.Clone(s.options.Languages)
}

// Language picks one of the offered languages for a page. The client's ui_locales decides first, and then the
// browser's Accept-Language. If neither matches, it is English if that is offered, or else the first offered language.
func (s *Site) Language(uiLocales, acceptLanguage string) string {
	offered := s.Languages()
	for tag := range strings.FieldsSeq(truncateList(uiLocales)) {
		if language := languageOf(tag); slices.Contains(offered, language) {
			return language
		}
	}
	best := offered[0]
	if slices.Contains(offered, defaultLanguage) {
		best = defaultLanguage
	}
	bestQuality := 0.0
	for item := range strings.SplitSeq(truncateList(acceptLanguage), ",") {
		tag, parameter, _ := strings.Cut(item, ";")
		language := languageOf(strings.TrimSpace(tag))
		if !slices.Contains(offered, language) {
			continue
		}
		if quality := qualityValue(parameter); quality > bestQuality {
			best = language
			bestQuality = quality
		}
	}
	return best
}

func truncateList(list string) string { return list[:min(len(list), maxLanguageList)] }

// languageOf returns the page language for a language tag, such as sv for sv-FI. All Norwegian tags give nb.
func languageOf(tag string) string {
	if end := strings.IndexAny(tag, "-_"); end >= 0 {
		tag = tag[:end]
	}
	tag = strings.ToLower(tag)
	if tag == "no" || tag == "nn" {
		return "nb"
	}
	return tag
}

// qualityValue reads the "q=0.8" of an item in Accept-Language. It is 1 if absent, and 0 if malformed.
func qualityValue(parameter string) float64 {
	_, number, ok := strings.Cut(parameter, "=")
	if !ok {
		return 1
	}
	weight, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil {
		return 0
	}
	return weight
}
