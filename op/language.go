package op

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"portvakt/web"
)

// languageParameter holds the person's choice on a page that has no open login to keep it in.
// It is not ui_locales, which is the client's, and which a pushed or signed request overrules.
const languageParameter = "page_language"

// withSwitch puts a frame in the language that the person chose, if any, and lets them choose again.
func (p *Provider) withSwitch(r *http.Request, frame web.Frame) web.Frame {
	frame.Language = p.site.Language(r.URL.Query().Get(languageParameter), frame.Language)
	switch reference := r.PathValue("reference"); {
	case r.Method == http.MethodGet:
		// The query is kept as it was written, so that a faulty request stays faulty.
		pairs := slices.DeleteFunc(strings.Split(r.URL.RawQuery, "&"), func(pair string) bool {
			return pair == "" || strings.HasPrefix(pair, languageParameter+"=")
		})
		frame.Switch = &web.LanguageSwitch{URL: "?" + strings.Join(append(pairs, languageParameter+"="), "&")}
	case reference != "":
		frame.Switch = &web.LanguageSwitch{URL: p.config.Path + loginPath + url.PathEscape(reference) + "?" + languageParameter + "="}
	}
	return frame
}

// logoutSwitch posts the logout page's form again. It confirms only what the person has confirmed.
func (p *Provider) logoutSwitch(form url.Values, confirmed bool) *web.LanguageSwitch {
	fields := maps.Clone(form)
	fields.Del("ui_locales")
	if !confirmed {
		fields.Set("confirm", "no")
	}
	return &web.LanguageSwitch{URL: p.config.Path + logoutPath, Fields: fields}
}
