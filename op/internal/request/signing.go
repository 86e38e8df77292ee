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

// maxSignedData is BankID's limit. It holds for every service, since the data is read at each poll.
const maxSignedData = 150_000

// A Signing is what a client asks a person to sign. It is stored, sealed, under these JSON names.
type Signing struct {
	Messages Messages `json:"messages"`
	// Data is in standard Base64, and is empty for an approval.
	Data string `json:"data,omitempty"`
}

// In returns what a person with this language signs.
func (s *Signing) In(language string) *upstream.Signing {
	if s == nil {
		return nil
	}
	return &upstream.Signing{Message: s.Messages.In(language), Data: s.Data}
}

// signRequest is the parameter's value.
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

// readSigning makes the checks of the Signature Extension, section 5.1, that do not depend on the signer.
func (r Reader) readSigning(ctx context.Context) func(source, *Request) error {
	return func(src source, req *Request) error {
		scopes, prompts := signingScopes(src.Params), strings.Fields(src.Params["prompt"])
		switch given := src.Params[oauth.SignRequest] != ""; {
		case len(scopes) == 0 && !given:
			return nil
		case len(scopes) == 0:
			return refuseSigning("signRequest needs the scope %s or %s", claims.SignScope, claims.ApproveScope)
		case claims.Ask{Scopes: scopes}.SignsBeyond(r.Client.Scopes):
			return errMayNotSign()
		case !given:
			return refuseSigning("the scope asks for a signature, but %s is missing", oauth.SignRequest)
		case !src.backchannel && (!slices.Contains(prompts, "login") || !slices.Contains(prompts, "consent")):
			return refuseSigning("a signature needs prompt=login consent")
		case src.backchannel && src.Params["binding_message"] != "":
			return oauth.Errorf(oauth.InvalidBindingMessage, "the app shows only the text to sign, so put the binding_message in that")
		}
		payload, err := r.openSignRequest(ctx, src)
		if err != nil {
			return err
		}
		// The person is to read one text, in the app.
		req.Messages = Messages{}
		req.Sign, err = parseSignRequest(payload, slices.Contains(scopes, claims.SignScope))
		return err
	}
}

func errMayNotSign() error {
	return oauth.Errorf(oauth.UnauthorizedClient, "this client is not registered for the signing scope that it asks for").Mend("scopes")
}

// openSignRequest returns the JSON of signRequest, once one of the client's keys has vouched for it.
func (r Reader) openSignRequest(ctx context.Context, src source) ([]byte, error) {
	value := src.Params[oauth.SignRequest]
	if strings.HasPrefix(value, "{") {
		if !src.signRequestSigned {
			return nil, refuseSigning("signRequest must be a JWT, or stand in a request object, that is signed with one of the client's registered keys")
		}
		return []byte(value), nil
	}
	payload, registered, remember, err := r.verifySignRequest(ctx, value)
	if err != nil {
		return nil, refuseSigning("signRequest is refused: %v", err)
	}
	// Without a jti, two people who approve the same terms may well bring the same JWT.
	if registered.ID == "" || r.peeking {
		return payload, nil
	}
	first, err := r.FirstUse(ctx, "signRequest "+registered.ID, remember)
	if err == nil && !first {
		return nil, fmt.Errorf("%w: %w", ErrSpent, refuseSigning("signRequest is refused: its jti has been used before"))
	}
	return payload, err
}

// verifySignRequest opens the parameter where it is a JWT of its own. Its errors can be shown.
func (r Reader) verifySignRequest(ctx context.Context, token string) (payload []byte, registered clients.JWTClaims, remember time.Time, err error) {
	algorithm := r.Client.RequestSigningAlg
	if algorithm == clients.HS256 {
		algorithm = ""
	}
	if token, err = decrypted(r.View.Keys, token); err == nil {
		payload, err = r.Keyring.Verify(ctx, r.Client, token, algorithm)
	}
	if err == nil && oauth.DecodeJSON(payload, &registered) != nil {
		err = errors.New("its iss, aud, exp, nbf, iat or jti has the wrong type")
	}
	if err == nil {
		url := r.Config.URL
		remember, err = registered.Check(r.Client, []string{r.Config.Issuer, url, url + "/authorize", url + "/par", url + backchannelPath}, time.Now())
	}
	return payload, registered, remember, err
}

// blameSigning gives a faulty request object the code that the Signature Extension asks for, if it seems to be for a signature.
func (r Reader) blameSigning(outer oauth.Params, err error) error {
	fault, ok := oauth.ErrorIn(err)
	if !ok || fault.Code != oauth.InvalidRequestObject {
		return err
	}
	var members map[string]json.RawMessage
	token, _ := decrypted(r.View.Keys, outer["request"])
	if parts := strings.Split(token, "."); len(parts) == 3 {
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		_ = oauth.DecodeJSON(payload, &members) // what cannot be read asks for nothing
	}
	if len(signingScopes(outer)) > 0 || members[oauth.SignRequest] != nil {
		fault.Code = oauth.InvalidRequest
	}
	return err
}

