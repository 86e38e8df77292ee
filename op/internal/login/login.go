package login

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/recent"
	"portvakt/internal/seal"
	"portvakt/op/internal/request"
	"portvakt/storage"
	"portvakt/upstream"
)

const (
	// maxLifetime bounds a login however often it is extended.
	maxLifetime = 2 * time.Hour
	// keptAfterDeadline lets someone who comes back late still return to the application with its state.
	keptAfterDeadline = time.Hour
)

// An Observer is told of each attempt that asks an upstream, and of each that ends.
type Observer interface {
	LoginStart(client, method string)
	// Fallback is an attempt with method whose order has gone to another.
	Fallback(method, fallback string)
	Login(client, method, outcome string, took time.Duration)
}

// A Service makes and finds logins.
type Service struct {
	Config   *config.Config
	Store    *storage.Store
	Observer Observer

	// waiting holds decoded rows, by a hash of all that they were decoded from.
	waiting recent.Map[record]
	written written

	health health
}

// A Login is one caller's copy of a login. After an error from a step it must be loaded again.
type Login struct {
	Client *clients.Client

	service *Service
	view    *cluster.View
	row     storage.Login
	record
	due effects
	// presumed, if set, is the row that the login was opened from without a read.
	presumed *storage.Login
	// polled says that the caller is a page that asks each second, and in no hurry while the login goes on waiting.
	polled bool
}

// record is the sealed part of the row, and all that decides anything. It is stored under these JSON names.
type record struct {
	Phase Phase `json:"phase"`
	// Txn names the audit record of the present attempt.
	Txn     string          `json:"txn"`
	Request request.Request `json:"request"`
	// Browser is the hash of a secret in the browser that began the login. A backchannel login has none.
	Browser  []byte         `json:"browser,omitempty"`
	Language string         `json:"language,omitempty"`
	Address  netip.Addr     `json:"address,omitzero"`
	Started  storage.Millis `json:"started"`
	// Deadline is when the browser's part ends, and Expires when the row does.
	Deadline storage.Millis `json:"deadline"`
	Expires  storage.Millis `json:"expires"`

	Attempt *Attempt `json:"attempt,omitempty"`
	// Outcome is why the login ended without a code.
	Outcome upstream.Reason `json:"outcome,omitempty"`

	Code   code    `json:"code,omitzero"`
	Grant  *Grant  `json:"grant,omitempty"`
	Family *family `json:"family,omitempty"`
}

// An Attempt is one try with one method.
type Attempt struct {
	Method     string              `json:"method"`
	SameDevice bool                `json:"same_device,omitempty"`
	Identifier upstream.Identifier `json:"identifier,omitzero"`
	// Route, if set, is the fallback that carries the attempt, and Outages names the methods that were down during it.
	Route   string   `json:"route,omitempty"`
	Outages []string `json:"outages,omitempty"`
	// Device and DeviceID are kept for a method that takes them, so that a renewed order has them too.
	Device   upstream.Device `json:"device,omitzero"`
	DeviceID string          `json:"device_id,omitempty"`
	// Language picks the text of a signature.
	Language string `json:"language,omitempty"`
	// Started is zero until the upstream is asked.
	Started storage.Millis `json:"started,omitempty"`
	// State is the method's own, while its order lives.
	State upstream.State `json:"state,omitempty"`
	Seen  sighting       `json:"seen,omitzero"`
	// Redirect is where the browser was sent. It is kept if the request cannot be made again.
	Redirect *upstream.Redirect `json:"redirect,omitempty"`
	// Unsent says that a poll got Redirect, and that the browser has yet to be sent there.
	Unsent bool `json:"unsent,omitempty"`

	// ShowUntil is when a QR code or an app link stops being renewed.
	ShowUntil storage.Millis `json:"show_until,omitempty"`
	Renewals  int            `json:"renewals,omitempty"`
	// Renewed is when the present order was asked for, unless it is the first.
	Renewed storage.Millis `json:"renewed,omitempty"`
	// Renewing is when someone took it upon themselves to replace a dead order.
	Renewing storage.Millis `json:"renewing,omitempty"`

	Failure upstream.Reason `json:"failure,omitempty"`
	// Identity is verified, and waits for the browser that began the login.
	Identity *upstream.Identity `json:"identity,omitempty"`
	// Carrier, if set, is the hash of a secret in the browser that brought Identity.
	Carrier []byte `json:"carrier,omitempty"`
}

// Method returns the method that was chosen for the present attempt, or nil.
func (l *Login) Method() *config.Method {
	if l.Attempt == nil {
		return nil
	}
	return l.service.Config.Methods[l.Attempt.Method]
}

// BelongsTo reports whether one of a browser's secrets is that of the browser that began the login.
func (l *Login) BelongsTo(secrets []string) bool {
	return slices.ContainsFunc(secrets, func(secret string) bool { return seal.Matches(l.Browser, secret) })
}

func (l *Login) hasBrowser() bool { return l.Browser != nil }

// A Visitor is the browser that begins a login.
type Visitor struct {
	Secret   string
	Language string
	Address  netip.Addr
	// Once, if set, is the part of the request that works only once. Resume finds the login by it.
	Once string
}

// New returns a login that is not yet stored. Its first step stores it.
func (s *Service) New(view *cluster.View, client *clients.Client, req *request.Request, by Visitor) *Login {
	l := &Login{
		Client: client, service: s, view: view,
		row:    storage.Login{ID: newID(), ClientID: client.ID},
		record: record{Phase: Choosing, Txn: audit.NewID(), Request: *req, Language: by.Language, Address: by.Address, Started: now()},
	}
	if by.Secret != "" {
		l.Browser = seal.Hash(by.Secret)
	}
	if by.Once != "" {
		l.row.ID, l.due.keepRedirect = resumableID(client.ID, by.Secret, by.Once), true
	}
	l.extendDeadline()
	return l
}

func (l *Login) extendDeadline() {
	l.setDeadline(min(after(l.service.Config.Lifetimes.Login), plus(l.Started, maxLifetime)))
}

func (l *Login) setDeadline(deadline storage.Millis) {
	l.Deadline, l.Expires = deadline, plus(deadline, keptAfterDeadline)
}

func (l *Login) warn(ctx context.Context, message string, more ...slog.Attr) {
	attrs := []slog.Attr{slog.String("txn", l.Txn), slog.String("client", l.Client.ID)}
	if l.Attempt != nil {
		attrs = append(attrs, slog.String("method", l.Attempt.Method))
	}
	l.service.Config.Log.LogAttrs(ctx, slog.LevelWarn, message, append(attrs, more...)...)
}

func now() storage.Millis { return storage.At(time.Now()) }

func after(d time.Duration) storage.Millis { return plus(now(), d) }

func plus(m storage.Millis, d time.Duration) storage.Millis {
	return m + storage.Millis(d.Milliseconds())
}

func since(m storage.Millis) time.Duration { return time.Since(m.Time()) }
