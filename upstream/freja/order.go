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
	// approveWithin is the time that Freja gives the person, and keptFor how long it keeps the result.
	approveWithin = 2 * time.Minute
	keptFor       = 10 * time.Minute
	// overdue is when we stop waiting for Freja to say that an order has expired.
	overdue = approveWithin + time.Minute
	// replicaSkew is how far the clocks of two replicas may differ.
	replicaSkew = 5 * time.Second
)

// An order is one login or signature at Freja. As JSON it is the upstream.State.
type order struct {
	// AuthRef is the signRef of a signature.
	AuthRef string    `json:"auth_ref"`
	Started time.Time `json:"started"`
	// Terms are the settings that the person's key and level depend on.
	Terms      string              `json:"terms"`
	Asked      registration        `json:"asked"`
	Wants      upstream.Wants      `json:"wants,omitempty"`
	Identifier upstream.Identifier `json:"identifier,omitzero"`
	Lock       nin.Number          `json:"lock,omitzero"`
	SameDevice bool                `json:"same_device,omitempty"`
	// Decoy says that Freja has no such order, and that AuthRef is made up.
	Decoy bool `json:"decoy,omitempty"`
	// ToSign is the digest of what the person is to sign, and is empty for a login.
	ToSign []byte `json:"to_sign,omitempty"`
}

func (o order) signing() bool      { return len(o.ToSign) > 0 }
func (o order) pushed() bool       { return o.Identifier.Kind != "" }
func (o order) locked() bool       { return o.Lock != nin.Number{} }
func (o order) age() time.Duration { return time.Since(o.Started) }

// outOfTime reports whether an order that is not approved now never will be.
// A pushed one ends by our clock, so that a real one and a decoy end alike.
func (o order) outOfTime() bool {
	return o.age() >= overdue || o.pushed() && o.age() >= approveWithin
}

func (m *method) terms() string { return m.product.name + " " + string(m.level) }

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
	if o.pushed() && aboutPerson(err) {
		m.service.env.Log.Info("the order reaches nobody, and will time out", "txn", req.Reference, "cause", err)
		o.AuthRef, o.Decoy, err = madeUpReference(), true, nil
		// Only logins end each other.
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
	return m.progress(o, started), state, nil
}

func (m *method) api(o order) api { return api{m.service, m.product, o.signing()} }

func (m *method) newOrder(req upstream.Request) (order, error) {
	o := order{
		Started: time.Now(), Terms: m.terms(), Asked: m.levelToAsk(req),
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
		return o, upstream.Fail(upstream.LevelTooLow, "the login needs level 3, which an Organisation ID method gives only with level: PLUS")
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
		// Whoever scans a code is shown the text, so it is pushed to the signer instead.
		o.Identifier = upstream.Identifier{Kind: upstream.ByNumber, Value: o.Lock.Value}
	}
	return o, nil
}

func swedish(number string) nin.Number { return nin.Number{Country: "SE", Value: number} }

func (m *method) initRequest(o order) initRequest {
	request := initRequest{UserInfoType: userInfoTypes[o.Identifier.Kind], UserInfo: userInfo(o.Identifier)}
	// The Organisation ID service documents no minimum, so it gets one only where that adds something.
	// Face confirmation is refused at the default minimum, which is BASIC.
	if !m.forOrganisation() || o.Asked == plus || m.face {
		request.MinLevel = o.Asked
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
		return m.progress(o, delivered), nil
	}
	return m.progress(o, started), nil
}

// Poll implements upstream.Poller. It makes one getOneResult call.
func (m *method) Poll(ctx context.Context, state upstream.State) (upstream.Progress, error) {
	o, err := readOrder(state)
	switch {
	case err != nil:
		return upstream.Progress{}, err
	case o.Terms != m.terms():
		return upstream.Progress{}, upstream.Fail(upstream.Unknown, "the method's service or level changed during the login")
	case o.age() >= keptFor:
		return upstream.Progress{}, upstream.Fail(upstream.Timeout, "the order is older than Freja keeps results")
	}
	r, err := m.result(ctx, o)
	if err != nil {
		if reason, final := reasonFor(err); final {
			err = &upstream.Failure{Reason: reason, Cause: err}
		}
		return upstream.Progress{}, err
	}
	switch {
	case r.Status == approved:
		identity, err := m.identity(o, r)
		return upstream.Progress{Identity: identity}, err
	case r.Status == expired, r.Status.pending() && o.outOfTime():
		return upstream.Progress{}, o.expiry(r.Status)
	case r.Status.pending():
		return m.progress(o, r.Status), nil
	}
	return upstream.Progress{}, r.Status.failure()
}

// result asks about a decoy too, so that its polls take as long and fail as often as any other's.
func (m *method) result(ctx context.Context, o order) (result, error) {
	r, err := m.api(o).oneResult(ctx, o.AuthRef)
	hidden := o.pushed() && aboutPerson(err) || o.Decoy && (err == nil || hasCode(err, codeUnknownReference))
	if hidden {
		return result{Status: m.service.decoys.status(o)}, nil
	}
	return r, err
}

// expiry returns the Failure of an order that has run out of time, and whose status is now last.
//
// EXPIRED does not say whether an app had opened the order, so a QR code or a link that lasted its full
// time gives NotStarted. A caller that saw the order in the app earlier turns that into Timeout.
func (o order) expiry(last status) error {
	if !o.pushed() && last != delivered && o.age() >= approveWithin-replicaSkew {
		return upstream.Fail(upstream.NotStarted, "no app took the order")
	}
	return upstream.Fail(upstream.Timeout, "the order was not approved in time")
}

func (m *method) progress(o order, s status) upstream.Progress {
	progress := upstream.Progress{Stage: upstream.Waiting}
	switch {
	case o.pushed():
		// Its delivery stays untold, since that would show that the person has an account.
		if o.SameDevice {
			progress.AppLink = openLink
		}
		return progress
	case o.SameDevice:
		progress.AppLink = func(device upstream.Device) string { return m.service.appLink(o.AuthRef, device) }
	case s != delivered:
		progress.QR = bindLink(o.AuthRef)
	}
	if s == delivered {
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
	m.service.decoys.end(o)
	if err := m.api(o).cancel(ctx, o.AuthRef); !hasCode(err, codeUnknownReference) {
		return err
	}
	return nil
}
