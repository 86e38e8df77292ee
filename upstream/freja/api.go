package freja

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"portvakt/upstream/internal/wire"
)

// Limits on what Freja sends.
const (
	maxSmallReply = 64 << 10
	// maxOneResult has room for photos and documents.
	maxOneResult = 8 << 20
	// maxSignResult adds room for the largest data to sign, which comes back inside three layers of Base64.
	maxSignResult = maxOneResult + 12<<20
	maxAuthRef    = 512
)

// An initRequest is the request that starts a login or a signature. The last three fields are for signatures.
type initRequest struct {
	UserInfoType string            `json:"userInfoType"`
	UserInfo     string            `json:"userInfo"`
	MinLevel     registrationLevel `json:"minRegistrationLevel,omitempty"`
	Attributes   []attributeToGet  `json:"attributesToReturn,omitempty"`
	Confirmation string            `json:"userConfirmationMethod,omitempty"`
	OrgIDIssuer  string            `json:"orgIdIssuer,omitempty"`

	SignatureType string     `json:"signatureType,omitempty"`
	DataType      string     `json:"dataToSignType,omitempty"`
	Data          dataToSign `json:"dataToSign,omitzero"`
}

type attributeToGet struct {
	Attribute string `json:"attribute"`
}

// An ssn is a national identity number, in Freja's format.
type ssn struct {
	Country string `json:"country"`
	Number  string `json:"ssn"`
}

// A reference identifies an order. AuthRef is set for a login and SignRef for a signature, never both.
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

// A result is the reply to getOneResult. Details is a JWS, and is the only part that Freja signs.
type result struct {
	reference
	Status   status        `json:"status"`
	Details  string        `json:"details"`
	Unsigned rawAttributes `json:"requestedAttributes"`
}

// An api is one of Freja's four APIs: that for logins or for signatures, of one of the two products.
type api struct {
	service *service
	product product
	signing bool
}

// pick returns forSignature in a signature API, and forLogin in a login API.
func (a api) pick(forLogin, forSignature string) string {
	if a.signing {
		return forSignature
	}
	return forLogin
}

// init starts an order, and returns its authRef or signRef.
func (a api) init(ctx context.Context, request initRequest) (string, error) {
	var reply reference
	operation := a.pick(a.product.init, a.product.initSign)
	parameter := a.pick("initAuthRequest", "initSignRequest")
	if err := a.call(ctx, operation, parameter, request, &reply, maxSmallReply); err != nil {
		return "", err
	}
	ref := a.pick(reply.AuthRef, reply.SignRef)
	if ref == "" || len(ref) > maxAuthRef {
		return "", fmt.Errorf("%s: the reply has no usable %s", operation, a.pick("authRef", "signRef"))
	}
	return ref, nil
}

func (a api) getOneResult(ctx context.Context, ref string) (result, error) {
	var reply result
	parameter := a.pick("getOneAuthResultRequest", "getOneSignResultRequest")
	maxBytes := int64(maxOneResult)
	if a.signing {
		maxBytes = maxSignResult
	}
	asked := referenceTo(ref, a.signing)
	// Freja's getResults is not used, since its reply holds every login of the last ten minutes.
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
	parameter := a.pick("cancelAuthRequest", "cancelSignRequest")
	return a.call(ctx, "cancel", parameter, referenceTo(ref, a.signing), nil, maxSmallReply)
}

// call posts request as the named body parameter, and decodes the answer into reply, unless that is nil.
func (a api) call(ctx context.Context, operation, parameter string, request, reply any, maxBytes int64) error {
	// A pushed order is never sent twice, because the first may have reached the phone. A duplicate of an order that
	// names nobody is harmless: it expires unseen.
	start, isStart := request.(initRequest)
	isPush := isStart && start.UserInfoType != userInfoTypes[""]
	e := endpoint{
		operation: operation, path: a.product.path + a.pick("/authentication/1.0/", "/sign/1.0/") + operation,
		parameter: parameter, maxBytes: maxBytes, repeatable: !isPush,
	}
	return a.service.call(ctx, e, request, reply)
}

// An endpoint describes one call to Freja.
type endpoint struct {
	// operation names the call in errors and metrics.
	operation, path string
	// parameter is the name of the body's parameter. It is empty if the call takes none.
	parameter string
	// maxBytes limits the reply.
	maxBytes int64
	// repeatable says that the call is harmless if it arrives twice.
	repeatable bool
}

// call posts request to an endpoint, and decodes the answer into reply, unless that is nil.
func (s *service) call(ctx context.Context, e endpoint, request, reply any) error {
	req, err := s.newRequest(ctx, e, request)
	if err != nil {
		return fmt.Errorf("%s: %w", e.operation, err)
	}
	client, err := s.connection.Client()
	if err != nil {
		return fmt.Errorf("%s: %w", e.operation, err)
	}
	send := client.Do
	if e.repeatable {
		send = client.DoRepeatable
	}
	answer, err := send(ctx, e.operation, req, e.maxBytes)
	switch {
	case err != nil:
		return err
	case answer.Status/100 != 2:
		err = errorFromReply(answer)
	case reply != nil:
		err = wire.DecodeJSON(answer.Body, reply)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", e.operation, err)
	}
	return nil
}

func (s *service) newRequest(ctx context.Context, e endpoint, request any) (*http.Request, error) {
	var parameters []string
	if e.parameter != "" {
		value, err := encodeRequest(request)
		if err != nil {
			return nil, err
		}
		parameters = append(parameters, e.parameter+"="+value)
	}
	if s.relyingPartyID != "" {
		parameters = append(parameters, "relyingPartyId="+escape(s.relyingPartyID))
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url+e.path, strings.NewReader(strings.Join(parameters, "&")))
	if err != nil {
		return nil, err
	}
	// The body is not JSON, but this is what Freja's own client sends.
	req.Header.Set("Content-Type", "application/json")
	return req, nil
}

// encodeRequest returns the request as JSON in Base64, which Freja takes without percent-encoding.
// As in Freja's own client, the JSON is raw UTF-8, and characters such as å and & are not escaped.
func encodeRequest(request any) (string, error) {
	var plain bytes.Buffer
	encoder := json.NewEncoder(&plain)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(request); err != nil {
		return "", err
	}
	return base64.StdEncoding.EncodeToString(bytes.TrimSpace(plain.Bytes())), nil
}

// errorFromReply returns the error for a reply whose status is not a success.
func errorFromReply(answer wire.Reply) error {
	var body struct {
		Code    *int   `json:"code"`
		Message string `json:"message"`
	}
	if isTransientStatus(answer.Status) || wire.DecodeJSON(answer.Body, &body) != nil || body.Code == nil {
		return httpStatusError(answer.Status)
	}
	return &apiError{code: *body.Code, message: cmp.Or(wire.Scrub(body.Message), "no message")}
}
