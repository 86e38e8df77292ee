package request

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/oauth"
)

// resolveParams returns the parameters to use: those of the request object if outer has one, and otherwise outer's own.
// path is that of the endpoint, which the object may name as its audience.
func (r Reader) resolveParams(ctx context.Context, outer source, path string) (source, error) {
	token := outer.Params["request"]
	if token == "" {
		if setting := r.settingThatRequiresObject(outer); setting != "" {
			return outer, oauth.Errorf(oauth.InvalidRequest, "this client must send its request as a signed request object").
				WithSettingHint(setting)
		}
		return outer, nil
	}
	// Only a client that may ask for signatures needs a longer object, for the data to sign.
	if len(token) > oauth.MaxJWT && !slices.ContainsFunc(r.Client.Scopes, claims.IsSigningScope) {
		return outer, oauth.Errorf(oauth.InvalidRequest, "request is too long")
	}
	inner, err := r.readObject(ctx, outer, path)
	if err != nil {
		r.adjustErrorForSigning(outer.Params, err)
	}
	return inner, err
}

// settingThatRequiresObject returns the client's setting that requires src to have a signed request object, or "".
// CIBA has a setting of its own, because common libraries can sign an authorization request but not a CIBA request.
func (r Reader) settingThatRequiresObject(src source) string {
	switch {
	case src.backchannel && r.Client.RequireSignedBackchannel:
		return "require_signed_backchannel_request"
	case !src.backchannel && r.Client.RequireSignedRequest:
		return "require_signed_request_object"
	}
	return ""
}

// readObject verifies the request object in outer, marks it as used, and returns its parameters.
func (r Reader) readObject(ctx context.Context, outer source, path string) (source, error) {
	payload, signed, err := r.verifyObject(ctx, outer)
	if err != nil {
		return outer, refuseObject(err)
	}
	inner := source{signed: signed, direct: outer.direct, backchannel: outer.backchannel}
	inner.Params, err = r.objectParams(payload)
	if err != nil {
		return outer, refuseObject(err)
	}
	if err := r.consumeObject(ctx, payload, inner, path); err != nil {
		return outer, err
	}
	// HS256 does not count for a signRequest, because it uses the client secret, which the provider knows too.
	signedWithClientKey := signed && r.Client.RequestSigningAlg != clients.HS256
	inner.signRequestSigned = signedWithClientKey && inner.Params[oauth.SignRequest] != ""
	// RFC 9101 uses only the parameters in the object. The Swedish profile follows OpenID Connect Core, where the query
	// supplies those that the object lacks. The merged set is not signed, so an object with connect is never merged.
	if r.allowsUnsignedParams(outer) && inner.Params[connectParam] == "" {
		merged := maps.Clone(outer.Params)
		maps.Copy(merged, inner.Params)
		inner.Params = merged
		inner.signed = false
	}
	return inner, nil
}

// allowsUnsignedParams reports whether the client may use a request object whose parameters are not all signed.
func (r Reader) allowsUnsignedParams(src source) bool {
	mustSign := r.Client.RequireSignedRequest || (src.backchannel && r.Client.RequireSignedBackchannel)
	return r.Client.Profile == clients.Swedish && !mustSign
}

// IsRequestObject reports whether a JWT with these claims is a request object, as opposed to a client assertion.
// Any one request parameter is enough, because under the Swedish profile an object need not hold the whole request.
func IsRequestObject(members map[string]json.RawMessage) bool {
	return slices.ContainsFunc([]string{
		"response_type", "response_mode", "redirect_uri", "scope", "state", "nonce", "claims", "code_challenge", "prompt",
		"max_age", "acr_values", "login_hint", "id_token_hint", "ui_locales", "dpop_jkt",
		connectParam, userMessageParam, authnProviderParam, oauth.SignRequest, "sign_message",
	}, func(name string) bool { return members[name] != nil })
}

func refuseObject(why error) error {
	return oauth.Errorf(oauth.InvalidRequestObject, "the request object is refused: %v", why)
}

