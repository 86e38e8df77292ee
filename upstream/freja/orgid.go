package freja

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// maxHolders limits the list of holders, which Freja sends in one reply. It has room for about 100,000.
const maxHolders = 64 << 20

// An issuer is the upstream.OrgIDIssuer of one account. It calls Freja's Organisation ID management service.
type issuer struct{ service *service }

// An orgID is an Organisation ID, in Freja's format.
type orgID struct {
	Title          string         `json:"title"`
	IdentifierName string         `json:"identifierName"`
	Identifier     string         `json:"identifier"`
	DisplayTypes   []string       `json:"identifierDisplayTypes,omitempty"`
	Attributes     []orgAttribute `json:"additionalAttributes,omitempty"`
}

const (
	displayText   = "TEXT"
	displayQRCode = "QR_CODE"
)

type orgAttribute struct {
	Key         string `json:"key"`
	DisplayText string `json:"displayText"`
	Value       string `json:"value"`
	// FriendlyName is the name under which Freja's own client reads displayText. It is never sent.
	FriendlyName string `json:"friendlyName,omitempty"`
}

func encodeOrgID(id upstream.OrgID) orgID {
	encoded := orgID{
		Title: id.Title, IdentifierName: id.IdentifierName, Identifier: id.Identifier,
		Attributes: encodeOrgAttributes(id.Attributes),
	}
	if id.QRCode {
		encoded.DisplayTypes = []string{displayText, displayQRCode}
	}
	return encoded
}

// encodeOrgAttributes never returns nil, so that an update without attributes sends an empty list.
func encodeOrgAttributes(attributes []upstream.OrgIDAttribute) []orgAttribute {
	encoded := []orgAttribute{}
	for _, a := range attributes {
		encoded = append(encoded, orgAttribute{Key: a.Key, DisplayText: a.Label, Value: a.Value})
	}
	return encoded
}

func (id orgID) decode() upstream.OrgID {
	decoded := upstream.OrgID{
		Title: id.Title, IdentifierName: id.IdentifierName, Identifier: id.Identifier,
		QRCode: slices.Contains(id.DisplayTypes, displayQRCode),
	}
	for _, a := range id.Attributes {
		label := cmp.Or(a.DisplayText, a.FriendlyName)
		decoded.Attributes = append(decoded.Attributes, upstream.OrgIDAttribute{Key: a.Key, Label: label, Value: a.Value})
	}
	return decoded
}

// Update implements upstream.OrgIDIssuer. Freja does not say how an attribute is deleted, so the whole list is sent.
func (i issuer) Update(
	ctx context.Context, identifier string, attributes []upstream.OrgIDAttribute,
) (upstream.AttributeChanges, error) {
	if err := errors.Join(checkIdentifier(identifier), checkOrgAttributes(attributes)); err != nil {
		return upstream.AttributeChanges{}, err
	}
	request := struct {
		Identifier string         `json:"identifier"`
		Attributes []orgAttribute `json:"additionalAttributes"`
	}{identifier, encodeOrgAttributes(attributes)}
	var reply struct {
		Status struct {
			Added   int `json:"added"`
			Updated int `json:"updated"`
			Deleted int `json:"deleted"`
		} `json:"updateStatus"`
	}
	err := i.change(ctx, "update", "updateOrganisationIdRequest", request, &reply)
	return upstream.AttributeChanges(reply.Status), err
}

// Remove implements upstream.OrgIDIssuer.
func (i issuer) Remove(ctx context.Context, identifier string) error {
	if err := checkIdentifier(identifier); err != nil {
		return err
	}
	request := struct {
		Identifier string `json:"identifier"`
	}{identifier}
	return i.change(ctx, "delete", "deleteOrganisationIdRequest", request, nil)
}

// Holders implements upstream.OrgIDIssuer. It uses version 1.1, which lists people in every registration state.
func (i issuer) Holders(ctx context.Context) ([]upstream.OrgIDHolder, error) {
	var reply struct {
		Users []struct {
			OrgID orgID  `json:"organisationId"`
			SSN   ssn    `json:"ssn"`
			State string `json:"registrationState"`
			UPI   string `json:"uniquePersonalIdentifier"`
		} `json:"userInfos"`
	}
	e := endpoint{operation: "getAll", path: managementPath + "1.1/users/getAll", maxBytes: maxHolders, repeatable: true}
	if err := i.service.call(ctx, e, nil, &reply); err != nil {
		return nil, err
	}
	holders := []upstream.OrgIDHolder{}
	for _, user := range reply.Users {
		holder := upstream.OrgIDHolder{OrgID: user.OrgID.decode(), UPI: user.UPI, Registration: user.State}
		if user.SSN.Number != "" {
			holder.Number = nin.Number{Country: user.SSN.Country, Value: user.SSN.Number}
		}
		holders = append(holders, holder)
	}
	slices.SortFunc(holders, func(a, b upstream.OrgIDHolder) int { return strings.Compare(a.Identifier, b.Identifier) })
	return holders, nil
}

const managementPath = "/organisation/management/orgId/"

func managementEndpoint(operation, parameter string) endpoint {
	return endpoint{operation: operation, path: managementPath + "1.0/" + operation, parameter: parameter, maxBytes: maxSmallReply}
}

// change makes a call that changes something at Freja. The error wraps upstream.ErrUnconfirmed unless it is certain
// that the call had no effect.
func (i issuer) change(ctx context.Context, operation, parameter string, request, reply any) error {
	if _, err := i.service.connection.Client(); err != nil {
		return fmt.Errorf("%s: %w", operation, err)
	}
	err := i.service.call(ctx, managementEndpoint(operation, parameter), request, reply)
	if err == nil {
		return nil
	}
	if reason, _ := reasonFor(err); reason == upstream.Unavailable && !errors.Is(err, upstream.ErrNoOrder) {
		return fmt.Errorf("%w; %w", err, upstream.ErrUnconfirmed)
	}
	return explainRefusal(err)
}

// The error codes of the management service that get a message of their own.
const (
	codeIdentifierTaken = 4002
	codeBadOfferExpiry  = 4003
)

// explainRefusal words the refusals that an operator can act on. A login hides some of them from its visitor.
func explainRefusal(err error) error {
	refusal, ok := errors.AsType[*apiError](err)
	if !ok {
		return err
	}
	var cause error
	switch refusal.code {
	case codeNoOrganisationID:
		cause = upstream.ErrNoSuchOrgID
	case codeIdentifierTaken:
		cause = errors.New("someone else has this identifier; choose another, or remove theirs first")
	case codeNoSuchUser:
		cause = errors.New("Freja does not know this person; they need the app, with an ID document registered")
	case codeBadUserInfo:
		cause = errors.New("Freja does not accept this way to name the person; check it, or try another")
	case codeServiceDisabled:
		cause = errors.New("the person has turned your service off in the app")
	case codeBadOfferExpiry:
		cause = errors.New("Freja does not accept the offer's expiry; check this machine's clock")
	default:
		return err
	}
	return fmt.Errorf("%w (Freja error %d)", cause, refusal.code)
}
