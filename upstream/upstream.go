// Package upstream is the contract that every eID service meets.
//
// A Service is one account at a vendor, and a Method is one way to log in
// through it. A method is either a Redirector or a Poller. Both hand back State
// that any replica can go on with, and both end in an Identity or a *Failure.
// Nothing here knows of OIDC, SQL or HTML.
//
// Whatever is optional is a field of Method, which is nil or zero in a method
// that lacks it. No capability is found by a type assertion.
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
	// Canceller is set beside a Redirector whose service can end a session that nobody wants any more.
	Canceller Canceller
	// FinishesOffline says that the Redirector's Finish only checks what the browser brought, and calls nobody.
	// Such a check uses nothing up, so its caller need not first reserve the return in the database.
	FinishesOffline bool
	// FixedCallback says that the service returns browsers only to an address that is registered with it,
	// as an OpenID Provider does. Request.ReturnURL says what this changes.
	FixedCallback bool

	Poller Poller
	// Display and Timing must be set beside a Poller.
	Display Display
	Timing  Timing
	// QRFromPoll says that the service makes the QR code, and sends a new one in each answer to Poll.
	// Display cannot make such a code, so the caller of Poll keeps the latest.
	QRFromPoll bool
	// Collector is set beside a Poller whose service gives the end of an order only once.
	//
	// Deprecated: Every order now has a single caller, so nothing reads this. Use Display and Timing.
	Collector Collector

	// Verifier is nil unless the method's evidence can be checked offline.
	Verifier Verifier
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
	//
	// For a method with FixedCallback it is the same for every login, and nothing is added to it.
	// The service must then return the parameter "state", made of StatePrefix and a value of the method's own.
	ReturnURL   string
	StatePrefix string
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
	// Finish runs at most once for a return, however many requests and replicas it reaches,
	// so it may redeem a code that works only once. FinishesOffline waives this.
	//
	// Two errors say that Finish has not used the return, which may then be brought again. One is
	// a *Failure with Unverified: the return does not prove that it ends this very login. The other is
	// any error that is no *Failure. The login stays as it was after both. Once Finish may have used
	// something up, it must end in an Identity or in a *Failure with another reason.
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
	// Segment is what the method added to Request.ReturnURL, or with FixedCallback to Request.StatePrefix.
	Segment string
	Post    bool
	// Params is the body of a POST, or the query of a GET.
	Params url.Values
}