// verifyObject decrypts and verifies the request object in outer. Its errors are safe to show to the client.
func (r Reader) verifyObject(ctx context.Context, outer source) (payload []byte, signed bool, err error) {
	token := outer.Params["request"]
	if isEncrypted(token) {
		plain, err := r.View.Keys.Decrypt(token)
		if err != nil {
			return nil, false, err
		}
		// The Swedish profile requires support for an object that is encrypted but not signed.
		// Anyone can encrypt to our public key, so such an object is trusted no more than a query.
		if r.allowsUnsignedParams(outer) && r.Client.RequestSigningAlg == "" {
			if payload, ok := unsignedPayload(plain); ok {
				return payload, false, nil
			}
		}
		token = string(plain)
	}
	payload, err = r.Keyring.Verify(ctx, r.Client, token, r.Client.RequestSigningAlg)
	return payload, true, err
}

// unsignedPayload returns the claims in plain, if it is a bare JSON object or a JWT without a signature.
func unsignedPayload(plain []byte) ([]byte, bool) {
	if bytes.HasPrefix(bytes.TrimSpace(plain), []byte("{")) {
		return plain, true
	}
	parts := strings.Split(string(plain), ".")
	if len(parts) != 3 || parts[2] != "" {
		return nil, false
	}
	payload, err := base64.RawURLEncoding.DecodeString(parts[1])
	return payload, err == nil
}

// objectParams converts a request object's claims to parameters, as if they had come in a query.
// A claim that is not a string keeps its JSON text. Its errors are safe to show to the client.
func (r Reader) objectParams(payload []byte) (oauth.Params, error) {
	var members map[string]json.RawMessage
	if err := oauth.DecodeJSON(payload, &members); err != nil {
		return nil, errors.New("its payload " + err.Error())
	}
	var builder oauth.ParamsBuilder
	for name, raw := range members {
		var resources []string
		if name == oauth.Resource && json.Unmarshal(raw, &resources) == nil {
			for _, resource := range resources {
				builder.Add(name, resource)
			}
			continue
		}
		var value string
		if json.Unmarshal(raw, &value) != nil {
			value = string(raw)
		}
		builder.Add(name, value)
	}
	params, oauthErr := builder.Result()
	switch {
	case oauthErr != nil:
		return nil, errors.New(oauthErr.Description)
	case params["request"] != "" || params["request_uri"] != "":
		return nil, errors.New("it holds another request or request_uri")
	case params["client_id"] != "" && params["client_id"] != r.Client.ID:
		return nil, errors.New("its client_id is not that of the request")
	}
	return params, nil
}

// consumeObject checks a request object's issuer, audience and times, and marks it as used. It refuses one that was used before.
// inner holds the parameters in payload.
func (r Reader) consumeObject(ctx context.Context, payload []byte, inner source, path string) error {
	var registered clients.JWTClaims
	if err := oauth.DecodeJSON(payload, &registered); err != nil {
		return refuseObject(errors.New("its iss, aud, exp, nbf, iat or jti has the wrong type"))
	}
	hasTimes := registered.Expiry != nil && registered.IssuedAt != nil && registered.NotBefore != nil
	if path == backchannelPath && (!hasTimes || registered.ID == "") {
		return refuseObject(errors.New("CIBA requires exp, iat, nbf and jti in it"))
	}
	if !inner.signed && registered.Issuer == "" && len(registered.Audience) == 0 {
		// An unsigned object may leave out iss and aud.
		registered.Issuer = r.Client.ID
		registered.Audience = []string{r.Config.Issuer}
	}
	audiences := []string{r.Config.Issuer, r.Config.URL, r.Config.URL + path, r.Config.URL + "/authorize"}
	check := registered.CheckRequest
	if inner.Params[oauth.SignRequest] != "" {
		check = registered.CheckSignRequest
	}
	rememberUntil, err := check(r.Client, audiences, time.Now())
	if err != nil {
		return refuseObject(err)
	}
	if r.peeking {
		return nil
	}
	// An object is identified by its jti only if it is signed. Anyone can make
	// an unsigned one, and could otherwise use up a jti before the client does.
	id := "payload " + string(payload)
	if inner.signed && registered.ID != "" {
		id = "request " + registered.ID
	}
	first, err := r.FirstUse(ctx, id, rememberUntil)
	if err == nil && !first {
		refusal := refuseObject(errors.New("it has been used before; make a new one for each login"))
		return fmt.Errorf("%w: %w", ErrAlreadyUsed, refusal)
	}
	return err
}
