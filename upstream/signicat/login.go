package signicat

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/netip"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

const (
	maxReferenceLength = 100
	// minLifetime is the shortest that Signicat lets a session be.
	minLifetime = 5 * time.Minute
)

// pending is the State of a session under way. It holds what the result is
// checked against, so that a change of settings cannot alter a login midway.
type pending struct {
	Session  string         `json:"session"`
	Provider string         `json:"provider"`
	Flow     string         `json:"flow"`
	AMR      string         `json:"amr"`
	Wants    upstream.Wants `json:"wants,omitempty"`
	// Level, if set, is the least that will do.
	Level upstream.Level `json:"level,omitempty"`
	// ByOwnID says that the person is keyed by the eID's own id.
	ByOwnID  bool     `json:"by_own_id,omitempty"`
	ReplyKey replyKey `json:"reply_key,omitempty"`
	// Person, if not zero, is the only one who may log in.
	Person nin.Number `json:"person,omitzero"`
	// Device, if valid, is the address that the app must have.
	Device netip.Addr `json:"device,omitzero"`

	// A headless session shows a QR code, a link with this token, or for a phone call neither.
	ShowsQR        bool   `json:"qr,omitempty"`
	AutoStartToken string `json:"auto_start_token,omitempty"`

	// A redirect session returns to one of these path segments.
	SuccessSecret string `json:"success_secret,omitempty"`
	FailureSecret string `json:"failure_secret,omitempty"`
}

func (p pending) save() (upstream.State, error) {
	state, err := json.Marshal(p)
	if err != nil {
		return nil, upstream.Fail(upstream.Unknown, "saving the session: %w", err)
	}
	return state, nil
}

func restore(state upstream.State, flow string) (pending, error) {
	var p pending
	if err := json.Unmarshal(state, &p); err != nil || p.Flow != flow || !sessionID.MatchString(p.Session) {
		return pending{}, upstream.Fail(upstream.Unverified, "the saved state is not that of a %s session", flow)
	}
	return p, nil
}

// prepare does the part of a start that all flows share.
func (m *method) prepare(req upstream.Request, flow string) (pending, createRequest, error) {
	person, err := m.personFor(req)
	if err != nil {
		return pending{}, createRequest{}, err
	}
	login := pending{Provider: m.provider, Flow: flow, AMR: m.amr(), Wants: req.Wants, Level: m.level, ByOwnID: m.byOwnID, Person: person}
	request := createRequest{
		AllowedProviders: []string{m.provider}, Flow: flow, AdditionalParameters: m.parameters,
		RequestedLoA: m.requestedLevel(), SessionLifetime: int(max(req.Lifetime, minLifetime).Round(time.Second).Seconds()),
	}
	if m.traits.encrypts {
		own, err := m.recipient()
		if err != nil {
			return pending{}, createRequest{}, &upstream.Failure{Reason: upstream.Unknown, Cause: err}
		}
		login.ReplyKey, request.EncryptionKey = own.private, own.public
	}
	if person != (nin.Number{}) {
		login.Wants |= upstream.WantNumber
		if m.traits.prefills && person.Country == m.traits.country {
			request.PrefilledInput.NIN = person.Value
		}
	}
	if len(req.Reference) <= maxReferenceLength {
		request.ExternalReference = req.Reference
	}
	if m.provider == swedishBankID {
		message := m.intention
		if req.Message.Text != "" {
			message = req.Message
		}
		request.AdditionalParameters.IntentionText, request.AdditionalParameters.IntentionFormat = bankidapp.EncodeIntention(message)
	}
	return login, request, nil
}

// personFor returns the only person who may log in, if there is one. A hint
// is never that person: a prefilled number shuts everyone else out.
func (m *method) personFor(req upstream.Request) (nin.Number, error) {
	var nobody, named nin.Number
	if m.isPhone() || req.Identifier.Kind == upstream.ByNumber {
		var err error
		if named, err = nin.ParseSwedish(req.Identifier.Value, time.Now()); err != nil {
			return nobody, upstream.Fail(upstream.Unknown, "the person to log in: %w", err)
		}
	}
	person := cmp.Or(req.Lock, named)
	switch {
	case named != nobody && named != person:
		return nobody, upstream.Fail(upstream.WrongPerson, "the number given is not the one that the login is for")
	case person != nobody && m.provider == swedishBankID && person.Country != "SE":
		return nobody, upstream.Fail(upstream.WrongPerson, "the login is for a number that BankID does not have")
	}
	return person, nil
}

func (m *method) amr() string {
	if m.isPhone() {
		return "bankid-phone"
	}
	return m.traits.amr
}

// The statuses that are not a failure.
const (
	statusCreated = "CREATED"
	statusWaiting = "WAITING_FOR_USER"
	statusSuccess = "SUCCESS"
)

// failure is the Failure of a session that has ended without an identity, or else nil.
func (p pending) failure(s *session) error {
	if s.ID != "" && s.ID != p.Session {
		return upstream.Fail(upstream.Unverified, "the reply is about another session")
	}
	reason := upstream.Unknown
	switch s.Status {
	case "", statusCreated, statusWaiting, statusSuccess:
		return nil
	case "ABORT", "CANCELLED":
		reason = upstream.Cancelled
	case "EXPIRED":
		reason = upstream.Timeout
	case "ERROR":
		reason = s.Error.reason()
		if s.Error.Code == "" && p.Flow == flowRedirect {
			// This is how Signicat's own page ends when its time runs out.
			reason = upstream.Timeout
		}
	}
	if reason == upstream.NotStarted && !p.ShowsQR && p.AutoStartToken == "" {
		// Only an order that our own page shows can be replaced unnoticed.
		reason = upstream.Timeout
	}
	return upstream.Fail(reason, "the session ended as %q: %q", wire.Scrub(s.Status), s.Error)
}

// endedBy turns the error of a status call into a Failure, if no later call will do better.
func endedBy(err error) error {
	r, refused := errors.AsType[*refusal](err)
	switch {
	case !refused || !r.isLasting():
		return err
	case r.status == http.StatusNotFound && r.operation == "get":
		return &upstream.Failure{Reason: upstream.Timeout, Cause: err}
	}
	return &upstream.Failure{Reason: upstream.Unknown, Cause: err}
}

// cancel ends a session that nobody waits for any longer.
func (m *method) cancel(ctx context.Context, state upstream.State, flow string) error {
	login, err := restore(state, flow)
	if err != nil {
		return err
	}
	err = m.api.cancel(ctx, login.Session, login.ReplyKey)
	if r, refused := errors.AsType[*refusal](err); refused && r.operation == "cancel" && r.fromAPI &&
		(r.status == http.StatusBadRequest || r.status == http.StatusNotFound) {
		// The session has already ended.
		return nil
	}
	return err
}
