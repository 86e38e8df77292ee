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

// Languages lists those that the operator offers.
func (s *Site) Languages() []string {
	if len(s.options.Languages) == 0 {
		return Languages()
	}
	return slices.Clone(s.options.Languages)
}

// Language picks one of the site's: by the client's ui_locales, else by the
// browser's Accept-Language, else English if that is offered, else the first.
func (s *Site) Language(uiLocales, acceptLanguage string) string {
	offered := s.Languages()
	for tag := range strings.FieldsSeq(clip(uiLocales)) {
		if language := languageOf(tag); slices.Contains(offered, language) {
			return language
		}
	}
	best, most := offered[max(0, slices.Index(offered, defaultLanguage))], 0.0
	for item := range strings.SplitSeq(clip(acceptLanguage), ",") {
		tag, parameter, _ := strings.Cut(item, ";")
		language := languageOf(strings.TrimSpace(tag))
		if !slices.Contains(offered, language) {
			continue
		}
		if weight := weightOf(parameter); weight > most {
			best, most = language, weight
		}
	}
	return best
}

func clip(list string) string { return list[:min(len(list), maxLanguageList)] }

// languageOf returns the language that serves a tag such as sv-FI.
func languageOf(tag string) string {
	if end := strings.IndexAny(tag, "-_"); end >= 0 {
		tag = tag[:end]
	}
	if tag = strings.ToLower(tag); tag == "no" || tag == "nn" {
		return "nb"
	}
	return tag
}

func weightOf(parameter string) float64 {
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
