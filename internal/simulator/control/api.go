// Package control defines the simulators' control API, and has a client for it. Through this JSON API a test
// answers orders as the person's app would, inspects them, and injects faults into the services.
package control

import (
	"encoding/json"
	"errors"
	"time"
)

// The simulated services.
const (
	BankID   = "bankid"
	EAPI     = "eapi"
	Freja    = "freja"
	Signicat = "signicat"
)

// ErrNoOrder means that no order matches. Any other error from an action
// means that the order was found and the action refused.
var ErrNoOrder = errors.New("no such order")

// An Order is one login or signing at a service: what was requested, and its current state.
type Order struct {
	ID      string    `json:"id"`
	Service string    `json:"service"`
	Created time.Time `json:"created"`
	// Flow is BankID's path (such as phone/auth), EAPI's method, Freja's userInfoType, or for
	// Signicat one of redirect, QR, APP_LAUNCH and PHONE.
	Flow         string `json:"flow"`
	Organisation bool   `json:"organisation,omitempty"`

	Pending    bool   `json:"pending"`
	Status     string `json:"status"`
	SbidStatus string `json:"sbid_status,omitempty"`
	HintCode   string `json:"hint_code,omitempty"`
	ErrorCode  string `json:"error_code,omitempty"`
	// Person is the test person whom the order names, or who has opened it.
	Person string `json:"person,omitempty"`
	// Candidates are the test people who could approve it now.
	Candidates []string `json:"candidates,omitempty"`

	// QR and Link are the QR code's text and the app link that a login page should show at this moment. Page is the
	// address of the service's own login page, in a redirect flow.
	QR   string `json:"qr,omitempty"`
	Link string `json:"link,omitempty"`
	Page string `json:"page,omitempty"`

	Identifier string   `json:"identifier,omitempty"`
	Attributes []string `json:"attributes,omitempty"`
	Level      string   `json:"level,omitempty"`
	EndUserIP  string   `json:"end_user_ip,omitempty"`
	Intention  string   `json:"intention,omitempty"`
	// Signing is true if Intention, the text that the app shows, is a text to sign.
	Signing bool `json:"signing,omitempty"`
	// Offer is set if the order is no login, but the offer of a Freja Organisation ID.
	Offer *Offer `json:"offer,omitempty"`
	// Parameters are EAPI's request, Signicat's additionalParameters, or
	// Freja's relyingPartyId.
	Parameters map[string]string `json:"parameters,omitempty"`
	// Request is the JSON that BankID, Freja or Signicat received.
	Request json.RawMessage `json:"request,omitempty"`

	// The fields below are set only by BankID. Requirements summarises the order's requirement object.
	Requirements []string `json:"demands,omitempty"`
	ReturnURL    string   `json:"return_url,omitempty"`
	AsksRisk     bool     `json:"asks_risk,omitempty"`
	// Collects is the number of calls to collect, including refused ones. ShortestGap is the shortest time between
	// two of them, and is zero until there have been two.
	Collects    int           `json:"collects,omitempty"`
	ShortestGap time.Duration `json:"shortest_gap_ns,omitempty"`
	// Delivered is true once collect has returned the final result.
	Delivered bool `json:"delivered,omitempty"`
}

// Verb is what an Action does.
type Verb string

// The verbs. Approve first opens the order, if it is not open yet.
const (
	Open    Verb = "open"
	Approve Verb = "approve"
	Decline Verb = "decline"
	Fail    Verb = "fail"   // BankID: failed, with HintCode. Freja: REJECTED. Signicat: ERROR, with ErrorCode.
	Set     Verb = "set"    // Status, HintCode, SbidStatus and ErrorCode, exactly as given.
	Expire  Verb = "expire" // As if the time limit that now applies had passed.
	Forget  Verb = "forget" // As if the result were too old to fetch.
)

// Values for Action.Tamper, each of which corrupts the signed details of a Freja approval in one way.
const (
	TamperAltered    = "altered"
	TamperUnsigned   = "unsigned"
	TamperOtherKey   = "other-key"
	TamperUnknownX5T = "unknown-x5t"
	TamperOtherLogin = "other-login"
	// TamperOtherData makes a valid signature over different binary data than was requested. TamperOtherText does
	// the same for the text.
	TamperOtherData = "other-data"
)

