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
	// minSessionLifetime is the shortest sessionLifetime that Signicat accepts.
	minSessionLifetime = 5 * time.Minute
)

// A sessionState is the upstream.State of a login under way, under these JSON names. It holds what the result is
// checked against, so that a change of settings cannot alter a login midway.
type sessionState struct {
	Session  string         `json:"session"`
	Provider string         `json:"provider"`
	Flow     string         `json:"flow"`
	AMR      string         `json:"amr"`
	Wants    upstream.Wants `json:"wants,omitempty"`
	// Level, if set, is the lowest level that the result may have.
	Level upstream.Level `json:"level,omitempty"`
	// ByNativeID says that the person key is made from the eID's native id.
	ByNativeID bool     `json:"by_own_id,omitempty"`
	ReplyKey   replyKey `json:"reply_key,omitempty"`
	// Person, if not zero, is the only one who may log in.
	Person nin.Number `json:"person,omitzero"`
	// Device, if valid, is the browser's IP address, which the app must have too.
	Device netip.Addr `json:"device,omitzero"`

	// A headless session shows either a QR code or an app link with this token. A phone session shows neither.
	ShowsQR        bool   `json:"qr,omitempty"`
	AutoStartToken string `json:"auto_start_token,omitempty"`

	// A redirect session's callback URLs end in these secrets. See redirector.
	SuccessSecret string `json:"success_secret,omitempty"`
	FailureSecret string `json:"failure_secret,omitempty"`
}

func (login sessionState) save() (upstream.State, error) {
	state, err := json.Marshal(login)
	if err != nil {
		return nil, upstream.Fail(upstream.Unknown, "saving the session: %w", err)
	}
	return state, nil
}

// readState decodes a State, which must be that of a session with the given flow.
func readState(state upstream.State, flow string) (sessionState, error) {
	var p sessionState
	if err := json.Unmarshal(state, &p); err != nil || p.Flow != flow || !sessionID.MatchString(p.Session) {
		return sessionState{}, upstream.Fail(upstream.Unverified, "the saved state is not that of a %s session", flow)
	}
	return p, nil
}

// prepare builds the parts of the state and of the create request that all flows share.
func (m *method) prepare(req upstream.Request, flow string) (sessionState, createRequest, error) {
	person, err := m.personFor(req)
	if err != nil {
		return sessionState{}, createRequest{}, err
	}
	login := sessionState{
		Provider: m.provider, Flow: flow, AMR: m.amr(), Wants: req.Wants, Level: m.level, ByNativeID: m.byNativeID, Person: person,
	}
	request := createRequest{
		AllowedProviders: []string{m.provider}, Flow: flow, AdditionalParameters: m.parameters,
		RequestedLoA: m.requestedLevel(), SessionLifetime: int(max(req.Lifetime, minSessionLifetime).Round(time.Second).Seconds()),
	}
	if m.traits.encrypts {
		keys, err := m.replyKeyPair()
		if err != nil {
			return sessionState{}, createRequest{}, &upstream.Failure{Reason: upstream.Unknown, Cause: err}
		}
		login.ReplyKey = keys.private
		request.EncryptionKey = keys.public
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
		params := &request.AdditionalParameters
		params.IntentionText, params.IntentionFormat = bankidapp.EncodeIntention(message)
	}
	return login, request, nil
}

// personFor returns the only person who may log in, if there is one. It ignores the client's login_hint: Signicat
// lets nobody else log in once a number is prefilled, and a hint must not have that effect.
func (m *method) personFor(req upstream.Request) (nin.Number, error) {
	var nobody, named nin.Number
	if m.isPhone() || req.Identifier.Kind == upstream.ByNumber {
		var err error
		named, err = nin.ParseSwedish(req.Identifier.Value, time.Now())
		if err != nil {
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

// failure returns the Failure of a session that has ended without an identity. It returns nil for a session that
// is pending or has succeeded.
func (login sessionState) failure(s *session) error {
	if s.ID != "" && s.ID != login.Session {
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
		if s.Error.Code == "" && login.Flow == flowRedirect {
			// An error without a code is how Signicat's own page reports that its time ran out.
			reason = upstream.Timeout
		}
	}
	if reason == upstream.NotStarted && !login.ShowsQR && login.AutoStartToken == "" {
		// NotStarted lets the caller replace the order. That works only if our own page shows its QR code or app link.
		reason = upstream.Timeout
	}
	return upstream.Fail(reason, "the session ended as %q: %q", wire.Scrub(s.Status), s.Error)
}

// failureIfPermanent turns the error from fetching a session into a Failure, if trying again would not help. It
// returns any other error unchanged.
func failureIfPermanent(err error) error {
	r, refused := errors.AsType[*apiError](err)
	switch {
	case !refused || !r.isPermanent():
		return err
	case r.status == http.StatusNotFound && r.operation == "get":
		return &upstream.Failure{Reason: upstream.Timeout, Cause: err}
	}
	return &upstream.Failure{Reason: upstream.Unknown, Cause: err}
}

// cancel ends a session that nobody waits for any longer.
func (m *method) cancel(ctx context.Context, state upstream.State, flow string) error {
	login, err := readState(state, flow)
	if err != nil {
		return err
	}
	err = m.api.cancel(ctx, login.Session, login.ReplyKey)
	r, refused := errors.AsType[*apiError](err)
	if !refused || r.operation != "cancel" || !r.fromAPI {
		return err
	}
	if r.status == http.StatusBadRequest || r.status == http.StatusNotFound {
		// The session has already ended.
		return nil
	}
	return err
}
