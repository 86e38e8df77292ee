// Package upstream defines the interfaces between the provider and the eID services that it logs people in
// through.
//
// A Service is one account at a vendor, and a Method is one way to log in through it. A method either sends the
// browser to the vendor (a Redirector), or starts an order that the person approves in an app (a Poller). Both
// return a State with which any replica can continue the login, and both end in an Identity or a *Failure. Nothing
// here knows of our clients, SQL or HTML.
//
// Every optional capability is a field of Method, which is nil or zero in a method that lacks it. No capability is
// found by a type assertion.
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

// An Opener reads one entry of upstreams: in the configuration, and records any problems in the section. It reads
// files but makes no network calls. Even after a problem it returns a Service whose Method works, so that one pass
// finds every problem.
type Opener func(section *settings.Section, env Env) Service

// Env holds what the program gives a Service.
type Env struct {
	// URL is the upstream's own address at this provider. A service with FixedCallback returns browsers to
	// CallbackPath under it, and a Publisher's documents are served there.
	URL string
	// Log already names the upstream. It must never be given personal data.
	Log *slog.Logger
	// Observe is called after each network call. operation is a constant, so it is safe as a metric label.
	Observe func(operation string, took time.Duration, failed bool)
}

// CallbackPath follows Env.URL in the address that a service with FixedCallback returns browsers to.
const CallbackPath = "/callback"

// A Service is one account at a vendor.
type Service interface {
	// Method reads one entry of methods: in the configuration, and records any problems in the section.
	Method(section *settings.Section) Method
	// Check tests as much of the set-up as it can without starting a login.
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
	// Warning marks something that works now but needs attention, such as a certificate that expires soon.
	Warning bool
}

// A Certificate describes an X.509 certificate that a Service depends on.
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
	SverigeID       Brand = "sverige-id"
	IDPorten        Brand = "idporten"
	Vipps           Brand = "vipps"
	OtherBrand      Brand = "other"
)

// Brands lists every Brand.
func Brands() []Brand {
	return []Brand{BankID, NorwegianBankID, Freja, FrejaOrgID, MitID, FTN, Idfyed, Telia, SverigeID, IDPorten, Vipps, OtherBrand}
}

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
	// EIDAS says that Levels are on the eIDAS scale and not the Swedish one, so no Swedish acr value may be derived
	// from them.
	EIDAS bool
	// HashedUserID says that Identity.UserID is the vendor's own hash, which no other vendor or account gives.
	HashedUserID bool
	// UserIDIssuer, if set, names the provider that chooses Identity.UserID as it likes. The id can then be the same
	// as another person's at any other service.
	UserIDIssuer string
	// CommonKey says that Identity.Key is always made from the eID's own id for the person, and so is the same at
	// every vendor and account. Identity.UserID is then the same everywhere too, unless HashedUserID is set.
	CommonKey bool
	// NumberCountry, if set, says that Identity.Key is always the NumberKey of a number from that country. Two such
	// methods give a person the same key, even for an eID whose own id is something else.
	NumberCountry string
	// Demands lists the method's settings that narrow which approvals it accepts.
	Demands []Demand
	// BeginsUnasked says that the Redirector's Begin does not call the service for each login. A successful Begin then
	// does not show that the service is up, and only Service.Check can detect an outage.
	BeginsUnasked bool
	// TellNonResidents, if set, turns on the distinction between residents and non-residents. It may be called only
	// while the configuration is read. From then on the method gives Level3NonResident, and not Level3, to a person
	// who lives abroad.
	TellNonResidents func()
	// IdentifyBy, if set, is the kind of identifier that the method needs before it can start. The order is then
	// pushed to that person's phone, so it can reach someone who did not ask for it.
	IdentifyBy IdentifierKind
	// TakesConnect says that Request.Connect reaches the service.
	TakesConnect bool
	// TakesDevice says that Request.Device and Request.DeviceID reach the service.
	TakesDevice bool

	Redirector Redirector
	// Canceller is set beside a Redirector whose service can end a session that nobody wants any more.
	Canceller Canceller
	// FinishesOffline says that the Redirector's Finish only checks what the browser brought, and makes no network
	// call. It is then safe to run twice, so its caller need not first reserve the return in the database.
	FinishesOffline bool
	// FixedCallback says that the service returns browsers only to an address that is registered with it,
	// as an OpenID Provider does. Request.ReturnURL says what this changes.
	FixedCallback bool
	// Publisher is set if the service fetches documents from us, such as our public keys.
	Publisher Publisher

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

	// OrgIDIssuer is nil unless the method logs in with an Organisation ID. It is the same for all such methods of a
	// Service. AnyOrgIDIssuer says that the method also accepts the IDs of other issuers.
	OrgIDIssuer    OrgIDIssuer
	AnyOrgIDIssuer bool
}