// An Action changes one BankID, Freja or Signicat order. One of ID, QR, Link and Newest selects the order. If
// none is set, the action applies to the newest pending order that names Person.
type Action struct {
	Do Verb `json:"do"`

	ID     string `json:"id,omitempty"`
	QR     string `json:"qr,omitempty"`
	Link   string `json:"link,omitempty"`
	Newest bool   `json:"newest,omitempty"`
	// Service limits the selection to the orders of one service.
	Service string `json:"service,omitempty"`
	// Person is a test person's id or identity number. The default is the first of the order's Candidates.
	Person string `json:"person,omitempty"`

	Status     string `json:"status,omitempty"`
	SbidStatus string `json:"sbid_status,omitempty"`
	ErrorCode  string `json:"error_code,omitempty"`
	DeviceIP   string `json:"device_ip,omitempty"`
	// Level sets the loa of a Signicat approval, regardless of what was requested. If Level or ErrorCode is None,
	// Signicat leaves that field out of its reply.
	Level string `json:"level,omitempty"`

	// These apply only to BankID. Risk defaults to low. StepUp (mrtd or face) and Policy, the certificate policy,
	// default to the first value that the order allows.
	HintCode string `json:"hint_code,omitempty"`
	Risk     string `json:"risk,omitempty"`
	StepUp   string `json:"step_up,omitempty"`
	Policy   string `json:"policy,omitempty"`

	// Force approves the order even for a person whom the real service would refuse. Tamper corrupts BankID's or
	// Freja's signature. Tests use both to show that a client makes its own checks.
	Force  bool   `json:"force,omitempty"`
	Tamper string `json:"tamper,omitempty"`
	// IfPending makes Set refuse a Freja login that has ended, instead of bringing it back.
	IfPending bool `json:"if_pending,omitempty"`
}

// NextFailure makes a service refuse the next valid login that is started.
type NextFailure struct {
	Service string `json:"service"`
	Code    string `json:"code"`
}

// A FaultKind is a way in which a service can be made to fail.
type FaultKind string

// The kinds of fault.
const (
	Hang        FaultKind = "hang"
	Reset       FaultKind = "reset"
	Forbidden   FaultKind = "403"
	TooMany     FaultKind = "429"
	ServerError FaultKind = "500"
	Unavailable FaultKind = "503"
	HTML        FaultKind = "html"
	Huge        FaultKind = "huge"
	// With these two, the service handles the call normally, and only the reply is affected. The first drops the
	// connection instead of replying. The second delays the reply until the fault is cleared.
	DropReply  FaultKind = "lose"
	DelayReply FaultKind = "hold"
)

// A Fault makes a service fail, or only one of its operations. It replaces any earlier fault of that service.
type Fault struct {
	Service   string    `json:"service"`
	Operation string    `json:"operation,omitempty"`
	Kind      FaultKind `json:"kind"`
	// Calls is the number of calls that fail. If it is 0, all fail until the fault is cleared.
	Calls int `json:"calls,omitempty"`
}

// Behaviour configures what the vendors' documents leave unspecified, and automatic approval. Zero values are
// the defaults.
type Behaviour struct {
	// FrejaAcceptsUnknown makes Freja accept a login for an unknown person, which nobody can then answer. By default
	// Freja refuses it with error 1012.
	FrejaAcceptsUnknown bool `json:"freja_accepts_unknown,omitempty"`
	// FrejaRefusesLoALevel makes Freja refuse the attribute LOA_LEVEL, as it does when a customer's agreement lacks
	// it.
	FrejaRefusesLoALevel bool `json:"freja_refuses_loa_level,omitempty"`
	// TokenSeconds is the lifetime of new Signicat access tokens. The default is 600.
	TokenSeconds int `json:"token_seconds,omitempty"`
	// QRSeconds is how old a frame of BankID's animated QR code may be when it is scanned. The default is 5.
	QRSeconds int `json:"qr_seconds,omitempty"`
	// ApproveAs is the id or identity number of a test person who approves every login automatically. A login that
	// names a person is approved as that person instead.
	ApproveAs string `json:"approve_as,omitempty"`
}

// Calls counts requests by service, then operation, refused ones included.
type Calls map[string]map[string]int

// Problem is the body of every error from the API.
type Problem struct {
	Error string `json:"error"`
}
