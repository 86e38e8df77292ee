package upstream

import (
	"regexp"
	"strings"
)

var (
	// eidasACR matches the EU's own values, notified or not, and Sweden Connect's names for them.
	eidasACR = regexp.MustCompile(`^https?://(?:eidas\.europa\.eu/(?:notnotified/loa|loa/notnotified|loa)/|` +
		`id\.(?:elegnamnden|swedenconnect)\.se/loa/1\.0/(?:uncertified-)?eidas-(?:nf-)?)(low|sub|substantial|high)/?$`)
	swedishACR = regexp.MustCompile(`^https?://id\.(?:elegnamnden|swedenconnect)\.se/loa/1\.0/` +
		`(?:uncertified-)?loa([234])(?:-nonresident)?/?$`)
)

// LevelNamedBy returns the level that a well-known acr stands for, and whether it is one of eIDAS.
// It returns NoLevel for any other acr.
func LevelNamedBy(acr string) (level Level, eidas bool) {
	acr = strings.ToLower(acr)
	if match := eidasACR.FindStringSubmatch(acr); match != nil {
		return map[string]Level{"low": Level2, "sub": Level3, "substantial": Level3, "high": Level4}[match[1]], true
	}
	if match := swedishACR.FindStringSubmatch(acr); match != nil {
		return Level(match[1][0] - '0'), false
	}
	return NoLevel, false
}
