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
	// maxUserAgent is what BankID's sample allows. Its specification allows twice as much.
	maxUserAgent = 256
	// maxToken bounds what a reply may put in a State. Real ones have 36 characters.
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
	if o.Signs {
		operation = "sign"
	}
	if m.byPhone() {
		operation = "phone/" + operation
	}
	reply, err := m.create(ctx, operation, request)
	// BankID's markup is stricter than a client's Markdown. A login can do with plain text, but a signature cannot.
	if refusalIn(err).Code == invalidParameters && request.VisibleFormat != "" && !o.Signs {
		m.env.Log.Warn("BankID may have refused the text's markup, so the order is made with plain text", "txn", req.Reference, "error", err)
		request.VisibleFormat = ""
		reply, err = m.create(ctx, operation, request)
	}
	if err != nil {
		return upstream.Progress{}, nil, &upstream.Failure{Reason: refusalIn(err).reason(), Cause: err}
	}
	if !o.take(reply) {
		return upstream.Progress{}, nil, upstream.Fail(upstream.Unavailable, "%s: the reply lacks what starts the order", operation)
	}
	own := m.connection.Sets()[0].Certificates[0].Subject
	o.Party = cmp.Or(own.SerialNumber, own.CommonName)
	state, err := json.Marshal(o)
	if err != nil {
		return upstream.Progress{}, nil, upstream.Fail(upstream.Unknown, "saving the order: %w", err)
	}
	return o.progress(upstream.Waiting, time.Now()), state, nil
}

func (m *method) create(ctx context.Context, operation string, request startRequest) (reply startReply, err error) {
	for retries := 0; ; retries++ {
		err = m.post(ctx, operation, request, &reply)
		if retries == maintenanceRetries || !refusalIn(err).inMaintenance() {
			return reply, err
		}
		select {
		case <-ctx.Done():
			return reply, err
		case <-time.After(maintenancePause):
		}
	}
}

// take keeps only the tokens for the order's one way to start, so that amr tells the truth about it.
func (o *order) take(reply startReply) bool {
	usable := func(token string) bool { return token != "" && len(token) <= maxToken }
	o.Ref, o.Started = reply.OrderRef, time.Now()
	switch o.AMR {
	case amrThisDevice:
		o.AutoStartToken = reply.AutoStartToken
		return usable(o.Ref) && usable(o.AutoStartToken)
	case amrOtherDevice:
		o.QRToken, o.QRSecret = reply.QRStartToken, reply.QRStartSecret
		return usable(o.Ref) && usable(o.QRToken) && usable(o.QRSecret)
	}
	return usable(o.Ref)
}

func (m *method) prepare(req upstream.Request) (*order, startRequest, error) {
	request := startRequest{Requirement: m.requirement()}
	person, err := m.personFor(req)
	if err != nil {
		return nil, request, err
	}
	o := &order{Person: person, Signs: req.Sign != nil, Wants: req.Wants, demands: m.demands}
	if err := m.setTexts(req, &request); err != nil {
		return nil, request, err
	}
	o.Visible, o.Hidden = digestOf(request.Visible), digestOf(request.Hidden)
	if m.byPhone() {
		o.AMR, request.PersonalNumber, request.CallInitiator = amrPhone, person.Value, m.callInitiator
		return o, request, nil
	}

	if !req.Address.IsValid() {
		return nil, request, upstream.Fail(upstream.Unknown, "flow: app needs a browser's address; use flow: phone for a login without one")
	}
	address := req.Address.Unmap().WithZone("")
	request.EndUserIP, request.ReturnRisk, request.Web = address.String(), true, webOf(req)
	request.Requirement.PersonalNumber = person.Value
	if !req.SameDevice {
		o.AMR = amrOtherDevice
		return o, request, nil
	}
	o.AMR = amrThisDevice
	// The page's address is the nonce that BankID asks for: nobody can guess it, and it works only with this browser's cookie.
	if back := req.Device.WayBack(); back != "" && len(back) <= maxReturnURL {
		request.ReturnURL, o.Returns = back, true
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
		if named, err = nin.ParseSwedish(req.Identifier.Value, time.Now()); err != nil {
			return nobody, upstream.Fail(upstream.Unknown, "the person to log in: %w", err)
		}
	}
	person := cmp.Or(req.Lock, named)
	if person != nobody && person.Country != "SE" || named != nobody && named != person {
		return nobody, upstream.Fail(upstream.WrongPerson, "the login is for a number that this order cannot have")
	}
	return person, nil
}

// txnPrefix begins an order's hidden data, unless the client has its own. Nothing else in a signature names its order.
const txnPrefix = "txn "

func (m *method) setTexts(req upstream.Request, request *startRequest) error {
	request.Hidden = encode(txnPrefix + req.Reference)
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
	request.Visible, request.Hidden = encode(req.Sign.Message.Text), cmp.Or(req.Sign.Data, request.Hidden)
	if req.Sign.Message.Markdown {
		request.VisibleFormat = bankidapp.Markdown
	}
	return nil
}

func encode(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

var domainShape = regexp.MustCompile(`^[0-9a-z.-]{3,253}$`)

// webOf leaves out what BankID would refuse the whole order for.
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
