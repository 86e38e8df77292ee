package request

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/internal/oauth"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// maxSignedData is the most bytes of tbs_data, which is BankID's limit.
// It applies to every service, because the data is stored with the login, and is read each time that is polled.
// The signature holds the data too, so at this limit an ID token is several hundred kB, and too long for an id_token_hint.
const maxSignedData = 150_000

// A Signing is what a client asks a person to sign. It is stored as encrypted JSON, so the JSON names must not change.
type Signing struct {
	Messages Messages `json:"messages"`
	// Data is tbs_data, in standard Base64 on one line.
	// It is empty for the scope signApproval, where only the message is signed.
	Data string `json:"data,omitempty"`
}

// In returns what the person signs, with the message in their language. It returns nil if s is nil.
func (s *Signing) In(language string) *upstream.Signing {
	if s == nil {
		return nil
	}
	return &upstream.Signing{Message: s.Messages.In(language), Data: s.Data}
}

// signRequest is the JSON value of the signRequest parameter.
type signRequest struct {
	Data    *string           `json:"tbs_data"`
	Message map[string]string `json:"sign_message"`
}

func refuseSigning(format string, args ...any) *oauth.Error {
	return oauth.Errorf(oauth.InvalidRequest, format, args...)
}

func signingScopes(params oauth.Params) []string {
	return slices.DeleteFunc(strings.Fields(params["scope"]), func(scope string) bool { return !claims.IsSigningScope(scope) })
}

// readSigning returns the step that reads signRequest. It makes those checks
// in section 5.1 of the Swedish profile's Signature Extension that do not depend on who signs.
func (r Reader) readSigning(ctx context.Context) func(source, *Request) error {
	return func(src source, req *Request) error {
		scopes := signingScopes(src.Params)
		prompts := strings.Fields(src.Params["prompt"])
		given := src.Params[oauth.SignRequest] != ""
		switch {
		case len(scopes) == 0 && !given:
			return nil
		case len(scopes) == 0:
			return refuseSigning("signRequest needs the scope %s or %s", claims.SignScope, claims.ApproveScope)
		case claims.RequestedClaims{Scopes: scopes}.HasForbiddenSigningScope(r.Client.Scopes):
			return errMayNotSign()
		case !given:
			return refuseSigning("the scope asks for a signature, but %s is missing", oauth.SignRequest)
		case !src.backchannel && (!slices.Contains(prompts, "login") || !slices.Contains(prompts, "consent")):
			return refuseSigning("a signature needs prompt=login consent")
		case src.backchannel && src.Params["binding_message"] != "":
			return oauth.Errorf(oauth.InvalidBindingMessage,
				"the app shows only the text to sign, so put the binding_message in that")
		}
		payload, err := r.signRequestPayload(ctx, src)
		if err != nil {
			return err
		}
		// Drop any userMessage, so that the only text the person reads is the one that they sign in the app.
		req.Messages = Messages{}
		req.Sign, err = parseSignRequest(payload, slices.Contains(scopes, claims.SignScope))
		return err
	}
}

func errMayNotSign() error {
	return oauth.Errorf(oauth.UnauthorizedClient, "this client is not registered for the signing scope that it asks for").
		WithSettingHint("scopes")
}

// signRequestPayload returns the JSON of signRequest. That must be signed with one of
// the client's keys, either as a JWT of its own or as part of the request object.
func (r Reader) signRequestPayload(ctx context.Context, src source) ([]byte, error) {
	value := src.Params[oauth.SignRequest]
	if strings.HasPrefix(value, "{") {
		if !src.signRequestSigned {
			return nil, refuseSigning(
				"signRequest must be a JWT, or stand in a request object, that is signed with one of the client's registered keys")
		}
		return []byte(value), nil
	}
	jwt, err := r.verifySignRequest(ctx, value)
	if err != nil {
		return nil, refuseSigning("signRequest is refused: %v", err)
	}
	// A JWT without a jti may be used again, because two people who approve the same terms may well get identical JWTs.
	if jwt.id == "" || r.peeking {
		return jwt.payload, nil
	}
	first, err := r.FirstUse(ctx, "signRequest "+jwt.id, jwt.rememberUntil)
	if err == nil && !first {
		return nil, fmt.Errorf("%w: %w", ErrAlreadyUsed, refuseSigning("signRequest is refused: its jti has been used before"))
	}
	return jwt.payload, err
}

// A verifiedJWT is a client's JWT whose signature and registered claims have been checked.
type verifiedJWT struct {
	payload []byte
	// id is the jti, if there is one. To detect a replay, it must be remembered until rememberUntil.
	id            string
	rememberUntil time.Time
}

