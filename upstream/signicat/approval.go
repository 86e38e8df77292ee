package signicat

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"portvakt/upstream/internal/bankidapp"
)

// approvedAt returns when the person approved, or the zero time if no attribute says so in a form that we know.
func approvedAt(provider string, members map[string]json.RawMessage) time.Time {
	for _, name := range traitsOf(provider).approvalTime {
		var text string
		if json.Unmarshal(members[name], &text) != nil {
			text = string(members[name])
		}
		if at := readTime(strings.TrimSpace(text)); !at.IsZero() {
			return at
		}
	}
	return time.Time{}
}

// readTime parses Unix seconds, an RFC 3339 time, or an OCSP response in Base64. Anything else gives the zero
// time.
func readTime(text string) time.Time {
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil && seconds > 0 {
		return time.Unix(int64(seconds), 0)
	}
	if at, err := time.Parse(time.RFC3339, text); err == nil {
		return at
	}
	return bankidapp.ApprovedAt(text)
}
