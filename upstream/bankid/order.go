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

// The amr values. They are the same as for BankID through a broker, so a client sees no difference.
const (
	amrThisDevice  = "bankid"
	amrOtherDevice = "bankid-otherunit"
	amrPhone       = "bankid-phone"
)

// resultRetention is the shortest time for which BankID keeps a result that nobody has collected.
const resultRetention = 3 * time.Minute

// An order is the State of a login under way, under these JSON names. It holds what
// the result is checked against, so that a change of settings cannot alter a login midway.
type order struct {
	Ref string `json:"order"`
	// Started is when BankID answered the start request. The animated QR code counts its seconds from then.
	Started time.Time      `json:"started"`
	AMR     string         `json:"amr"`
	Wants   upstream.Wants `json:"wants,omitempty"`

	QRToken        string `json:"qr_token,omitempty"`
	QRSecret       string `json:"qr_secret,omitempty"`
	AutoStartToken string `json:"auto_start_token,omitempty"`
	// HasReturnURL says that the order was started with a returnUrl, so the app link needs no redirect parameter.
	HasReturnURL bool `json:"returns,omitempty"`

	// Person, if not zero, is the only one who may approve.
	Person nin.Number `json:"person,omitzero"`
	// Device, if valid, is the browser's IP address, which the app must have too.
	Device      netip.Addr `json:"device,omitzero"`
	IsSignature bool       `json:"signs,omitempty"`
	// RelyingParty is the organisation number in the client certificate that started the order, or else that
	// certificate's common name.
	RelyingParty string `json:"party,omitempty"`
	// Visible and Hidden are the digests of the userVisibleData and userNonVisibleData that were sent.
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

// progress returns what to show at the time now. Until an app has the order, that includes its app link or its QR
// code, which changes each second.
func (o *order) progress(stage upstream.Stage, now time.Time) upstream.Progress {
	progress := upstream.Progress{Stage: stage}
	if stage != upstream.Waiting {
		return progress
	}
	switch {
	case o.QRToken != "":
		seconds := strconv.Itoa(int(max(0, now.Sub(o.Started)/time.Second)))
		mac := hmac.New(sha256.New, []byte(o.QRSecret))
		mac.Write([]byte(seconds))
		progress.QR = fmt.Sprintf("bankid.%s.%s.%x", o.QRToken, seconds, mac.Sum(nil))
	case o.AutoStartToken != "":
		link := bankidapp.LinkWithRedirect
		if o.HasReturnURL {
			link = bankidapp.Link
		}
		progress.AppLink = func(device upstream.Device) string { return link(o.AutoStartToken, device) }
	}
	return progress
}

// Poll implements upstream.Poller. It makes one collect call.
func (m *method) Poll(ctx context.Context, state upstream.State) (upstream.Progress, error) {
	o, err := readOrder(state)
	if err != nil {
		return upstream.Progress{}, err
	}
	var reply collectReply
	if err := m.post(ctx, "collect", reference{o.Ref}, &reply); err != nil {
		return upstream.Progress{}, o.collectError(err)
	}
	switch {
	case reply.Status == "":
		return upstream.Progress{}, errors.New("collect: the reply has no status")
	case reply.OrderRef != o.Ref:
		return upstream.Progress{}, upstream.Fail(upstream.Unverified, "collect: the reply is about another order")
	case reply.Status == "pending":
		return o.progress(stageOf(reply.HintCode), time.Now()), nil
	case reply.Status == "complete":
		identity, err := m.identity(o, reply.Completion)
		return upstream.Progress{Identity: identity}, upstream.AfterCompletion(err)
	}
	reason := reasonOf(reply.HintCode)
	if reason == upstream.NotStarted && o.AMR == amrPhone {
		// NotStarted is for a QR code or an app link that nobody used, and a phone order has neither.
		reason = upstream.Timeout
	}
	return upstream.Progress{}, upstream.Fail(reason, "the order ended as %q: %q",
		wire.Scrub(reply.Status), wire.Scrub(reply.HintCode))
}

// collectError turns the error of a collect call into a Failure, unless it is transient and the order can be
// collected again.
func (o *order) collectError(err error) error {
	r := apiErrorIn(err)
	switch {
	case r.isTransient():
		return err
	case r.Code != invalidParameters:
		return &upstream.Failure{Reason: r.reason(), Cause: err}
	case time.Since(o.Started) > resultRetention:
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
	err = m.post(ctx, "cancel", reference{o.Ref}, &struct{}{})
	if apiErrorIn(err).Code == invalidParameters {
		// This is how BankID says that the order has already ended.
		return nil
	}
	return err
}
