package op

import (
	"errors"
	"net/http"
	"net/url"

	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
	"portvakt/upstream"
)

// callback receives the browser from a redirecting upstream. A second arrival only leads to the login's page.
func (p *Provider) callback(v *visit) error {
	encoded, err := readEncoded(v.r)
	if err != nil {
		return err
	}
	// EAPI repeats parameters, so these are not oauth.Params.
	params, err := url.ParseQuery(encoded)
	if err != nil {
		return oauth.Errorf(oauth.InvalidRequest, "the return from the eID service is not a well-formed form")
	}
	result, err := v.Return(v.r.Context(), upstream.Return{Segment: v.r.PathValue("segment"), Post: v.r.Method == http.MethodPost, Params: params}, p.bearerOf(v))
	switch {
	case errors.Is(err, login.ErrUnverified):
		return p.site.Render(v.w, http.StatusBadRequest, p.failurePage(v, upstream.Unverified))
	case errors.Is(err, login.ErrTryAgain):
		return oauth.Errorf(oauth.TemporarilyUnavailable, "the eID service does not answer")
	case err != nil:
		return err
	case result.Code != "":
		return p.deliverCode(v, result)
	case v.own && v.Phase == login.Ended:
		return p.deliverRefusal(v)
	case result.Carrier != "":
		p.cookies.set(v.w, carrierCookie, v.Reference(), result.Carrier)
	}
	// After a cross-site POST, this GET is the first request to have the browser's cookie.
	return p.toLoginPage(v)
}
