package clients

import (
	"net/http"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
)

func TestSignedRequestsAreHeldToTheirTimes(t *testing.T) {
	w := start(t, signer("shop", "grant_types: [authorization_code, ciba]"))
	app := w.App(t, "shop")
	backchannel := func(changes object) harness.Reply {
		claims := changed(jwtClaims(w, "shop"), object{"scope": "openid", "login_hint": number, "nbf": in(0)})
		return app.Post(t, "/backchannel", form("request", sign(t, "ES256", changed(claims, changes))))
	}
	push := func(claims object) harness.Reply {
		return app.Post(t, "/par", form("request", sign(t, "ES256", claims)))
	}
	pushSignRequest := func(changes object) harness.Reply {
		return app.Post(t, "/par", signing(t, w, app, changed(toSign(contract), changes)).Params)
	}

	for _, claim := range []string{"nbf", "iat"} {
		old := object{claim: in(-70 * time.Minute)}
		cause := "its " + claim + " is more than an hour ago"
		wantError(t, backchannel(old), http.StatusBadRequest, "invalid_request", cause)
		wantError(t, push(objectClaims(w, app.Request(), old)), http.StatusBadRequest, "invalid_request_object", cause)
		wantError(t, pushSignRequest(old), http.StatusBadRequest, "invalid_request", cause)
	}
	wantOK(t, backchannel(object{"nbf": in(-50 * time.Minute), "iat": in(-50 * time.Minute)}))

	// Only a login allows for a difference between the clocks.
	expired := object{"exp": in(-2 * time.Second)}
	wantStatus(t, push(objectClaims(w, app.Request(), expired)), http.StatusCreated)
	wantError(t, pushSignRequest(expired), http.StatusBadRequest, "invalid_request", "expired")
	r := signing(t, w, app, toSign(contract), "acr_values", "method:freja")
	wantError(t, push(changed(inObject(w, r, toSign(contract)), expired)), http.StatusBadRequest, "invalid_request", "expired")
	wantStatus(t, pushSignRequest(object{"exp": nil}), http.StatusCreated)
	wantStatus(t, pushSignRequest(object{"exp": in(time.Minute)}), http.StatusCreated)
}

func TestBackchannelRequestsCanBeRequiredToBeSigned(t *testing.T) {
	const required = "require_signed_backchannel_request: true"
	w := start(t, callCentre("strict", withKeys, required), callCentre("swedish", withKeys, required, "profile: swedish"),
		callCentre("lenient", withKeys, "require_signed_request_object: true"))
	signed := func(id string, more object) string {
		return sign(t, "ES256", changed(changed(jwtClaims(w, id), object{"scope": "openid", "nbf": in(0)}), more))
	}
	for _, id := range []string{"strict", "swedish"} {
		wantError(t, ask(t, w.App(t, id), number), http.StatusBadRequest, "invalid_request", "signed request object")
		// A parameter outside the object does not count.
		wantError(t, ask(t, w.App(t, id), number, "request", signed(id, nil)), http.StatusBadRequest, "invalid_request", "login_hint")
	}
	wantOK(t, ask(t, w.App(t, "strict"), "", "request", signed("strict", object{"login_hint": number})))
	wantOK(t, ask(t, w.App(t, "lenient"), otherNumber))
}