// verifySignRequest decrypts and verifies a signRequest that is a JWT of its own. Its errors are safe to show to the client.
func (r Reader) verifySignRequest(ctx context.Context, token string) (verifiedJWT, error) {
	algorithm := r.Client.RequestSigningAlg
	if algorithm == clients.HS256 {
		// The client secret is not enough here. Accept any algorithm of the client's keys instead.
		algorithm = ""
	}
	token, err := decryptIfJWE(r.View.Keys, token)
	if err != nil {
		return verifiedJWT{}, err
	}
	payload, err := r.Keyring.Verify(ctx, r.Client, token, algorithm)
	if err != nil {
		return verifiedJWT{}, err
	}
	var registered clients.JWTClaims
	if err := oauth.DecodeJSON(payload, &registered); err != nil {
		return verifiedJWT{}, errors.New("its iss, aud, exp, nbf, iat or jti has the wrong type")
	}
	url := r.Config.URL
	audiences := []string{r.Config.Issuer, url, url + "/authorize", url + "/par", url + backchannelPath}
	rememberUntil, err := registered.CheckSignRequest(r.Client, audiences, time.Now())
	if err != nil {
		return verifiedJWT{}, err
	}
	return verifiedJWT{payload: payload, id: registered.ID, rememberUntil: rememberUntil}, nil
}

// adjustErrorForSigning changes the code in err from invalid_request_object to invalid_request, as the Signature
// Extension requires, if the request seems to be for a signature. To tell, it reads the object without verifying it.
func (r Reader) adjustErrorForSigning(outer oauth.Params, err error) {
	oauthErr, ok := oauth.ErrorIn(err)
	if !ok || oauthErr.Code != oauth.InvalidRequestObject {
		return
	}
	var members map[string]json.RawMessage
	token, _ := decryptIfJWE(r.View.Keys, outer["request"])
	if parts := strings.Split(token, "."); len(parts) == 3 {
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		_ = oauth.DecodeJSON(payload, &members) // an unreadable object counts as having no signRequest
	}
	if len(signingScopes(outer)) > 0 || members[oauth.SignRequest] != nil {
		oauthErr.Code = oauth.InvalidRequest
	}
}

// parseSignRequest checks the JSON of signRequest. withData says that the scope is sign, which requires tbs_data.
func parseSignRequest(payload []byte, withData bool) (*Signing, error) {
	var asked signRequest
	if err := oauth.DecodeJSON(payload, &asked); err != nil {
		return nil, refuseSigning("signRequest %v; tbs_data is a string, and sign_message an object of strings", err)
	}
	signing := &Signing{}
	if asked.Data != nil {
		signing.Data = joinLines(*asked.Data)
	}
	data, err := base64.StdEncoding.DecodeString(signing.Data)
	switch {
	case withData && signing.Data == "":
		return nil, refuseSigning("the scope sign needs tbs_data in signRequest")
	case !withData && asked.Data != nil:
		return nil, refuseSigning("signRequest must not have tbs_data with the scope signApproval alone")
	case err != nil || base64.StdEncoding.EncodeToString(data) != signing.Data:
		return nil, refuseSigning("tbs_data must be standard Base64, with padding")
	case len(data) > maxSignedData:
		return nil, refuseSigning(
			"tbs_data holds %d bytes, and the limit is %d; send a hash of the document", len(data), maxSignedData)
	}
	signing.Messages, err = parseSignMessage(asked.Message)
	return signing, err
}

// parseSignMessage reads sign_message. It is stricter than readMessages, which trims a message,
// strips control characters and ignores an unknown MIME type: a text to sign must not be changed.
func parseSignMessage(members map[string]string) (Messages, error) {
	mimeType := members["mime_type"]
	m := Messages{ByLanguage: map[string]string{}, Markdown: mimeType == "text/markdown"}
	if mimeType != "" && !slices.Contains(MessageTypes(), mimeType) {
		return m, refuseSigning("the mime_type of sign_message must be %s", strings.Join(MessageTypes(), " or "))
	}
	for _, member := range slices.Sorted(maps.Keys(members)) {
		name, tag, _ := strings.Cut(member, "#")
		if name != "message" {
			continue
		}
		raw, err := decodeMessage(members[member])
		text := string(raw)
		switch {
		case err != nil || !utf8.ValidString(text) || strings.TrimSpace(text) == "":
			return m, refuseSigning("in sign_message, each message must be UTF-8 text in Base64, and not blank")
		case strings.ContainsFunc(text, func(r rune) bool { return r != '\r' && isUnsafeControl(r) }):
			return m, refuseSigning(
				"a message in sign_message holds a direction control, or another control character than a line break or a tab")
		case m.ByLanguage[strings.ToLower(tag)] != "":
			return m, refuseSigning("sign_message has two messages for one language")
		}
		m.ByLanguage[strings.ToLower(tag)] = text
	}
	if len(m.ByLanguage) == 0 {
		return m, refuseSigning("signRequest needs a sign_message with a message")
	}
	return m, nil
}

