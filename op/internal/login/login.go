// Package login is the state machine of a login, from its request to its last token.
//
// A login is one row. Each step reads it, calls an upstream if need be, and
// writes it back on the condition that nobody else has: among rivals one wins,
// and the others get storage.ErrStale and look again. It knows nothing of HTTP.
package login

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"portvakt/internal/audit"
	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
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

// ErrWrongPhase means that the login is not where the step can be taken.
var ErrWrongPhase = errors.New("the login is past that step")

// An Observer is told of each finished login.
type Observer interface {
	Login(client, method, outcome string, took time.Duration)
}

// A Service makes and finds logins.
type Service struct {
	Config   *config.Config
	Store    *storage.Store
	Observer Observer

	recent recent
}

// A Login is one caller's copy of a login. After an error from a step it must be loaded again.
type Login struct {
	Client *clients.Client

	service *Service
	view    *cluster.View
	row     storage.Login
	// recalled says that row is from memory, and may be out of date.
	recalled bool
	record
}

// record is the sealed part of the row. It is stored under these JSON names.
type record struct {
	// Txn names the next audit record, or the last if Recorded.
	Txn      string          `json:"txn"`
	Recorded bool            `json:"recorded,omitempty"`
	Request  request.Request `json:"request"`
	// Browser is the hash of a secret in the browser that began the login. A backchannel login has none.
	Browser  []byte         `json:"browser,omitempty"`
	Language string         `json:"language,omitempty"`
	Address  netip.Addr     `json:"address,omitzero"`
	Started  storage.Millis `json:"started"`
	Deadline storage.Millis `json:"deadline"`

	Attempt *Attempt `json:"attempt,omitempty"`
	// Outcome is why the login ended without a code, and Told whether the client has been sent that.
	Outcome upstream.Reason `json:"outcome,omitempty"`
	Told    bool            `json:"told,omitempty"`
	Grant   *Grant          `json:"grant,omitempty"`
}

// An Attempt is one try with one method.
type Attempt struct {
	Method     string              `json:"method"`
	SameDevice bool                `json:"same_device,omitempty"`
	Identifier upstream.Identifier `json:"identifier,omitzero"`
	// Started is zero until the upstream is asked.
	Started storage.Millis `json:"started,omitempty"`
	// State is the method's own, while its order lives.
	State upstream.State `json:"state,omitempty"`

	// ShowUntil is when a QR code or an app link stops being renewed.
	ShowUntil storage.Millis `json:"show_until,omitempty"`
	Renewals  int            `json:"renewals,omitempty"`
	// Renewing is when someone took it upon themselves to replace a dead order.
	Renewing storage.Millis `json:"renewing,omitempty"`

	Failure upstream.Reason `json:"failure,omitempty"`
	// Identity is verified, and waits for the browser that began the login.
	Identity *upstream.Identity `json:"identity,omitempty"`
	// Carrier, if set, is the hash of a secret in the browser that brought Identity.
	Carrier []byte `json:"carrier,omitempty"`
}

// A Phase is where a login stands.
type Phase int

// The phases. Those up to Failed can follow each other in any order, until the deadline.
const (
	Choosing Phase = iota
	// Identifying is a method that must be told whom to reach.
	Identifying
	// Away is a browser that was sent to the upstream.
	Away
	// Waiting is an order that is polled.
	Waiting
	// Approved is an identity that waits for its browser.
	Approved
	Failed
	// Overdue is a login past its deadline, which can only end.
	Overdue
	Ended
	// Issued is a code that has not been redeemed.
	Issued
	// Done is a login that succeeded, and has nothing more to give a browser.
	Done
)

