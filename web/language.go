package web

import (
	"strconv"
	"strings"
)

const (
	defaultLanguage = "en"
	// maxLanguageList is how much of a list of languages is read, in bytes.
	maxLanguageList = 512
)

// Languages lists the languages of the pages.
func Languages() []string { return []string{"sv", "en", "nb"} }

// Language picks one of Languages: by the client's ui_locales, else by the
// browser's Accept-Language, else English.
func (s *Site) Language(uiLocales, acceptLanguage string) string {
	for tag := range strings.FieldsSeq(clip(uiLocales)) {
		if language := languageOf(tag); language != "" {
			return language
		}
	}
	best, most := defaultLanguage, 0.0
	for item := range strings.SplitSeq(clip(acceptLanguage), ",") {
		tag, parameter, _ := strings.Cut(item, ";")
		language := languageOf(strings.TrimSpace(tag))
		if language == "" {
			continue
		}
		if weight := weightOf(parameter); weight > most {
			best, most = language, weight
		}
	}
	return best
}

func clip(list string) string { return list[:min(len(list), maxLanguageList)] }

// languageOf returns the language that serves a tag such as sv-FI, or "".
func languageOf(tag string) string {
	if end := strings.IndexAny(tag, "-_"); end >= 0 {
		tag = tag[:end]
	}
	switch strings.ToLower(tag) {
	case "sv":
		return "sv"
	case "en":
		return "en"
	case "nb", "no", "nn":
		return "nb"
	}
	return ""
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
