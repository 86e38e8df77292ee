package bankid

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"net/url"
	"regexp"
	"strings"
	"time"

	"golang.org/x/net/idna"

	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
	"portvakt/upstream/nin"
)

const (
	maxReturnURL = 512
	// maxUserAgent is the limit in BankID's sample application. Its specification allows twice as much.
	maxUserAgent = 256
	// maxToken limits the length of a token that is copied from a reply into the State. Real ones have 36 characters.
	maxToken = 128

	maintenanceRetries = 2
	maintenancePause   = 500 * time.Millisecond
)

// Start implements upstream.Poller.
func (m *method) Start(ctx context.Context, req upstream.Request) (upstream.Progress, upstream.State, error) {
	o, request, err := m.prepare(req)
	if err != nil {
		return upstream.Progress{}, nil, err
	}
	operation := "auth"
	if o.IsSignature {
		operation = "sign"
	}
	if m.byPhone() {
		operation = "phone/" + operation
	}
	reply, err := m.create(ctx, operation, request)
	// A login goes on without a text that BankID refuses. A signature does not, because its text must be shown as the
	// client sent it.
	for !o.IsSignature && apiErrorIn(err).Code == invalidParameters && request.Visible != "" {
		dropped := bankidapp.SimplifyIntention(&request.Visible, &request.VisibleFormat)
		m.env.Log.Warn("BankID may have refused the login's text, so the order is made again",
			"without", dropped, "txn", req.Reference, "error", err)
		o.Visible = digestOf(request.Visible)
		reply, err = m.create(ctx, operation, request)
	}
	if err != nil {
		return upstream.Progress{}, nil, &upstream.Failure{Reason: apiErrorIn(err).reason(), Cause: err}
	}
	o.recordStart(reply)
	if !o.hasUsableTokens() {
		return upstream.Progress{}, nil, upstream.Fail(upstream.Unavailable, "%s: the reply lacks what starts the order", operation)
	}
	clientCert := m.connection.Sets()[0].Certificates[0]
	o.RelyingParty = cmp.Or(clientCert.Subject.SerialNumber, clientCert.Subject.CommonName)
	state, err := json.Marshal(o)
	if err != nil {
		return upstream.Progress{}, nil, upstream.Fail(upstream.Unknown, "saving the order: %w", err)
	}
	return o.progress(upstream.Waiting, time.Now()), state, nil
}

// create sends the start request, and retries it a few times while BankID reports maintenance.
func (m *method) create(ctx context.Context, operation string, request startRequest) (reply startReply, err error) {
	for retries := 0; ; retries++ {
		err = m.post(ctx, operation, request, &reply)
		if retries == maintenanceRetries || !apiErrorIn(err).inMaintenance() {
			return reply, err
		}
		select {
		case <-ctx.Done():
			return reply, err
		case <-time.After(maintenancePause):
		}
	}
}

// recordStart copies BankID's reply into the order. It keeps either the QR tokens or the autostart token,
// never both. The order can then be opened in one way only, which is the one that its amr states.
func (o *order) recordStart(reply startReply) {
	o.Ref = reply.OrderRef
	o.Started = time.Now()
	switch o.AMR {
	case amrThisDevice:
		o.AutoStartToken = reply.AutoStartToken
	case amrOtherDevice:
		o.QRToken = reply.QRStartToken
		o.QRSecret = reply.QRStartSecret
	}
}

// hasUsableTokens reports whether the order has its reference, and the tokens that the app needs to open it.
func (o *order) hasUsableTokens() bool {
	usable := func(token string) bool { return token != "" && len(token) <= maxToken }
	switch o.AMR {
	case amrThisDevice:
		return usable(o.Ref) && usable(o.AutoStartToken)
	case amrOtherDevice:
		return usable(o.Ref) && usable(o.QRToken) && usable(o.QRSecret)
	}
	return usable(o.Ref)
}

