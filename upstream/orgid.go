package upstream

import (
	"context"
	"errors"
	"time"

	"portvakt/upstream/nin"
)

// An OrgIDIssuer manages the Organisation IDs of one account at a vendor. An Organisation ID is an identity that an
// employer adds to a person's eID. The employer offers it, and the person accepts it in the app.
//
// The errors of its methods are meant for an operator, and hold no personal data.
type OrgIDIssuer interface {
	// Offer sends an offer to the person's app, and returns it with its Reference and the Level that was used.
	Offer(ctx context.Context, offer OrgIDOffer) (OrgIDOffer, error)
	// Answer says what has become of an offer, of which it needs Reference, To and Level. For OfferAccepted, it has
	// verified the evidence that it returns.
	Answer(ctx context.Context, offer OrgIDOffer) (OfferStatus, Evidence, error)
	// Withdraw ends an offer. It reports false if the offer had already ended.
	Withdraw(ctx context.Context, reference string) (bool, error)
	// Update sets the attributes of an ID.
	Update(ctx context.Context, identifier string, attributes []OrgIDAttribute) (AttributeChanges, error)
	// Remove takes an ID from its holder.
	Remove(ctx context.Context, identifier string) error
	// Holders lists everyone who has an ID from this account.
	Holders(ctx context.Context) ([]OrgIDHolder, error)
}

var (
	// ErrNoSuchOrgID means that nobody has the identifier from this issuer.
	ErrNoSuchOrgID = errors.New("nobody has this Organisation ID")
	// ErrUnconfirmed means that an OrgIDIssuer asked for a change and got no clear answer, so it may have been made.
	ErrUnconfirmed = errors.New("the change may or may not have been made")
)

// An OrgID is an Organisation ID, which the app shows as a card.
type OrgID struct {
	// Identifier is unique at its issuer. A login gives it as Organisation.Member.
	Identifier string `json:"identifier"`
	// IdentifierName is the label of Identifier, such as "Employee number".
	IdentifierName string `json:"identifier_name,omitempty"`
	Title          string `json:"title,omitempty"`
	// QRCode says that the card also shows Identifier as a QR code.
	QRCode     bool             `json:"qr_code,omitempty"`
	Attributes []OrgIDAttribute `json:"attributes,omitempty"`
}

// An OrgIDAttribute is a further line on the card. The person sees Label and Value, and not Key.
type OrgIDAttribute struct {
	Key   string `json:"key"`
	Label string `json:"label"`
	Value string `json:"value"`
}

// AttributeChanges counts the attributes that an update has changed.
type AttributeChanges struct {
	Added   int `json:"added"`
	Updated int `json:"updated"`
	Deleted int `json:"deleted"`
}

// An OrgIDOffer invites one person to accept an Organisation ID.
type OrgIDOffer struct {
	OrgID
	To Identifier
	// Level is the vendor's name for the level that the person must have, and that the ID keeps. If it is empty, the
	// issuer takes the lowest that its methods allow.
	Level string
	// Text is shown with the offer, and may be empty.
	Text    string
	Expires time.Time
	// Reference is the vendor's id for the offer.
	Reference string
}

// An OfferStatus is what has become of an OrgIDOffer. Audit records store these values.
type OfferStatus string

// The statuses of an offer.
const (
	OfferWaiting   OfferStatus = "waiting"
	OfferAccepted  OfferStatus = "accepted"
	OfferDeclined  OfferStatus = "declined"
	OfferExpired   OfferStatus = "expired"
	OfferWithdrawn OfferStatus = "withdrawn"
	// OfferUnknown says that the vendor no longer has the offer or its answer.
	OfferUnknown OfferStatus = "unknown"
)

// An OrgIDHolder is an Organisation ID, and the person who has it.
type OrgIDHolder struct {
	OrgID
	// Number is as the vendor writes it, and is zero for a person who has none.
	Number nin.Number `json:"number,omitzero"`
	UPI    string     `json:"upi,omitempty"`
	// Registration is the vendor's word for the person's own level, which is not the ID's.
	Registration string `json:"registration,omitempty"`
}
