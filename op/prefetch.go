package op

import (
	"net/http"
	"slices"
	"strings"
)

// isSpeculative reports whether no person is waiting for the answer to a request: it is a browser's prefetch, a link
// preview in a chat application, or a request for something that cannot show a page.
func isSpeculative(r *http.Request) bool {
	if isPrefetch(r) {
		return true
	}
	return r.Method == http.MethodGet && (isSubresource(r) || isLinkPreviewBot(r))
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

// isSubresource reports whether the request is for an image, a script's call or the like. An application that requires
// a login for all its paths redirects those here too.
func isSubresource(r *http.Request) bool {
	dest := r.Header.Get("Sec-Fetch-Dest")
	return !slices.Contains([]string{"", "document", "iframe", "frame"}, dest) && r.Header.Get("Sec-Fetch-Mode") != "navigate"
}

func isLinkPreviewBot(r *http.Request) bool {
	agent := strings.ToLower(r.UserAgent())
	return strings.HasPrefix(agent, "whatsapp/") || slices.ContainsFunc([]string{
		"slackbot", "slack-imgproxy", "facebookexternalhit", "twitterbot", "telegrambot", "discordbot", "linkedinbot",
		"skypeuripreview", "microsoftpreview", "bingpreview", "mattermost-bot", "googlebot", "bingbot", "applebot",
		"ms-office", "microsoft office",
	}, func(previewer string) bool { return strings.Contains(agent, previewer) })
}
