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

// languageParameter holds the person's choice on a page that has no open login to keep it in.
// It is not ui_locales, which is the client's, and which a pushed or signed request overrules.
const languageParameter = "page_language"

// withSwitch puts a frame in the language that the person chose, if any, and lets them choose again.
func (p *Provider) withSwitch(r *http.Request, frame web.Frame) web.Frame {
	frame.Language = p.site.Language(r.URL.Query().Get(languageParameter), frame.Language)
	switch reference := r.PathValue("reference"); {
	case r.Method == http.MethodGet:
		// A form without an address goes to the page's own, so the page repeats nothing from the request.
		frame.Switch = &web.LanguageSwitch{}
	case reference != "":
		frame.Switch = &web.LanguageSwitch{URL: p.config.Path + loginPath + url.PathEscape(reference)}
	}
	return frame
}

// switchedTo returns the language if r is the form of such a switch. Any other body is left to be read.
func switchedTo(r *http.Request) (language string, ok bool) {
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

// showIn sends the browser to the same address in another language.
// The query is kept as it was written, so that a faulty request stays faulty.
func showIn(language string) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		pairs := slices.DeleteFunc(strings.Split(r.URL.RawQuery, "&"), func(pair string) bool {
			return pair == "" || strings.HasPrefix(pair, languageParameter+"=")
		})
		return redirect(w, r, "?"+strings.Join(append(pairs, languageParameter+"="+language), "&"))
	}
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
