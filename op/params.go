package op

import (
	"errors"
	"io"
	"mime"
	"net/http"

	"portvakt/internal/oauth"
)

// maxReturn limits the body of a response from an eID service. It has ample room for EAPI's signature and OCSP
// response.
const maxReturn = 512 << 10

func maxBody(route string) int64 {
	switch route {
	case "callback":
		return maxReturn
	case "authorize", "par", "backchannel":
		return oauth.MaxSigning
	case registerRoute:
		return maxRegistration
	}
	return oauth.MaxBody
}

func errTooLarge(limit int64) error {
	return oauth.Errorf(oauth.InvalidRequest, "the body is larger than %d KiB", limit>>10).WithStatus(http.StatusRequestEntityTooLarge)
}

// readEncoded returns the form of a POST, or else the query. The two are never mixed.
func readEncoded(r *http.Request) (string, error) {
	if r.Method != http.MethodPost {
		return r.URL.RawQuery, nil
	}
	body, err := io.ReadAll(r.Body)
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return "", errTooLarge(tooLarge.Limit)
	}
	if err != nil {
		return "", oauth.Errorf(oauth.InvalidRequest, "the body did not arrive whole and in time")
	}
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if len(body) > 0 && mediaType != "application/x-www-form-urlencoded" {
		return "", oauth.Errorf(oauth.InvalidRequest, "the body must be application/x-www-form-urlencoded")
	}
	return string(body), nil
}

// readParams parses the request's parameters. If some are invalid, it returns the valid ones along with the error,
// because they may say where to send that error.
func readParams(r *http.Request) (oauth.Params, error) {
	encoded, err := readEncoded(r)
	if err != nil {
		return nil, err
	}
	params, oauthErr := oauth.ParseParams(encoded)
	// Only a request that can carry a text to sign may be larger than MaxBody.
	if len(encoded) > oauth.MaxBody && params["request"] == "" && params[oauth.SignRequest] == "" {
		return nil, errTooLarge(oauth.MaxBody)
	}
	if oauthErr != nil {
		return params, oauthErr
	}
	return params, nil
}
