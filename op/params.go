package op

import (
	"errors"
	"io"
	"mime"
	"net/http"

	"portvakt/internal/oauth"
)

// maxReturn has room for EAPI's signature and OCSP response, many times over.
const maxReturn = 512 << 10

func maxBody(route string) int64 {
	if route == "callback" {
		return maxReturn
	}
	return oauth.MaxBody
}

// readEncoded returns the form of a POST, or else the query. The two are never mixed.
func readEncoded(r *http.Request) (string, error) {
	if r.Method != http.MethodPost {
		return r.URL.RawQuery, nil
	}
	body, err := io.ReadAll(r.Body)
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return "", oauth.Errorf(oauth.InvalidRequest, "the body is larger than %d KiB", tooLarge.Limit>>10).WithStatus(http.StatusRequestEntityTooLarge)
	}
	if err != nil {
		return "", oauth.Errorf(oauth.InvalidRequest, "the body did not arrive whole and in time")
	}
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); len(body) > 0 && kind != "application/x-www-form-urlencoded" {
		return "", oauth.Errorf(oauth.InvalidRequest, "the body must be application/x-www-form-urlencoded")
	}
	return string(body), nil
}

// readParams returns the sound parameters even after a fault, since they may say where to send the error.
func readParams(r *http.Request) (oauth.Params, error) {
	encoded, err := readEncoded(r)
	if err != nil {
		return nil, err
	}
	params, fault := oauth.ParseParams(encoded)
	if fault != nil {
		return params, fault
	}
	return params, nil
}
