package freja

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf16"

	"portvakt/upstream/internal/wire"
)

// Limits on what Freja sends.
const (
	maxSmallReply = 64 << 10
	// maxOneResult has room for photos and documents.
	maxOneResult = 8 << 20
	// maxSignResult adds room for the largest data to sign, which is in Base64 three times over.
	maxSignResult = maxOneResult + 12<<20
	maxAuthRef    = 512
)

type initRequest struct {
	UserInfoType string           `json:"userInfoType"`
	UserInfo     string           `json:"userInfo"`
	MinLevel     registration     `json:"minRegistrationLevel,omitempty"`
	Attributes   []attributeToGet `json:"attributesToReturn,omitempty"`
	Confirmation string           `json:"userConfirmationMethod,omitempty"`
	OrgIDIssuer  string           `json:"orgIdIssuer,omitempty"`

	SignatureType string     `json:"signatureType,omitempty"`
	DataType      string     `json:"dataToSignType,omitempty"`
	Data          dataToSign `json:"dataToSign,omitzero"`
}

type attributeToGet struct {
	Attribute string `json:"attribute"`
}

type ssn struct {
	Country string `json:"country"`
	Number  string `json:"ssn"`
}

// A reference names a login or a signature, never both.
type reference struct {
	AuthRef string `json:"authRef,omitempty"`
	SignRef string `json:"signRef,omitempty"`
}

func referenceTo(ref string, signing bool) reference {
	if signing {
		return reference{SignRef: ref}
	}
	return reference{AuthRef: ref}
}

// A result is what Freja says of one order. Only Details is signed.
type result struct {
	reference
	Status   status        `json:"status"`
	Details  string        `json:"details"`
	Unsigned rawAttributes `json:"requestedAttributes"`
}

// An api is the calls of one product, for logins or for signatures.
type api struct {
	service *service
	product product
	signing bool
}

// either picks the name that this api has for something.
func (a api) either(forLogin, forSignature string) string {
	if a.signing {
		return forSignature
	}
	return forLogin
}

func (a api) init(ctx context.Context, request initRequest) (ref string, err error) {
	var reply reference
	operation := a.either(a.product.init, a.product.initSign)
	if err := a.call(ctx, operation, a.either("initAuthRequest", "initSignRequest"), request, &reply, maxSmallReply); err != nil {
		return "", err
	}
	if ref = a.either(reply.AuthRef, reply.SignRef); ref == "" || len(ref) > maxAuthRef {
		return "", fmt.Errorf("%s: the reply has no usable %s", operation, a.either("authRef", "signRef"))
	}
	return ref, nil
}

func (a api) oneResult(ctx context.Context, ref string) (result, error) {
	var reply result
	parameter, maxBytes := "getOneAuthResultRequest", int64(maxOneResult)
	if a.signing {
		parameter, maxBytes = "getOneSignResultRequest", maxSignResult
	}
	asked := referenceTo(ref, a.signing)
	if err := a.call(ctx, "getOneResult", parameter, asked, &reply, maxBytes); err != nil {
		return result{}, err
	}
	if reply.Status == "" {
		return result{}, errors.New("getOneResult: the reply has no status")
	}
	if reply.reference != (reference{}) && reply.reference != asked {
		return result{}, errors.New("getOneResult: the reply is about another order")
	}
	return reply, nil
}

func (a api) cancel(ctx context.Context, ref string) error {
	return a.call(ctx, "cancel", a.either("cancelAuthRequest", "cancelSignRequest"), referenceTo(ref, a.signing), nil, maxSmallReply)
}

// call posts request and reads the answer into reply, unless that is nil.
func (a api) call(ctx context.Context, operation, parameter string, request, reply any, maxBytes int64) error {
	req, err := a.newRequest(ctx, operation, parameter, request)
	if err != nil {
		return fmt.Errorf("%s: %w", operation, err)
	}
	client, err := a.service.connection.Client()
	if err != nil {
		return fmt.Errorf("%s: %w", operation, err)
	}
	send := client.DoRepeatable
	if start, ok := request.(initRequest); ok && start.UserInfoType != userInfoTypes[""] {
		// A push may have reached the phone. An order that names nobody is only left to expire.
		send = client.Do
	}
	answer, err := send(ctx, operation, req, maxBytes)
	switch {
	case err != nil:
		return err
	case answer.Status/100 != 2:
		err = refusalIn(answer)
	case reply != nil:
		err = wire.DecodeJSON(answer.Body, reply)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", operation, err)
	}
	return nil
}

func (a api) newRequest(ctx context.Context, operation, parameter string, request any) (*http.Request, error) {
	value, err := encode(request)
	if err != nil {
		return nil, err
	}
	body := parameter + "=" + value
	if id := a.service.relyingPartyID; id != "" {
		body += "&relyingPartyId=" + escape(id)
	}
	address := a.service.url + a.product.path + a.either("/authentication/1.0/", "/sign/1.0/") + operation
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	// The body is not JSON, but this is what Freja's own client sends.
	req.Header.Set("Content-Type", "application/json")
	return req, nil
}

// encode gives Base64 of JSON, which Freja takes without percent-encoding.
// Only > ? ~ and what lies above them can make a + or a /, so with those
// escaped it does not matter whether the server decodes the body as a form.
func encode(request any) (string, error) {
	plain, err := json.Marshal(request)
	if err != nil {
		return "", err
	}
	var safe []byte
	for _, unit := range utf16.Encode([]rune(string(plain))) {
		if unit == '>' || unit == '?' || unit >= '~' {
			safe = fmt.Appendf(safe, `\u%04x`, unit)
		} else {
			safe = append(safe, byte(unit))
		}
	}
	return base64.StdEncoding.EncodeToString(safe), nil
}

func refusalIn(answer wire.Reply) error {
	var body struct {
		Code    *int   `json:"code"`
		Message string `json:"message"`
	}
	if isBusy(answer.Status) || wire.DecodeJSON(answer.Body, &body) != nil || body.Code == nil {
		return statusError(answer.Status)
	}
	return &refusal{code: *body.Code, message: cmp.Or(wire.Scrub(body.Message), "no message")}
}
