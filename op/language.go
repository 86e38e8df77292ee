package op

import (
	"bufio"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"portvakt/web"
)

// languageParameter holds the language that the person chose, on a page that has no open login to store it in.
// ui_locales cannot serve, because it belongs to the client, and a pushed or signed request overrides it.
const languageParameter = "page_language"

// withLanguageSwitch sets the frame's language to the one that the person chose, if any, and adds the form for choosing
// another.
func (p *Provider) withLanguageSwitch(r *http.Request, frame web.Frame) web.Frame {
	frame.Language = p.site.Language(r.URL.Query().Get(languageParameter), frame.Language)
	switch reference := r.PathValue("reference"); {
	case r.Method == http.MethodGet:
		// A form without an action posts to the page's own URL, so the page need not repeat anything from the request.
		frame.Switch = &web.LanguageSwitch{}
	case reference != "":
		frame.Switch = &web.LanguageSwitch{URL: p.config.Path + loginPath + url.PathEscape(reference)}
	}
	return frame
}

// languageFromForm returns the chosen language if r was posted by the form that withLanguageSwitch adds. It only peeks
// at the body, so that a handler can still read it.
func languageFromForm(r *http.Request) (language string, ok bool) {
	const prefix = languageParameter + "="
	const size = len(prefix + "sv")
	if r.Method != http.MethodPost || r.ContentLength != int64(size) {
		return "", false
	}
	body := bufio.NewReaderSize(r.Body, size)
	r.Body = io.NopCloser(body)
	form, _ := body.Peek(size) // a short body names no language
	language, ok = strings.CutPrefix(string(form), prefix)
	return language, ok && slices.Contains(web.Languages(), language)
}

// redirectToLanguage returns a handler that redirects to the same URL in another language.
func redirectToLanguage(language string) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		return redirect(w, r, "?"+withParameter(r.URL.RawQuery, languageParameter, language))
	}
}

// withParameter sets one parameter in a query. The rest is kept exactly as it was written, so that an invalid request
// stays invalid.
func withParameter(query, name, value string) string {
	pairs := slices.DeleteFunc(strings.Split(query, "&"), func(pair string) bool {
		return pair == "" || strings.HasPrefix(pair, name+"=")
	})
	return strings.Join(append(pairs, name+"="+value), "&")
}

// logoutSwitch returns the language switch of the logout page, which posts that page's form again. Unless the person
// has already confirmed the logout, switching language must not confirm it.
func (p *Provider) logoutSwitch(form url.Values, confirmed bool) *web.LanguageSwitch {
	fields := maps.Clone(form)
	fields.Del("ui_locales")
	if !confirmed {
		fields.Set("confirm", "no")
	}
	return &web.LanguageSwitch{URL: p.config.Path + logoutPath, Fields: fields}
}
