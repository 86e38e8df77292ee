package op

import (
	"net/http"
	"slices"
	"strings"
)

// continueParameter is added to the Continue link on the page that answers a speculative request. It says that a person
// is there after all.
const continueParameter = "page_continue"

// isSpeculative reports whether no person is waiting for the answer to a request.
//
// A prefetch and a request for an image or the like say so themselves. That a request comes from a script or from a
// chat application's link preview is only a guess, which the person can overrule.
func (p *Provider) isSpeculative(r *http.Request) bool {
	switch {
	case isPrefetch(r):
		return true
	case r.Method != http.MethodGet:
		return false
	case isSubresource(r):
		return true
	case isScriptCall(r), isLinkPreviewBot(r):
		return !followedContinueLink(r) && p.cookies.get(r, continueCookie, "") == ""
	}
	return false
}

func followedContinueLink(r *http.Request) bool { return r.URL.Query().Has(continueParameter) }

// continueLink returns a link that repeats the request and overrules the guess, or "" if it was not a GET.
func continueLink(r *http.Request) string {
	if r.Method != http.MethodGet {
		return ""
	}
	return r.URL.EscapedPath() + "?" + withParameter(r.URL.RawQuery, continueParameter, "1")
}

func isPrefetch(r *http.Request) bool {
	for _, name := range []string{"Sec-Purpose", "Purpose", "X-Purpose", "X-Moz"} {
		purpose := strings.ToLower(r.Header.Get(name))
		if strings.Contains(purpose, "prefetch") || strings.Contains(purpose, "prerender") || strings.Contains(purpose, "preview") {
			return true
		}
	}
	return false
}

// isSubresource reports whether the request is for an image, a style sheet or the like. An application that requires
// a login for all its paths redirects those here too.
func isSubresource(r *http.Request) bool {
	mayBePage := slices.Contains([]string{"", "empty", "document", "iframe", "frame"}, r.Header.Get("Sec-Fetch-Dest"))
	return !mayBePage && r.Header.Get("Sec-Fetch-Mode") != "navigate"
}

// isScriptCall reports whether the request seems to come from a script's fetch. A navigation that has passed through a
// service worker has the same Sec-Fetch-Dest, but it asks for HTML and does not use CORS.
func isScriptCall(r *http.Request) bool {
	mode := r.Header.Get("Sec-Fetch-Mode")
	if r.Header.Get("Sec-Fetch-Dest") != "empty" || mode == "navigate" {
		return false
	}
	return mode == "cors" || !strings.Contains(r.Header.Get("Accept"), "text/html")
}

func isLinkPreviewBot(r *http.Request) bool {
	agent := strings.ToLower(r.UserAgent())
	return strings.HasPrefix(agent, "whatsapp/") || slices.ContainsFunc([]string{
		"slackbot", "slack-imgproxy", "facebookexternalhit", "twitterbot", "telegrambot", "discordbot", "linkedinbot",
		"skypeuripreview", "microsoftpreview", "bingpreview", "mattermost-bot", "googlebot", "bingbot", "applebot",
		"ms-office", "microsoft office",
	}, func(previewer string) bool { return strings.Contains(agent, previewer) })
}
