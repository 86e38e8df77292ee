package freja

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

const (
	// approvalWindow is the time that Freja gives the person to approve, counted from the start of the order.
	approvalWindow = 2 * time.Minute
	// resultRetention is how long Freja keeps the result of an order.
	resultRetention = 10 * time.Minute
	// giveUpAfter is the age at which we stop waiting for Freja to say that an order has expired.
	giveUpAfter = approvalWindow + time.Minute
	// replicaClockSkew is how far the clocks of two replicas may differ.
	replicaClockSkew = 5 * time.Second
)

// An order is one login or signature at Freja. As JSON it is the upstream.State.
type order struct {
	// AuthRef is Freja's reference to the order: the authRef of a login, or the signRef of a signature.
	AuthRef string    `json:"auth_ref"`
	Started time.Time `json:"started"`
	// IdentitySettings is the method's identitySettings when the order was started.
	IdentitySettings string `json:"terms"`
	// RequestedLevel is the lowest registration level that the order accepts.
	RequestedLevel registrationLevel   `json:"asked"`
	Wants          upstream.Wants      `json:"wants,omitempty"`
	Identifier     upstream.Identifier `json:"identifier,omitzero"`
	Lock           nin.Number          `json:"lock,omitzero"`
	SameDevice     bool                `json:"same_device,omitempty"`
	// Decoy says that Freja does not know the person, so no order exists and AuthRef is random.
	Decoy bool `json:"decoy,omitempty"`
	// ToSign is the digest of the text and data that the person is to sign. It is empty for a login.
	ToSign []byte `json:"to_sign,omitempty"`
}

func (o order) signing() bool      { return len(o.ToSign) > 0 }
func (o order) pushed() bool       { return o.Identifier.Kind != "" }
func (o order) locked() bool       { return o.Lock != nin.Number{} }
func (o order) age() time.Duration { return time.Since(o.Started) }

// outOfTime reports whether it is too late to approve the order.
// A pushed order ends by our clock and not by Freja's, so that a real one and a decoy end at the same age.
func (o order) outOfTime() bool {
	if o.pushed() {
		return o.age() >= approvalWindow
	}
	return o.age() >= giveUpAfter
}

// identitySettings sums up the settings that a person's key and level depend on. An order keeps a copy, so that a
// login fails if they change while it is under way.
func (m *method) identitySettings() string { return m.product.name + " " + string(m.level) }

func readOrder(state upstream.State) (order, error) {
	var o order
	if wire.DecodeJSON(state, &o) != nil || o.AuthRef == "" {
		return o, upstream.Fail(upstream.Unknown, "the saved order cannot be read")
	}
	return o, nil
}

// Start implements upstream.Poller.
func (m *method) Start(ctx context.Context, req upstream.Request) (upstream.Progress, upstream.State, error) {
	o, err := m.newOrder(req)
	if err != nil {
		return upstream.Progress{}, nil, err
	}
	request := m.initRequest(o)
	if o.signing() {
		request.setSigning(*req.Sign)
	}
	o.AuthRef, err = m.api(o).init(ctx, request)
	var hiddenRefusal error
	if o.pushed() && revealsAccount(err) {
		hiddenRefusal = err
		m.service.env.Log.Info("the order reaches nobody, and will time out", "txn", req.Reference, "cause", err)
		o.AuthRef = randomReference()
		o.Decoy = true
		err = nil
		// At Freja two logins for one person end each other, but two signatures do not.
		if !o.signing() {
			err = m.service.decoys.begin(o)
		}
	}
	if err != nil {
		reason, _ := reasonFor(err)
		return upstream.Progress{}, nil, &upstream.Failure{Reason: reason, Cause: err}
	}
	state, err := json.Marshal(o)
	if err != nil {
		return upstream.Progress{}, nil, upstream.Fail(upstream.Unknown, "saving the order: %w", err)
	}
	progress := m.progress(o, statusStarted)
	progress.Decoy = hiddenRefusal
	return progress, state, nil
}

// api returns the Freja API that the order belongs to.
func (m *method) api(o order) api { return api{m.service, m.product, o.signing()} }

// newOrder checks that the method can serve req, and returns the order without its AuthRef.
func (m *method) newOrder(req upstream.Request) (order, error) {
	o := order{
		Started: time.Now(), IdentitySettings: m.identitySettings(), RequestedLevel: m.levelToRequest(req),
		Wants: req.Wants, Lock: req.Lock, SameDevice: req.SameDevice,
	}
	if m.identifyBy != "" {
		o.Identifier = req.Identifier
	}
	switch {
	case o.Identifier.Kind != m.identifyBy || o.pushed() && o.Identifier.Value == "":
		return o, upstream.Fail(upstream.Unknown, "the method needs an identifier of the kind %s", m.identifyBy)
	case m.level == basic && req.MinLevel != upstream.NoLevel:
		return o, upstream.Fail(upstream.LevelTooLow, "the login needs a level, and a BASIC method gives none")
	case req.MinLevel == upstream.Level3 && !m.mayReachLevel3():
		return o, upstream.Fail(upstream.LevelTooLow,
			"the login needs level 3, which an Organisation ID method gives only with level: PLUS")
	case o.locked() && m.identifyBy == upstream.ByNumber && o.Lock != swedish(o.Identifier.Value):
		return o, upstream.Fail(upstream.WrongPerson, "the number given is not the one that the login is for")
	case req.Sign == nil:
		return o, nil
	}
	err := m.CanSign(*req.Sign, req.Lock)
	if err == nil {
		o.ToSign, err = signingDigest(*req.Sign)
	}
	if err != nil {
		return o, &upstream.Failure{Reason: upstream.Unknown, Cause: err}
	}
	if o.locked() {
		// Anyone who scanned a QR code would see the text, so the order is pushed to the required signer instead.
		o.Identifier = upstream.Identifier{Kind: upstream.ByNumber, Value: o.Lock.Value}
	}
	return o, nil
}