// checkSignerRequirements refuses a signing request that restricts the signer in a way that cannot be enforced in time.
// The eID services can limit an order to one person only by identity number. Any other requirement
// could be checked only afterwards, when the wrong person might already have seen the text.
func checkSignerRequirements(src source, req *Request) error {
	if req.Sign == nil {
		return nil
	}
	const advice = "require the signer by a value of nin or " + claims.PersonalIdentityNumber + " in claims"
	locked := req.Lock != nin.Number{}
	if req.Subject != "" && !locked {
		return refuseSigning("sub and id_token_hint cannot keep the text from other people; %s", advice)
	}
	var asked claimsParam
	_ = oauth.DecodeJSON([]byte(src.Params["claims"]), &asked) // readClaims has refused what is malformed
	for _, requested := range []map[string]claimRequest{asked.IDToken, asked.Userinfo} {
		for name, c := range requested {
			if c.Essential && c.hasValue() && !isKnownBeforeSigning(name, c, req.Lock) {
				return refuseSigning("claims has an essential value that cannot be proved before the text is shown; %s", advice)
			}
		}
	}
	return nil
}

// isKnownBeforeSigning reports whether a requested claim value is settled by the choice of method, or by the required number.
func isKnownBeforeSigning(name string, c claimRequest, required nin.Number) bool {
	switch name {
	case "sub", claims.NIN, claims.PersonalIdentityNumber, claims.CoordinationNumber, "acr":
		return true
	case "nin_issuing_country":
		return required != nin.Number{} && c.allows(required.Country)
	}
	return false
}

func (c claimRequest) hasValue() bool {
	return len(c.Values) > 0 || (len(c.Value) > 0 && string(c.Value) != "null")
}

func (c claimRequest) allows(value string) bool {
	values, _ := c.stringValues("")
	return slices.Contains(values, value)
}

// CheckCanSign returns an error if the method cannot sign the request's data and message, in every language of the message.
// It returns nil for a request that asks for no signature. The error is safe to show to the client.
func (req *Request) CheckCanSign(m *config.Method) error {
	if req.Sign == nil {
		return nil
	}
	if m.Signer == nil {
		return errors.New("it does not sign")
	}
	for _, tag := range slices.Sorted(maps.Keys(req.Sign.Messages.ByLanguage)) {
		message := upstream.Message{Text: req.Sign.Messages.ByLanguage[tag], Markdown: req.Sign.Messages.Markdown}
		if err := m.Signer.CanSign(upstream.Signing{Message: message, Data: req.Sign.Data}, req.Lock); err != nil {
			return err
		}
	}
	return nil
}

// keepSigners narrows req.Methods to those that can make the requested signature. It keeps all of them for a plain login.
func (r Reader) keepSigners(req *Request) error {
	var causes []string
	req.Methods = slices.DeleteFunc(req.Methods, func(id string) bool {
		method := r.Config.Methods[id]
		err := req.CheckCanSign(method)
		if err != nil && method.Signer != nil && !slices.Contains(causes, err.Error()) {
			causes = append(causes, err.Error())
		}
		return err != nil
	})
	switch {
	case len(req.Methods) > 0:
		return nil
	case causes == nil:
		return refuseSigning("no method that this request may use can sign").WithSettingHint("methods")
	}
	return refuseSigning("no method that this request may use can sign this: %s", strings.Join(causes, "; "))
}

// SingleUseKey returns a string that identifies an authorization request with a single-use part: a request_uri, a request
// object or a signRequest. With it the caller can recognise a browser that repeats the request. It is "" for other requests.
func SingleUseKey(params oauth.Params) string {
	for _, name := range []string{"request_uri", "request"} {
		if params[name] != "" {
			return params[name]
		}
	}
	if token := params[oauth.SignRequest]; token != "" {
		// The same signRequest can be part of a different request, so the other parameters are needed to tell them apart.
		return strings.Join([]string{token, params["state"], params["nonce"], params["code_challenge"], params["claims"]}, " ")
	}
	return ""
}
