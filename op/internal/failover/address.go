package failover

import (
	"encoding/hex"
	"strings"

	"portvakt/internal/config"
	"portvakt/upstream"
)

// CallbackPath is where browsers return from a vendor that takes a new address for each login, under the issuer.
// It is followed by the login's reference and the method's own segment.
const CallbackPath = "/callback/"

// stateSeparator ends the login's reference in the parameter "state" at a fixed callback address. The reference is
// in hexadecimal and the separator is a letter, because some providers accept only Base64 there.
const stateSeparator = "x"

// returnAddress returns the values for upstream.Request's ReturnURL and StatePrefix.
func (r *Router) returnAddress(route *config.Method, loginReference string) (url, statePrefix string) {
	if route.FixedCallback {
		statePrefix = hex.EncodeToString([]byte(loginReference)) + stateSeparator
		return r.Config.UpstreamURL(route.Upstream) + upstream.CallbackPath, statePrefix
	}
	return r.Config.URL + CallbackPath + loginReference, ""
}

// ParseState splits the parameter "state" of a return to a fixed callback address into the login's reference and the
// method's own value.
func ParseState(state string) (loginReference, segment string, ok bool) {
	encoded, segment, found := strings.Cut(state, stateSeparator)
	reference, err := hex.DecodeString(encoded)
	return string(reference), segment, found && err == nil
}