func swedish(number string) nin.Number { return nin.Number{Country: "SE", Value: number} }

func (m *method) initRequest(o order) initRequest {
	request := initRequest{UserInfoType: userInfoTypes[o.Identifier.Kind], UserInfo: userInfo(o.Identifier)}
	// The Organisation ID service does not document minRegistrationLevel, so it is sent there only when needed: to
	// require PLUS, or for face confirmation, which Freja refuses at the default minimum of BASIC.
	if !m.forOrganisation() || o.RequestedLevel == plus || m.face {
		request.MinLevel = o.RequestedLevel
	}
	for _, name := range m.attributesFor(o) {
		request.Attributes = append(request.Attributes, attributeToGet{name})
	}
	if m.face {
		request.Confirmation = "DEFAULT_AND_FACE"
	}
	if m.anyIssuer {
		request.OrgIDIssuer = "ANY"
	}
	return request
}

// userInfo encodes an identifier as Freja's userInfo parameter.
func userInfo(id upstream.Identifier) string {
	switch id.Kind {
	case "":
		return "N/A"
	case upstream.ByNumber:
		return base64.StdEncoding.EncodeToString(fmt.Appendf(nil, `{"country":"SE","ssn":%q}`, id.Value))
	}
	return id.Value
}

// Show implements upstream.Display.
func (m *method) Show(state upstream.State, stage upstream.Stage) (upstream.Progress, error) {
	o, err := readOrder(state)
	if err != nil {
		return upstream.Progress{}, err
	}
	if stage == upstream.Approving {
		return m.progress(o, statusDelivered), nil
	}
	return m.progress(o, statusStarted), nil
}

// Poll implements upstream.Poller. It makes one getOneResult call.
func (m *method) Poll(ctx context.Context, state upstream.State) (upstream.Progress, error) {
	o, err := readOrder(state)
	switch {
	case err != nil:
		return upstream.Progress{}, err
	case o.IdentitySettings != m.identitySettings():
		return upstream.Progress{}, upstream.Fail(upstream.Unknown, "the method's service or level changed during the login")
	case o.age() >= resultRetention:
		return upstream.Progress{}, upstream.Fail(upstream.Timeout, "the order is older than Freja keeps results")
	}
	r, err := m.fetchResult(ctx, o)
	if err != nil {
		if reason, final := reasonFor(err); final {
			err = &upstream.Failure{Reason: reason, Cause: err}
		}
		return upstream.Progress{}, err
	}
	switch {
	case r.Status == statusApproved:
		identity, err := m.identity(o, r)
		return upstream.Progress{Identity: identity}, upstream.AfterCompletion(err)
	case r.Status == statusExpired, r.Status.pending() && o.outOfTime():
		return upstream.Progress{}, o.expiry(r.Status)
	case r.Status.pending():
		return m.progress(o, r.Status), nil
	}
	return upstream.Progress{}, r.Status.failure()
}

// fetchResult gets the order's result, and hides any answer that would show whether the person has an account.
// It calls Freja for a decoy too, so that a decoy's polls take as long and fail as often as a real order's.
func (m *method) fetchResult(ctx context.Context, o order) (result, error) {
	r, err := m.api(o).getOneResult(ctx, o.AuthRef)
	wouldRevealAccount := o.pushed() && revealsAccount(err)
	answeredForDecoy := o.Decoy && (err == nil || hasCode(err, codeUnknownReference))
	if wouldRevealAccount || answeredForDecoy {
		return result{Status: m.service.decoys.status(o)}, nil
	}
	return r, err
}

// expiry returns the Failure of an order that has run out of time, and whose status is now last.
//
// EXPIRED does not say whether an app had opened the order, so a QR code or a link that lasted its full
// time gives NotStarted. A caller that saw the order in the app earlier turns that into Timeout.
func (o order) expiry(last status) error {
	if !o.pushed() && last != statusDelivered && o.age() >= approvalWindow-replicaClockSkew {
		return upstream.Fail(upstream.NotStarted, "no app took the order (%s)", last)
	}
	return upstream.Fail(upstream.Timeout, "the order was not approved in time (%s)", last)
}

// progress returns what to show of a pending order whose status is s.
func (m *method) progress(o order, s status) upstream.Progress {
	progress := upstream.Progress{Stage: upstream.Waiting}
	switch {
	case o.pushed():
		// A pushed order always shows as waiting. To report its delivery would show that the person has an account.
		if o.SameDevice {
			progress.AppLink = openLink
		}
		return progress
	case o.SameDevice:
		progress.AppLink = func(device upstream.Device) string { return m.service.appLink(o.AuthRef, device) }
	case s != statusDelivered:
		progress.QR = bindLink(o.AuthRef)
	}
	if s == statusDelivered {
		progress.Stage = upstream.Approving
	}
	return progress
}

// Cancel implements upstream.Poller. An order that Freja no longer has is no error.
func (m *method) Cancel(ctx context.Context, state upstream.State) error {
	o, err := readOrder(state)
	if err != nil {
		return err
	}
	m.service.decoys.cancel(o)
	if err := m.api(o).cancel(ctx, o.AuthRef); !hasCode(err, codeUnknownReference) {
		return err
	}
	return nil
}
