package registration

import (
	"fmt"
	"slices"
	"strings"

	"portvakt/internal/clients"
	"portvakt/internal/oauth"
)

// The error codes of RFC 7591, section 3.2.2.
const (
	invalidMetadata    oauth.Code = "invalid_client_metadata"
	invalidRedirectURI oauth.Code = "invalid_redirect_uri"
)

// Faults is the error for metadata that is refused. Its messages may quote the request.
type Faults []clients.Fault

func (f *Faults) add(key, format string, args ...any) {
	*f = append(*f, clients.Fault{Key: key, Message: fmt.Sprintf(format, args...)})
}

// Error names only the fields, so that it is safe to log.
func (f Faults) Error() string {
	var keys []string
	for _, fault := range f {
		keys = append(keys, fault.Key)
	}
	return "the registration has a fault in " + strings.Join(slices.Compact(keys), ", ")
}

// Response returns the error that the caller gets, which has each fault with its fix.
func (f Faults) Response() *oauth.Error {
	code := invalidMetadata
	var messages []string
	for _, fault := range f {
		if fault.Key == "redirect_uris" {
			code = invalidRedirectURI
		}
		messages = append(messages, standardName(fault.Key)+": "+fault.Message)
	}
	return oauth.Errorf(code, "%.4000s", strings.Join(messages, ". "))
}
