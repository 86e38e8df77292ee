package login

import (
	"cmp"
	"net/netip"

	"portvakt/internal/claims"
	"portvakt/op/internal/request"
	"portvakt/storage"
	"portvakt/upstream"
)

// The types in this file are stored under their JSON names, which can be added to but never changed.

// A Record is the sealed part of a login's row. It holds all that decides anything.
type Record struct {
	Phase Phase `json:"phase"`
	// Txn names the audit record of the present attempt.
	Txn     string          `json:"txn"`
	Request request.Request `json:"request"`
	// Browser is the hash of a secret in the browser that began the login. A backchannel login has none.
	Browser []byte `json:"browser,omitempty"`
	// ReturningBrowser says that the browser had its secret before, and so may have earlier logins.
	ReturningBrowser bool           `json:"returning,omitempty"`
	Language         string         `json:"language,omitempty"`
	Address          netip.Addr     `json:"address,omitzero"`
	Started          storage.Millis `json:"started"`
	// Deadline is when the browser's part ends, and Expires when the row does.
	Deadline storage.Millis `json:"deadline"`
	Expires  storage.Millis `json:"expires"`

	// Configuration is the Digest of the configuration that the login, or its last attempt, began with.
	Configuration string `json:"configuration,omitempty"`

	Attempt *Attempt `json:"attempt,omitempty"`
	// Typed is the identifier that the person last typed. It outlasts the attempt, so that they can check and correct it.
	Typed upstream.Identifier `json:"typed,omitzero"`
	// Outcome is why the login ended without a code.
	Outcome upstream.Reason `json:"outcome,omitempty"`

	// Package grant fills in these three.
	Code   Code    `json:"code,omitzero"`
	Grant  *Grant  `json:"grant,omitempty"`
	Family *Family `json:"family,omitempty"`
}

// HasBrowser is false for a backchannel login.
func (r *Record) HasBrowser() bool { return r.Browser != nil }

// An Attempt is one try with one method. It can have several orders, one after the other.
type Attempt struct {
	Method     string `json:"method"`
	SameDevice bool   `json:"same_device,omitempty"`
	// Identifier is whom the order is pushed to. It is zero for an order that is shown as a QR code or an app link.
	Identifier upstream.Identifier `json:"identifier,omitzero"`
	// Route, if set, is the fallback that has the order. Outages names the methods that were down during the attempt.
	Route   string   `json:"route,omitempty"`
	Outages []string `json:"outages,omitempty"`
	// Device and DeviceID are kept for a method that takes them, so that a renewed order has them too.
	Device   upstream.Device `json:"device,omitzero"`
	DeviceID string          `json:"device_id,omitempty"`
	// Language picks the text of a signature.
	Language string `json:"language,omitempty"`
	// FetchedForGroup is what the order fetches because other clients that share the session may ask for it.
	FetchedForGroup upstream.Wants `json:"fetched_for_group,omitempty"`
	// FetchedForSub is what it fetches to find an imported sub.
	FetchedForSub upstream.Wants `json:"fetched_for_sub,omitempty"`
	// Started is zero until the upstream is asked.
	Started storage.Millis `json:"started,omitempty"`
	// State is the method's own record of the order. It is nil once the order has ended.
	State upstream.State `json:"state,omitempty"`

	// Redirect is where the browser was sent. It is kept if the authorization request cannot be made again.
	Redirect *upstream.Redirect `json:"redirect,omitempty"`
	// RedirectUnsent says that a waiting login has failed over to a redirect, and that the browser has yet to be sent there.
	RedirectUnsent bool `json:"unsent,omitempty"`
	// ReturnReserved, if set, is when a request began to check what the browser brought back.
	ReturnReserved storage.Millis `json:"return_reserved,omitempty"`

	LastStatus LastStatus `json:"seen,omitzero"`
	// LastError is the latest thing that went wrong at a service without ending the attempt. It is for the audit record.
	LastError string `json:"last_error,omitempty"`
	// Pending is what the order's watcher has been asked to do.
	Pending Action `json:"pending,omitempty"`
	// ShowUntil is when a QR code or an app link stops being renewed.
	ShowUntil storage.Millis `json:"show_until,omitempty"`
	Renewals  int            `json:"renewals,omitempty"`
	// Renewed is when the present order was asked for, unless it is the attempt's first.
	Renewed storage.Millis `json:"renewed,omitempty"`
	// QR is the latest code from a service that sends a new one with each poll. Storing it costs
	// a write a second, so the watcher does that only until StoreQRUntil, which other replicas extend.
	QR           PolledQR       `json:"qr,omitzero"`
	StoreQRUntil storage.Millis `json:"store_qr_until,omitempty"`

	Failure upstream.Reason `json:"failure,omitempty"`
	// Identity is verified, and has waited since ApprovalStored for the browser that began the login.
	Identity       *upstream.Identity `json:"identity,omitempty"`
	ApprovalStored storage.Millis     `json:"approval_stored,omitempty"`
	// Handoff, if set, is the hash of a secret that was given to the browser that brought Identity.
	// The browser that began the login must show that secret, to prove that the two are the same.
	Handoff []byte `json:"carrier,omitempty"`
}