// prepare builds the request to send to BankID, and the order that its result will be checked against.
func (m *method) prepare(req upstream.Request) (*order, startRequest, error) {
	request := startRequest{Requirement: m.requirement()}
	person, err := m.personFor(req)
	if err != nil {
		return nil, request, err
	}
	o := &order{Person: person, IsSignature: req.Sign != nil, Wants: req.Wants, demands: m.demands}
	if err := m.setUserData(req, &request); err != nil {
		return nil, request, err
	}
	o.Visible = digestOf(request.Visible)
	o.Hidden = digestOf(request.Hidden)
	if m.byPhone() {
		o.AMR = amrPhone
		request.PersonalNumber = person.Value
		request.CallInitiator = m.callInitiator
		return o, request, nil
	}

	if !req.Address.IsValid() {
		return nil, request, upstream.Fail(upstream.Unknown,
			"flow: app needs a browser's address; use flow: phone for a login without one")
	}
	address := req.Address.Unmap().WithZone("")
	request.EndUserIP = address.String()
	request.ReturnRisk = true
	request.Web = webOf(req)
	request.Requirement.PersonalNumber = person.Value
	if !req.SameDevice {
		o.AMR = amrOtherDevice
		return o, request, nil
	}
	o.AMR = amrThisDevice
	// BankID asks for a nonce in returnUrl. The address of the login page serves as one: nobody can guess it, and it
	// works only with this browser's cookie. A login can finish without the app opening returnUrl, so that does not stop
	// someone who sends their app link to a victim. Only check_device_address does.
	if back := req.Device.WayBack(); back != "" && len(back) <= maxReturnURL {
		request.ReturnURL = back
		o.HasReturnURL = true
	}
	if m.checkDevice {
		o.Device = address
	}
	return o, request, nil
}

// personFor returns the only person who may approve, if there is one.
func (m *method) personFor(req upstream.Request) (nin.Number, error) {
	var nobody, named nin.Number
	if m.byPhone() {
		var err error
		named, err = nin.ParseSwedish(req.Identifier.Value, time.Now())
		if err != nil {
			return nobody, upstream.Fail(upstream.Unknown, "the person to log in: %w", err)
		}
	}
	person := cmp.Or(req.Lock, named)
	notSwedish := person != nobody && person.Country != "SE"
	differsFromLock := named != nobody && named != person
	if notSwedish || differsFromLock {
		return nobody, upstream.Fail(upstream.WrongPerson, "the login is for a number that this order cannot have")
	}
	return person, nil
}

// txnPrefix and the login's txn are sent as userNonVisibleData, unless the client has its own data to sign. That
// ties BankID's signature to the login, since nothing else in a signature identifies its order.
const txnPrefix = "txn "

// setUserData sets the text that the app shows, and the data that is signed but not shown.
func (m *method) setUserData(req upstream.Request, request *startRequest) error {
	request.Hidden = encodeBase64(txnPrefix + req.Reference)
	if req.Sign == nil {
		message := m.intention
		if req.Message.Text != "" {
			message = req.Message
		}
		request.Visible, request.VisibleFormat = bankidapp.EncodeIntention(message)
		return nil
	}
	if err := m.CanSign(*req.Sign, req.Lock); err != nil {
		return &upstream.Failure{Reason: upstream.Unknown, Cause: err}
	}
	request.Visible = encodeBase64(req.Sign.Message.Text)
	request.Hidden = cmp.Or(req.Sign.Data, request.Hidden)
	if req.Sign.Message.Markdown {
		request.VisibleFormat = bankidapp.Markdown
	}
	return nil
}

func encodeBase64(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

var domainShape = regexp.MustCompile(`^[0-9a-z.-]{3,253}$`)

// webOf describes the browser for BankID's risk assessment. It drops or shortens any value that would make BankID
// refuse the whole order.
func webOf(req upstream.Request) web {
	agent := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return -1
		}
		return r
	}, req.Device.UserAgent)
	w := web{UserAgent: strings.TrimSpace(agent[:min(len(agent), maxUserAgent)]), DeviceIdentifier: req.DeviceID}
	if page, err := url.Parse(req.Device.PageURL); err == nil {
		if domain, err := idna.Lookup.ToASCII(page.Hostname()); err == nil {
			w.ReferringDomain = domainShape.FindString(domain)
		}
	}
	return w
}