// Phase returns where the login stands.
func (l *Login) Phase() Phase {
	switch a := l.Attempt; {
	case l.row.Stage == storage.Ended:
		return Ended
	case l.row.Stage == storage.Issued && now() < l.Deadline:
		return Issued
	case l.row.Stage != storage.Pending:
		return Done
	case now() >= l.Deadline:
		return Overdue
	case a == nil:
		return Choosing
	case a.Failure != "":
		return Failed
	case a.Identity != nil:
		return Approved
	case a.Started == 0:
		return Identifying
	case l.Method().Poller != nil:
		return Waiting
	}
	return Away
}

func (l *Login) open() bool { return l.Phase() <= Failed }

// Method returns the method of the present attempt, or nil.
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

// A Visitor is the browser that begins a login.
type Visitor struct {
	Secret   string
	Language string
	Address  netip.Addr
}

// New returns a login that is not yet stored. Its first step stores it.
func (s *Service) New(view *cluster.View, client *clients.Client, req *request.Request, by Visitor) *Login {
	l := &Login{
		Client: client, service: s, view: view,
		row:    storage.Login{ID: newID(), ClientID: client.ID, Stage: storage.Pending},
		record: record{Txn: audit.NewID(), Request: *req, Language: by.Language, Address: by.Address, Started: now()},
	}
	if by.Secret != "" {
		l.Browser = seal.Hash(by.Secret)
	}
	l.extendDeadline()
	return l
}

// Load reads a login. It fails with storage.ErrNotFound if there is none, or if its client may no longer have it.
func (s *Service) Load(ctx context.Context, view *cluster.View, id string) (*Login, error) {
	if len(id) != idLength || !isURLSafe(id) {
		return nil, storage.ErrNotFound
	}
	row, err := s.Store.Login(ctx, id, now())
	if err != nil {
		return nil, err
	}
	return s.decode(view, row)
}

func (s *Service) decode(view *cluster.View, row *storage.Login) (*Login, error) {
	l := &Login{Client: view.Clients.Get(row.ClientID), service: s, view: view, row: *row}
	if err := view.Vault.UnsealJSON(storage.Logins, row.ID, row.Sealed, &l.record); err != nil {
		return nil, err
	}
	if l.Client == nil || l.Browser != nil && row.Stage != storage.Redeemed && !l.Client.AllowsRedirect(l.Request.RedirectURI) {
		return nil, storage.ErrNotFound
	}
	// The operator may have taken a method away since the login began.
	l.Request.Methods = s.Config.Usable(l.Client, l.Request.Methods)
	if l.Attempt != nil && !slices.Contains(l.Request.Methods, l.Attempt.Method) {
		l.Attempt = nil
	}
	return l, nil
}

func (l *Login) save(ctx context.Context, with ...storage.Write) (err error) {
	if l.row.Sealed, err = l.view.Vault.SealJSON(storage.Logins, l.row.ID, l.record); err != nil {
		return err
	}
	if err := l.service.Store.SaveLogin(ctx, &l.row, with...); err != nil {
		return fmt.Errorf("txn %s: %w", l.Txn, err)
	}
	return nil
}

func (l *Login) extendDeadline() {
	l.setDeadline(min(after(l.service.Config.Lifetimes.Login), l.Started+storage.Millis(maxLifetime.Milliseconds())))
}

func (l *Login) setDeadline(deadline storage.Millis) {
	l.Deadline, l.row.ExpiresAt = deadline, storage.At(deadline.Time().Add(keptAfterDeadline))
}

func (l *Login) warn(ctx context.Context, message string, more ...slog.Attr) {
	attrs := []slog.Attr{slog.String("txn", l.Txn), slog.String("client", l.Client.ID)}
	if l.Attempt != nil {
		attrs = append(attrs, slog.String("method", l.Attempt.Method))
	}
	l.service.Config.Log.LogAttrs(ctx, slog.LevelWarn, message, append(attrs, more...)...)
}

func now() storage.Millis { return storage.At(time.Now()) }

func after(d time.Duration) storage.Millis { return storage.At(time.Now().Add(d)) }

func since(m storage.Millis) time.Duration { return time.Since(m.Time()) }