// Pushes reports whether the method can reach a person's phone without a browser.
func (m Method) Pushes() bool { return m.Poller != nil && m.IdentifyBy != "" }

// State is a method's own record of a login under way. It is opaque to the caller, which stores it encrypted.
type State []byte

// A Request is what one login asks of a method.
type Request struct {
	// Reference is the txn, our id for this attempt to log in. It may be given to the vendor, for support cases.
	Reference string
	// Lifetime is how long the login has left.
	Lifetime time.Duration
	// Language is sv, en, nb, da or fi.
	Language string
	// Address is the IP address of the person's browser. It is the zero Addr in a login without a browser.
	Address netip.Addr
	Wants   Wants
	// ChecksAge says that the login fails without a date of birth, so that goes before anything else in Wants.
	ChecksAge bool
	// MinLevel is the lowest acceptable level. It is NoLevel or one of the method's Levels.
	MinLevel Level
	// Identifier is set, and already validated, when the method has IdentifyBy. Where PushesToSigner applies, it names
	// the signer.
	Identifier Identifier
	// Lock, if not zero, is the identity number of the only person who may log in. The method passes it to the service
	// if the service can use it. It also requests the number in the result, if the service has one, so that the two
	// can be compared.
	Lock nin.Number
	// Hint is the client's login_hint, unchecked. It never decides who logs in.
	Hint    string
	Message Message
	// Sign, if set, makes the order a signature and not a login. The method's Signer has already accepted it.
	Sign *Signing
	// Connect holds attributes that the service should add to the person's eID. The values have not been validated.
	Connect map[string]string
	// SameDevice asks a Poller for an app link rather than a QR code.
	SameDevice bool
	// Device is the browser that starts the order. DeviceID is a stable identifier for that browser, which is not a
	// credential. Both may be zero, and only a method with TakesDevice uses them.
	Device   Device
	DeviceID string
	// ReturnURL is where a Redirector sends the browser back, after adding
	// "/" and one path segment of its own.
	//
	// For a method with FixedCallback it is the same for every login, and nothing is added to it.
	// The service must then return the parameter "state", made of StatePrefix and a value of the method's own.
	// StatePrefix has only letters and digits.
	ReturnURL   string
	StatePrefix string
}

// A Message is the text that tells the person, in the eID's app, what they are agreeing to.
type Message struct {
	Text     string `json:"text,omitempty"`
	Markdown bool   `json:"markdown,omitempty"`
}

// Wants is the set of facts about the person that a login needs, so that a method fetches no more than that.
// Whatever identifies the person is always fetched.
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
	// Finish checks what the browser brought back, and returns who logged in. It runs at most once for a return,
	// however many requests and replicas that reaches, so it may redeem a code that works only once. A method with
	// FinishesOffline does not get this guarantee.
	//
	// Two kinds of error mean that Finish has not consumed the return, so the login is unchanged and the browser may
	// bring the return again. One is a *Failure with the reason Unverified: the return does not prove that it belongs
	// to this login. The other is any error that is not a *Failure. Once Finish may have consumed something, such as a
	// code, it must return an Identity, or a *Failure with another reason.
	Finish(ctx context.Context, state State, ret Return) (*Identity, error)
}

// A Canceller can end an order or a session at the service. Every Poller is one, and a Redirector may be.
type Canceller interface {
	Cancel(ctx context.Context, state State) error
}

// A Publisher makes the documents that anyone may fetch under Env.URL.
type Publisher interface {
	// Publish returns the document at a path such as /jwks, or nil if there is none.
	Publish(ctx context.Context, path string) (*Document, error)
}

// A Document is something that a Publisher serves.
type Document struct {
	ContentType string
	Body        []byte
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
