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

// unpack returns the parameters that count: those of the request object, if outer has one.
// path is that of the endpoint, which the object may name as its audience.
func (r Reader) unpack(ctx context.Context, outer source, path string) (source, error) {
	token := outer.Params["request"]
	if token == "" {
		// The setting is about authorization requests (RFC 9101). Common libraries cannot sign one for CIBA.
		if r.Client.RequireSignedRequest && path != backchannelPath {
			return outer, oauth.Errorf(oauth.InvalidRequest, "this client must send its request as a signed request object").
				Mend("require_signed_request_object")
		}
		return outer, nil
	}
	if len(token) > oauth.MaxJWT && !slices.ContainsFunc(r.Client.Scopes, claims.IsSigningScope) {
		return outer, oauth.Errorf(oauth.InvalidRequest, "request is too long")
	}
	inner, err := r.readObject(ctx, outer, path)
	return inner, r.blameSigning(outer.Params, err)
}

func (r Reader) readObject(ctx context.Context, outer source, path string) (source, error) {
	payload, signed, err := r.open(ctx, outer.Params["request"])
	if err != nil {
		return outer, refuseObject(err)
	}
	inner := source{signed: signed, direct: outer.direct, backchannel: outer.backchannel}
	if inner.Params, err = r.members(payload); err != nil {
		return outer, refuseObject(err)
	}
	if err := r.useOnce(ctx, payload, signed, path); err != nil {
		return outer, err
	}
	// A shared secret is no key of the client's own.
	inner.signRequestSigned = signed && r.Client.RequestSigningAlg != clients.HS256 && inner.Params[oauth.SignRequest] != ""
	// RFC 9101 counts the object alone. The Swedish profile builds on OpenID Connect Core, where the query fills the gaps.
	if r.Client.Profile == clients.Swedish && !r.Client.RequireSignedRequest && inner.Params[connectParam] == "" {
		merged := maps.Clone(outer.Params)
		maps.Copy(merged, inner.Params)
		inner.Params, inner.signed = merged, false
	}
	return inner, nil
}

// IsObject reports whether a JWT's members hold any part of a request. A Swedish client's object need not hold all of it.
func IsObject(members map[string]json.RawMessage) bool {
	return slices.ContainsFunc([]string{
		"response_type", "response_mode", "redirect_uri", "scope", "state", "nonce", "claims", "code_challenge", "prompt", "max_age",
		"acr_values", "login_hint", "id_token_hint", "ui_locales", "dpop_jkt", connectParam, userMessageParam, authnProviderParam,
		oauth.SignRequest, "sign_message",
	}, func(name string) bool { return members[name] != nil })
}

func refuseObject(why error) error {
	return oauth.Errorf(oauth.InvalidRequestObject, "the request object is refused: %v", why)
}

// open decrypts and verifies a request object. Its errors can be shown.
func (r Reader) open(ctx context.Context, token string) (payload []byte, signed bool, err error) {
	if isEncrypted(token) {
		plain, err := r.View.Keys.Decrypt(token)
		if err != nil {
			return nil, false, err
		}
		// Anyone can encrypt to us, so this is worth no more than a query. The Swedish profile asks that it work.
		if r.Client.Profile == clients.Swedish && !r.Client.RequireSignedRequest && r.Client.RequestSigningAlg == "" {
			if payload, ok := unsignedPayload(plain); ok {
				return payload, false, nil
			}
		}
		token = string(plain)
	}
	payload, err = r.Keyring.Verify(ctx, r.Client, token, r.Client.RequestSigningAlg)
	return payload, true, err
}

// unsignedPayload returns claims that are bare, or in a JWT without a signature.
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

// members spells an object's claims as they would stand in a query. Its errors can be shown.
func (r Reader) members(payload []byte) (oauth.Params, error) {
	var members map[string]json.RawMessage
	if err := oauth.DecodeJSON(payload, &members); err != nil {
		return nil, errors.New("its payload " + err.Error())
	}
	var builder oauth.ParamsBuilder
	for name, raw := range members {
		var value string
		if json.Unmarshal(raw, &value) != nil {
			value = string(raw)
		}
		builder.Add(name, value)
	}
	params, fault := builder.Result()
	switch {
	case fault != nil:
		return nil, errors.New(fault.Description)
	case params["request"] != "" || params["request_uri"] != "":
		return nil, errors.New("it holds another request or request_uri")
	case params["client_id"] != "" && params["client_id"] != r.Client.ID:
		return nil, errors.New("its client_id is not that of the request")
	}
	return params, nil
}

// useOnce checks that an object is for us, valid now, and new.
func (r Reader) useOnce(ctx context.Context, payload []byte, signed bool, path string) error {
	var registered clients.JWTClaims
	if err := oauth.DecodeJSON(payload, &registered); err != nil {
		return refuseObject(errors.New("its iss, aud, exp, nbf, iat or jti has the wrong type"))
	}
	if path == backchannelPath && (registered.Expiry == nil || registered.IssuedAt == nil || registered.NotBefore == nil || registered.ID == "") {
		return refuseObject(errors.New("CIBA requires exp, iat, nbf and jti in it"))
	}
	if !signed && registered.Issuer == "" && len(registered.Audience) == 0 {
		registered.Issuer, registered.Audience = r.Client.ID, []string{r.Config.Issuer}
	}
	audiences := []string{r.Config.Issuer, r.Config.URL, r.Config.URL + path, r.Config.URL + "/authorize"}
	remember, err := registered.Check(r.Client, audiences, time.Now())
	if err != nil {
		return refuseObject(err)
	}
	if r.peeking {
		return nil
	}
	// Anyone can make an unsigned one, so its jti must not use up the client's own.
	id := "payload " + string(payload)
	if signed && registered.ID != "" {
		id = "request " + registered.ID
	}
	first, err := r.FirstUse(ctx, id, remember)
	if err == nil && !first {
		return fmt.Errorf("%w: %w", ErrSpent, refuseObject(errors.New("it has been used before; make a new one for each login")))
	}
	return err
}