func parseSignRequest(payload []byte, withData bool) (*Signing, error) {
	var asked signRequest
	if err := oauth.DecodeJSON(payload, &asked); err != nil {
		return nil, refuseSigning("signRequest %v; tbs_data is a string, and sign_message an object of strings", err)
	}
	signing := &Signing{}
	if asked.Data != nil {
		signing.Data = *asked.Data
	}
	switch data, err := base64.StdEncoding.DecodeString(signing.Data); {
	case withData && signing.Data == "":
		return nil, refuseSigning("the scope sign needs tbs_data in signRequest")
	case !withData && asked.Data != nil:
		return nil, refuseSigning("signRequest must not have tbs_data with the scope signApproval alone")
	case err != nil || base64.StdEncoding.EncodeToString(data) != signing.Data:
		return nil, refuseSigning("tbs_data must be standard Base64, padded and on one line")
	case len(data) > maxSignedData:
		return nil, refuseSigning("tbs_data holds %d bytes, and the limit is %d; send a hash of the document", len(data), maxSignedData)
	}
	var err error
	signing.Messages, err = parseSignMessage(asked.Message)
	return signing, err
}

// parseSignMessage refuses what readMessages would mend or leave out, since a text to sign must not change.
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
		raw, err := base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_").Replace(strings.TrimRight(members[member], "=")))
		switch text := string(raw); {
		case err != nil || !utf8.ValidString(text) || strings.TrimSpace(text) == "":
			return m, refuseSigning("in sign_message, each message must be UTF-8 text in Base64, and not blank")
		case strings.ContainsFunc(text, func(r rune) bool { return r != '\r' && visible(r) < 0 }):
			return m, refuseSigning("a message in sign_message holds a direction control, or another control character than a line break or a tab")
		case m.ByLanguage[strings.ToLower(tag)] != "":
			return m, refuseSigning("sign_message has two messages for one language")
		}
		m.ByLanguage[strings.ToLower(tag)] = string(raw)
	}
	if len(m.ByLanguage) == 0 {
		return m, refuseSigning("signRequest needs a sign_message with a message")
	}
	return m, nil
}

// readSigner refuses to require anything of the signer that would be known only once the text had been shown.
// The services keep an order from everyone else by a national number alone.
func readSigner(src source, req *Request) error {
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
	for _, place := range []map[string]wish{asked.IDToken, asked.Userinfo} {
		for name, w := range place {
			switch name {
			case "sub", claims.NIN, claims.PersonalIdentityNumber, claims.CoordinationNumber, "acr":
			default:
				if w.Essential && w.hasValue() && (name != "nin_issuing_country" || !locked || !w.allows(req.Lock.Country)) {
					return refuseSigning("claims has an essential value that cannot be proved before the text is shown; %s", advice)
				}
			}
		}
	}
	return nil
}

func (w wish) hasValue() bool {
	return len(w.Values) > 0 || len(w.Value) > 0 && string(w.Value) != "null"
}

func (w wish) allows(value string) bool {
	values, _ := w.texts("")
	return slices.Contains(values, value)
}

// Unfit returns why a method cannot make the request's signature, in any one of its languages.
// It is nil if it can, or if the request is for a login. The error can be shown.
func (req *Request) Unfit(m *config.Method) error {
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

// keepSigners narrows the methods to those that can make the signature, if there is one.
func (r Reader) keepSigners(req *Request) error {
	var causes []string
	req.Methods = slices.DeleteFunc(req.Methods, func(id string) bool {
		method := r.Config.Methods[id]
		err := req.Unfit(method)
		if err != nil && method.Signer != nil && !slices.Contains(causes, err.Error()) {
			causes = append(causes, err.Error())
		}
		return err != nil
	})
	switch {
	case len(req.Methods) > 0:
		return nil
	case causes == nil:
		return refuseSigning("no method that this request may use can sign").Mend("methods")
	}
	return refuseSigning("no method that this request may use can sign this: %s", strings.Join(causes, "; "))
}

// Once returns the part of a request to the authorization endpoint that may work only once, or "".
func Once(params oauth.Params) string {
	for _, name := range []string{"request_uri", "request"} {
		if params[name] != "" {
			return params[name]
		}
	}
	if token := params[oauth.SignRequest]; token != "" {
		// It can come again in another request, which is then no repeat.
		return strings.Join([]string{token, params["state"], params["nonce"], params["code_challenge"], params["claims"]}, " ")
	}
	return ""
}
