package bankid

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

// The values of amr are those that a broker gives.
const (
	amrThisDevice  = "bankid"
	amrOtherDevice = "bankid-otherunit"
	amrPhone       = "bankid-phone"
)

// keptFor is the least time that BankID keeps a result that nobody has collected.
const keptFor = 3 * time.Minute

// An order is the State of a login under way, under these JSON names. It holds what
// the result is checked against, so that a change of settings cannot alter a login midway.
type order struct {
	Ref string `json:"order"`
	// Started is when BankID answered, from which the QR code counts its seconds.
	Started time.Time      `json:"started"`
	AMR     string         `json:"amr"`
	Wants   upstream.Wants `json:"wants,omitempty"`

	QRToken        string `json:"qr_token,omitempty"`
	QRSecret       string `json:"qr_secret,omitempty"`
	AutoStartToken string `json:"auto_start_token,omitempty"`
	// Returns says that BankID was told the way back to the browser.
	Returns bool `json:"returns,omitempty"`

	// Person, if not zero, is the only one who may approve.
	Person nin.Number `json:"person,omitzero"`
	// Device, if valid, is the address that the app must have.
	Device netip.Addr `json:"device,omitzero"`
	Signs  bool       `json:"signs,omitempty"`
	// Party is the organisation number in the client certificate that started the order, or else its name.
	Party string `json:"party,omitempty"`
	// Visible and Hidden are digests of the text and the data that were sent.
	Visible []byte `json:"visible"`
	Hidden  []byte `json:"hidden"`
	demands
}

// readOrder decodes the State that Start returned.
func readOrder(state upstream.State) (*order, error) {
	var o order
	if err := json.Unmarshal(state, &o); err != nil || o.Ref == "" {
		return nil, upstream.Fail(upstream.Unverified, "the saved state is not that of a BankID order")
	}
	return &o, nil
}

// Show implements upstream.Display.
func (m *method) Show(state upstream.State, stage upstream.Stage) (upstream.Progress, error) {
	o, err := readOrder(state)
	if err != nil {
		return upstream.Progress{}, err
	}
	return o.progress(stage, time.Now()), nil
}

func (o *order) progress(stage upstream.Stage, now time.Time) upstream.Progress {
	progress := upstream.Progress{Stage: stage}
	switch {
	case stage != upstream.Waiting:
	case o.QRToken != "":
		seconds := strconv.Itoa(int(max(0, now.Sub(o.Started)/time.Second)))
		mac := hmac.New(sha256.New, []byte(o.QRSecret))
		mac.Write([]byte(seconds))
		progress.QR = fmt.Sprintf("bankid.%s.%s.%x", o.QRToken, seconds, mac.Sum(nil))
	case o.AutoStartToken != "":
		link := bankidapp.LinkAndReturn
		if o.Returns {
			link = bankidapp.Link
		}
		progress.AppLink = func(device upstream.Device) string { return link(o.AutoStartToken, device) }
	}
	return progress
}

// Poll implements upstream.Poller. It collects once.
func (m *method) Poll(ctx context.Context, state upstream.State) (upstream.Progress, error) {
	o, err := readOrder(state)
	if err != nil {
		return upstream.Progress{}, err
	}
	var reply collectReply
	switch err := m.post(ctx, "collect", reference{o.Ref}, &reply); {
	case err != nil:
		return upstream.Progress{}, o.collectError(err)
	case reply.Status == "":
		return upstream.Progress{}, errors.New("collect: the reply has no status")
	case reply.OrderRef != o.Ref:
		return upstream.Progress{}, upstream.Fail(upstream.Unverified, "collect: the reply is about another order")
	case reply.Status == "pending":
		return o.progress(stageOf(reply.HintCode), time.Now()), nil
	case reply.Status == "complete":
		identity, err := m.identity(o, reply.Completion)
		return upstream.Progress{Identity: identity}, err
	}
	reason := reasonOf(reply.HintCode)
	if reason == upstream.NotStarted && o.AMR == amrPhone {
		// There was no code to scan and no link to tap.
		reason = upstream.Timeout
	}
	return upstream.Progress{}, upstream.Fail(reason, "the order ended as %q: %q", wire.Scrub(reply.Status), wire.Scrub(reply.HintCode))
}

// collectError is a Failure unless BankID lets us collect again.
func (o *order) collectError(err error) error {
	switch r := refusalIn(err); {
	case r.mayPass():
		return err
	case r.Code != invalidParameters:
		return &upstream.Failure{Reason: r.reason(), Cause: err}
	case time.Since(o.Started) > keptFor:
		return upstream.Fail(upstream.Timeout, "%w: %w", upstream.ErrCollected, err)
	}
	return upstream.Fail(upstream.Unknown, "%w: %w", upstream.ErrCollected, err)
}

// Cancel implements upstream.Poller.
func (m *method) Cancel(ctx context.Context, state upstream.State) error {
	o, err := readOrder(state)
	if err != nil {
		return err
	}
	// An order that has already ended is an invalid parameter.
	if err := m.post(ctx, "cancel", reference{o.Ref}, &struct{}{}); refusalIn(err).Code != invalidParameters {
		return err
	}
	return nil
}
