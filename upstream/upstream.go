// Package upstream is the contract that every eID service meets.
//
// A Service is one account at a vendor, and a Method is one way to log in
// through it. A method is either a Redirector or a Poller. Both hand back State
// that any replica can go on with, and both end in an Identity or a *Failure.
// Nothing here knows of OIDC, SQL or HTML.
package upstream

import (
	"context"
	"log/slog"
	"net/netip"
	"net/url"
	"time"

	"portvakt/internal/settings"
	"portvakt/upstream/nin"
)

// An Opener reads one entry of upstreams:, and records its faults in the
// section. It reads files but calls nobody. Even after a fault it returns a
// Service whose Method works, so that one pass finds every fault.
type Opener func(section *settings.Section, env Env) Service

// Env is what the program lends a Service.
type Env struct {
	// Log already names the upstream. It must never be given personal data.
	Log *slog.Logger
	// Observe is told of each call over the network. operation is a constant.
	Observe func(operation string, took time.Duration, failed bool)
}

// A Service is one account at a vendor.
type Service interface {
	// Method reads one entry of methods:, and records its faults in the section.
	Method(section *settings.Section) Method
	// Check tries as much as it can without starting a login.
	Check(ctx context.Context) []Finding
	// Certificates lists the certificates now in use.
	Certificates() []Certificate
}

// A Finding is the result of one check.
type Finding struct {
	Check string
	// Detail says what was seen, or on failure the cause and the fix.
	Detail string
	Failed bool
	// Warning marks what works now but will not for long.
	Warning bool
}

// A Certificate is one that a Service depends on.
type Certificate struct {
	// Use is the setting that names it.
	Use      string
	Subject  string
	Serial   string
	NotAfter time.Time
}

// A Brand is the eID as a person knows it.
type Brand string

// The brands that pages have a name and texts for.
const (
	BankID          Brand = "bankid"
	NorwegianBankID Brand = "norbankid"
	MitID           Brand = "mitid"
	FTN             Brand = "ftn"
	Freja           Brand = "freja"
	FrejaOrgID      Brand = "freja-orgid"
	Idfyed          Brand = "idfyed"
	Telia           Brand = "telia"
	OtherBrand      Brand = "other"
)

// A Variant tells methods of one brand apart on the page where a person chooses.
type Variant string

// The variants. Most methods have none.
const (
	ThisDevice  Variant = "this_device"
	OtherDevice Variant = "other_device"
	PhoneCall   Variant = "phone_call"
	Push        Variant = "push"
)

// A Method is one way to log in. Exactly one of Redirector and Poller is set.
type Method struct {
	Brand   Brand
	Variant Variant
	// Levels lists the levels that its identities can have, lowest first.
	Levels []Level
	// EIDAS says that Levels are on the European scale, so that no Swedish acr follows from them.
	EIDAS bool
	// HashedUserID says that Identity.UserID is the vendor's own hash, which no other vendor or account gives.
	HashedUserID bool
	// CommonKey says that Identity.Key is always made from the eID's own id for the person, and so is the same
	// at every vendor and account. So is Identity.UserID then, unless it is hashed.
	CommonKey bool
	Demands   []Demand
	// BeginsUnasked says that the Redirector calls nobody to begin, so that only Service.Check can find an outage.
	BeginsUnasked bool
	// TellNonResidents, if set, may be called while the settings are read. From then on
	// the method gives Level3NonResident, and not Level3, to a person who lives abroad.
	TellNonResidents func()
	// IdentifyBy, if set, is what must be known of the person before a start.
	// Such a start can reach the phone of someone who did not ask for it.
	IdentifyBy IdentifierKind
	// TakesConnect says that Request.Connect reaches the service.
	TakesConnect bool
	// TakesDevice says that Request.Device and Request.DeviceID reach the service.
	TakesDevice bool

	Redirector Redirector
	Poller     Poller
	// Collector is set beside a Poller whose service gives the end of an order only once.
	Collector Collector
	// Signer is nil unless the method can sign.
	Signer Signer
	// PushesToSigner says that a signature with a Request.Lock goes straight to that
	// person's phone, with no QR code, as if the method had IdentifyBy.
	PushesToSigner bool
}

// Pushes reports whether the method can reach a person's phone without a browser.
func (m Method) Pushes() bool { return m.Poller != nil && m.IdentifyBy != "" }

// State is a method's own record of a login under way. It is stored sealed.
type State []byte