// RouteID names the method whose service has the order: the one that was chosen, or a fallback of it.
func (a *Attempt) RouteID() string { return cmp.Or(a.Route, a.Method) }

// Pushed reports whether the order went straight to a person's phone, with no QR code or link that opens it.
func (a *Attempt) Pushed() bool { return a.Identifier.Kind != "" }

// LastStatus is what the watcher has learnt of the present order.
type LastStatus struct {
	// Stage is empty while no app has the order.
	Stage upstream.Stage `json:"stage,omitempty"`
	// Opened says that an app has had the order at some time.
	Opened bool `json:"opened,omitempty"`
	// FailingSince, if set, is when the first of the polls began that have all failed.
	FailingSince storage.Millis `json:"silent,omitempty"`
	// End and Cause say why the order has ended, while the attempt goes on.
	End   upstream.Reason `json:"end,omitempty"`
	Cause string          `json:"cause,omitempty"`
}

// Failing reports whether the last poll got no answer.
func (s LastStatus) Failing() bool { return s.FailingSince != 0 }

// ReasonUnlessFailing returns reason, or Unavailable if the service was not answering, since that is then the true cause.
func (s LastStatus) ReasonUnlessFailing(reason upstream.Reason) upstream.Reason {
	if s.Failing() {
		return upstream.Unavailable
	}
	return reason
}

// A PolledQR is the text of a QR code, and when the service gave it.
type PolledQR struct {
	Text string         `json:"text"`
	At   storage.Millis `json:"at"`
}

// A Code is what is kept of an authorization code, or of CIBA's auth_req_id. Either is the login's id and a secret.
type Code struct {
	Hash    []byte         `json:"hash"`
	Expires storage.Millis `json:"expires,omitempty"`
}

// A Grant is what a client learns of a login that succeeded.
type Grant struct {
	Subject  string         `json:"sub"`
	AMR      string         `json:"amr"`
	ACR      string         `json:"acr,omitempty"`
	AuthTime storage.Millis `json:"auth_time"`
	claims.Released
	// APISubject is the sub in access tokens for APIs. It is empty if the client had no APIs at the login.
	APISubject string `json:"api_sub,omitempty"`
	// SID names the session to a client that is told of its end.
	SID string `json:"sid,omitempty"`
	// Signature is kept until the first ID token, if the client asked for one.
	Signature string `json:"signature,omitempty"`

	// Chosen is the method that the person chose, if a fallback of it made the login.
	Chosen string `json:"chosen,omitempty"`
	// SubjectKind and CredentialFingerprint tell how the client was registered. A grant from the first release may lack them.
	SubjectKind           string `json:"subject_kind,omitempty"`
	CredentialFingerprint []byte `json:"holder,omitempty"`
	// ClientRedirectURI is one that the client had, for a backchannel login, whose request has none to know the application by.
	ClientRedirectURI string `json:"client_redirect_uri,omitempty"`
}

// A Family is all the tokens that one login gives. No token is stored: each is the login's id, a small payload, and
// their MAC under Key. So a repeated request can get the same answer, and the row does not grow with the number of tokens.
type Family struct {
	Key   []byte         `json:"key"`
	Since storage.Millis `json:"since"`
	// Refreshes says that the family has refresh tokens. Generation counts how often they have been rotated.
	Refreshes  bool   `json:"refreshes,omitempty"`
	Generation uint32 `json:"generation,omitempty"`
	// Spent holds the time at which each recent generation was first used, the latest last, for as long as it may be used again.
	Spent []storage.Millis `json:"spent,omitempty"`

	// Legacy holds generation 0 of a family from the first release, whose tokens were random and stored as hashes.
	Legacy *LegacyTokens `json:"hashed,omitempty"`
}

// LegacyTokens are the hashes of tokens that the first release gave.
type LegacyTokens struct {
	Access        []byte         `json:"access"`
	AccessExpires storage.Millis `json:"access_expires"`
	Refresh       []byte         `json:"refresh"`
	// Family is the hash of the prefix that all its refresh tokens had.
	Family []byte `json:"family"`
}
