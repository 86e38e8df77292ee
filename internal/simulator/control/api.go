// Package control describes the simulators' own JSON API, with which a test
// plays the person's phone and breaks the services, and has a client for it.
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

// Order is one login at a service: what was asked for, and how it stands.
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

	// QR and Link are what a login page should offer at this moment. Page is
	// where a redirected browser goes.
	QR   string `json:"qr,omitempty"`
	Link string `json:"link,omitempty"`
	Page string `json:"page,omitempty"`

	Identifier string   `json:"identifier,omitempty"`
	Attributes []string `json:"attributes,omitempty"`
	Level      string   `json:"level,omitempty"`
	EndUserIP  string   `json:"end_user_ip,omitempty"`
	Intention  string   `json:"intention,omitempty"`
	// Signing says that Intention is a text to sign.
	Signing bool `json:"signing,omitempty"`
	// Parameters are EAPI's request, Signicat's additionalParameters, or
	// Freja's relyingPartyId.
	Parameters map[string]string `json:"parameters,omitempty"`
	// Request is the JSON that BankID, Freja or Signicat received.
	Request json.RawMessage `json:"request,omitempty"`

	// The rest is BankID's. Demands sums up the requirement.
	Demands   []string `json:"demands,omitempty"`
	ReturnURL string   `json:"return_url,omitempty"`
	AsksRisk  bool     `json:"asks_risk,omitempty"`
	// Collects counts refused calls too. ShortestGap means something from the second on.
	Collects    int           `json:"collects,omitempty"`
	ShortestGap time.Duration `json:"shortest_gap_ns,omitempty"`
	// Delivered says that collect has given the final result.
	Delivered bool `json:"delivered,omitempty"`
}

// Verb is what an Action does.
type Verb string

// The verbs. Approve opens the order first if need be.
const (
	Open    Verb = "open"
	Approve Verb = "approve"
	Decline Verb = "decline"
	Fail    Verb = "fail"   // BankID: failed, with HintCode. Freja: REJECTED. Signicat: ERROR, with ErrorCode.
	Set     Verb = "set"    // Status, HintCode, SbidStatus and ErrorCode, exactly as given.
	Expire  Verb = "expire" // As if the time limit that now applies had passed.
	Forget  Verb = "forget" // As if the result were too old to fetch.
)

// The ways to spoil the signed details of a Freja approval.
const (
	TamperAltered    = "altered"
	TamperUnsigned   = "unsigned"
	TamperOtherKey   = "other-key"
	TamperUnknownX5T = "unknown-x5t"
	TamperOtherLogin = "other-login"
	// TamperOtherData, like TamperOtherText, makes a good signature over something else than was asked.
	TamperOtherData = "other-data"
)

// Action changes one BankID, Freja or Signicat order. ID, QR, Link or Newest selects
// it; without any of them it is the newest pending order that names Person.
type Action struct {
	Do Verb `json:"do"`

	ID     string `json:"id,omitempty"`
	QR     string `json:"qr,omitempty"`
	Link   string `json:"link,omitempty"`
	Newest bool   `json:"newest,omitempty"`
	// Service narrows the selection.
	Service string `json:"service,omitempty"`
	// Person is an id or a number. It defaults to the first candidate.
	Person string `json:"person,omitempty"`

	Status     string `json:"status,omitempty"`
	SbidStatus string `json:"sbid_status,omitempty"`
	ErrorCode  string `json:"error_code,omitempty"`
	DeviceIP   string `json:"device_ip,omitempty"`
	// Level is the loa of a Signicat approval, whatever was asked for. None leaves it out, as it does ErrorCode.
	Level string `json:"level,omitempty"`

	// These are BankID's. Risk is low by default, and StepUp (mrtd or face) and
	// the certificate's Policy are the first that the order allows.
	HintCode string `json:"hint_code,omitempty"`
	Risk     string `json:"risk,omitempty"`
	StepUp   string `json:"step_up,omitempty"`
	Policy   string `json:"policy,omitempty"`

	// Force lets in a person whom the service would keep out, and Tamper spoils
	// BankID's or Freja's signature, to show that a client checks for itself.
	Force  bool   `json:"force,omitempty"`
	Tamper string `json:"tamper,omitempty"`
}

// NextFailure makes a service refuse the next valid login that is started.
type NextFailure struct {
	Service string `json:"service"`
	Code    string `json:"code"`
}

// FaultKind is a way for a service to break.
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
	// Lose and Hold carry the call out. Lose then drops the connection, and Hold
	// keeps the reply back until the fault is cleared.
	Lose FaultKind = "lose"
	Hold FaultKind = "hold"
)

// Fault breaks a service, or one operation of it. It replaces any earlier
// fault of that service.
type Fault struct {
	Service   string    `json:"service"`
	Operation string    `json:"operation,omitempty"`
	Kind      FaultKind `json:"kind"`
	// Calls is how many calls it lasts; 0 is until it is cleared.
	Calls int `json:"calls,omitempty"`
}

// Behaviour settles what the vendors leave open, and who answers. Zero values are the defaults.
type Behaviour struct {
	// FrejaAcceptsUnknown starts a login that nobody can answer for an unknown
	// person, where the default is error 1012.
	FrejaAcceptsUnknown bool `json:"freja_accepts_unknown,omitempty"`
	// FrejaRefusesLoALevel answers as to an account whose agreement lacks the attribute LOA_LEVEL.
	FrejaRefusesLoALevel bool `json:"freja_refuses_loa_level,omitempty"`
	// TokenSeconds is the life of new Signicat tokens; 600 by default.
	TokenSeconds int `json:"token_seconds,omitempty"`
	// QRSeconds is how old a BankID QR frame may be; 5 by default.
	QRSeconds int `json:"qr_seconds,omitempty"`
	// ApproveAs is the id or number of a person who approves every login unasked.
	// A login that names its person is approved as that one.
	ApproveAs string `json:"approve_as,omitempty"`
}

// Calls counts requests by service, then operation, refused ones included.
type Calls map[string]map[string]int

// Problem is the body of every error from the API.
type Problem struct {
	Error string `json:"error"`
}