// A Request is what one login asks of a method.
type Request struct {
	// Reference is the txn, which may be given to the vendor for support.
	Reference string
	// Lifetime is how long the login has left.
	Lifetime time.Duration
	// Language is sv, en, nb, da or fi.
	Language string
	// Address is the person's own. It is not valid in a login without a browser.
	Address netip.Addr
	Wants   Wants
	// MinLevel is the least level that will do. It is NoLevel or a level that the method gives.
	MinLevel Level
	// Identifier is set, and checked, when the method has IdentifyBy. It is the signer where PushesToSigner applies.
	Identifier Identifier
	// Lock, if not zero, is the only person who may log in. The method passes it
	// on where the service can use it, and sees to it that the result has a
	// number to compare, where the service has one.
	Lock nin.Number
	// Hint is the client's login_hint, unchecked. It never decides who logs in.
	Hint    string
	Message Message
	// Sign, if set, makes the order a signature. It has passed the method's Signer.
	Sign *Signing
	// Connect holds attributes to add to the person's eID. Values are unchecked.
	Connect map[string]string
	// SameDevice asks a Poller for an app link rather than a QR code.
	SameDevice bool
	// Device is the browser that starts the order, and DeviceID a lasting name for it that
	// opens nothing. Both may be zero, and only a method with TakesDevice uses them.
	Device   Device
	DeviceID string
	// ReturnURL is where a Redirector sends the browser back, after adding
	// "/" and one path segment of its own.
	ReturnURL string
}

// A Message says what the person is agreeing to.
type Message struct {
	Text     string `json:"text,omitempty"`
	Markdown bool   `json:"markdown,omitempty"`
}

// Wants is the set of facts that a login needs. What identifies the person is always fetched.
type Wants uint

// The facts that can be wanted.
const (
	WantName Wants = 1 << iota
	WantBirthdate
	WantGender
	WantPhoto
	WantEmail
	WantPhone
	WantAddress
	WantNumber
	WantOrganisation
	// WantAttributes is every other attribute that the method is set to fetch.
	WantAttributes
	WantEvidence
)

// Has reports whether w holds all of other.
func (w Wants) Has(other Wants) bool { return w&other == other }

// A Redirector sends the browser to the service and reads what it brings back.
type Redirector interface {
	// Begin fails with a *Failure.
	Begin(ctx context.Context, req Request) (Redirect, State, error)
	// Finish fails with Unverified if the return does not prove that it ends this
	// very login. The login then stays as it was, as it does after an error that is
	// no *Failure: that one is this call's, and the return can be brought again.
	Finish(ctx context.Context, state State, ret Return) (*Identity, error)
}

// A Canceller can end what it has begun. Every Poller is one, and a Redirector may be.
type Canceller interface {
	Cancel(ctx context.Context, state State) error
}

// A Redirect is where the browser goes: by GET, or by POST if Form is set.
type Redirect struct {
	URL  string
	Form url.Values
}

// A Return is what the browser brought back.
type Return struct {
	// Segment is the path segment that the method added to Request.ReturnURL.
	Segment string
	Post    bool
	// Params is the body of a POST, or the query of a GET.
	Params url.Values
}

// A Poller starts an order that the person approves in an app.
// Its methods may be called at any rate, from any replica: it bounds its own calls to the service,
// unless the method has a Collector.
type Poller interface {
	// Start fails with a *Failure.
	Start(ctx context.Context, req Request) (Progress, State, error)
	// Poll fails with a *Failure when the order has ended without an identity.
	// Any other error is this one poll's, and the order lives on.
	Poll(ctx context.Context, state State) (Progress, error)
	Cancel(ctx context.Context, state State) error
}

// A Stage is how far a pending order has come.
type Stage string

// The stages of an order.
const (
	// Waiting means that no app has taken the order yet.
	Waiting Stage = "waiting"
	// Searching means that the app is looking for a usable eID.
	Searching Stage = "searching"
	// Approving means that the order is in front of the person.
	Approving Stage = "approving"
	// ConfirmingCall means that the app asks whether the person is in a call with the operator.
	ConfirmingCall Stage = "confirming_call"
	// ChoosingCheck means that the app asks how the person wants to prove who they are.
	ChoosingCheck Stage = "choosing_check"
	// ReadingDocument means that the app waits for the person's ID document.
	ReadingDocument Stage = "reading_document"
	// CheckingFace means that the app waits to see the person's face.
	CheckingFace Stage = "checking_face"
	// Processing means that the order is under way, and that the service says no more than that.
	Processing Stage = "processing"
)

// Stages lists every Stage.
func Stages() []Stage {
	return []Stage{Waiting, Searching, Approving, ConfirmingCall, ChoosingCheck, ReadingDocument, CheckingFace, Processing}
}

// Progress is the present state of an order.
type Progress struct {
	// Identity is set once the order is approved and verified. The rest is then empty.
	Identity *Identity
	Stage    Stage
	// QR is the text to show as a QR code now, if any.
	QR string
	// AppLink, if set, makes the link that opens the app on this device.
	AppLink func(Device) string
}
