package op

import (
	"net/http"
	"slices"
	"strings"
)

// isSpeculative reports whether a request was made on the off chance, by a browser or a chat
// application, or for something that cannot show a page. No person is waiting for its answer.
func isSpeculative(r *http.Request) bool {
	return isPrefetch(r) || r.Method == http.MethodGet && (isForPart(r) || isPreviewer(r))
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

// isForPart spots a picture or a script's call, which an application that guards all its paths sends here too.
func isForPart(r *http.Request) bool {
	dest := r.Header.Get("Sec-Fetch-Dest")
	return !slices.Contains([]string{"", "document", "iframe", "frame"}, dest) && r.Header.Get("Sec-Fetch-Mode") != "navigate"
}

func isPreviewer(r *http.Request) bool {
	agent := strings.ToLower(r.UserAgent())
	return strings.HasPrefix(agent, "whatsapp/") || slices.ContainsFunc([]string{
		"slackbot", "slack-imgproxy", "facebookexternalhit", "twitterbot", "telegrambot", "discordbot", "linkedinbot", "skypeuripreview",
		"microsoftpreview", "bingpreview", "mattermost-bot", "googlebot", "bingbot", "applebot", "ms-office", "microsoft office",
	}, func(previewer string) bool { return strings.Contains(agent, previewer) })
}
