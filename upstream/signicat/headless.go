package signicat

import (
	"context"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
)

// maxShownBytes limits the text of a QR code, and an autostart token. Real ones have about 110 and 36 bytes.
const maxShownBytes = 512

// timing polls each second, because BankID's QR code changes that often and only a poll brings the next one.
var timing = upstream.Timing{
	PollUnopened: time.Second,
	PollOpened:   time.Second,
	LinkLifetime: 30 * time.Second,
}

// A poller is a method that uses Signicat's headless flow: the person stays on our page while we poll the session.
// It is an upstream.Poller and an upstream.Display.
type poller struct{ *method }

// Start implements upstream.Poller.
func (p poller) Start(ctx context.Context, req upstream.Request) (upstream.Progress, upstream.State, error) {
	login, request, err := p.prepare(req, flowHeadless)
	if err == nil && !p.isPhone() {
		err = p.chooseDevice(req, &login, &request.AdditionalParameters)
	}
	if err != nil {
		return upstream.Progress{}, nil, err
	}
	request.RequestedAttributes = p.attributesFor(login)
	s, err := p.create(ctx, request, login.ReplyKey)
	if err != nil {
		return upstream.Progress{}, nil, createFailure(err)
	}
	login.Session = s.ID
	if req.SameDevice && !p.isPhone() {
		login.AutoStartToken = emptyIfTooLong(s.IDPData.AutoStartToken)
	}
	if err := login.failure(s); err != nil {
		return upstream.Progress{}, nil, err
	}
	progress := login.progress(s)
	if !p.isPhone() && progress.QR == "" && login.AutoStartToken == "" {
		return upstream.Progress{}, nil, upstream.Fail(upstream.Unavailable, "create: the reply has nothing to start the app with")
	}
	state, err := login.save()
	return progress, state, err
}

// chooseDevice asks for either a QR code or an app link, never both. The order can then be opened in one way only,
// which is the one that its amr states.
func (p poller) chooseDevice(req upstream.Request, login *sessionState, params *parameters) error {
	if !req.Address.IsValid() {
		return upstream.Fail(upstream.Unknown, "flow: headless needs a browser's address; use flow: phone for a login without one")
	}
	address := req.Address.Unmap().WithZone("")
	params.EndUserIP = address.String()
	if !req.SameDevice {
		params.Flow = "QR"
		login.AMR = "bankid-otherunit"
		login.ShowsQR = true
		return nil
	}
	params.Flow = "APP_LAUNCH"
	if p.checkDevice {
		login.Device = address
	}
	return nil
}

// Poll implements upstream.Poller. It fetches the session once.
func (p poller) Poll(ctx context.Context, state upstream.State) (upstream.Progress, error) {
	login, err := readState(state, flowHeadless)
	if err != nil {
		return upstream.Progress{}, err
	}
	s, err := p.api.get(ctx, login.Session, login.ReplyKey)
	if err != nil {
		return upstream.Progress{}, failureIfPermanent(err)
	}
	if err := login.failure(s); err != nil {
		return upstream.Progress{}, err
	}
	if s.Status != statusSuccess {
		return login.progress(s), nil
	}
	identity, err := p.identity(login, s)
	return upstream.Progress{Identity: identity}, upstream.AfterCompletion(err)
}

// Cancel implements upstream.Poller.
func (p poller) Cancel(ctx context.Context, state upstream.State) error {
	return p.cancel(ctx, state, flowHeadless)
}

// Show implements upstream.Display. It never gives a QR code, since only Signicat can make one.
func (p poller) Show(state upstream.State, stage upstream.Stage) (upstream.Progress, error) {
	login, err := readState(state, flowHeadless)
	if err != nil {
		return upstream.Progress{}, err
	}
	return login.progressAt(stage), nil
}

// progress returns what to show of the pending session s, with the QR code that came in it.
func (login sessionState) progress(s *session) upstream.Progress {
	progress := login.progressAt(stageOf(s.IDPData.SBIDStatus))
	if progress.Stage == upstream.Waiting && login.ShowsQR {
		progress.QR = emptyIfTooLong(s.IDPData.QRData)
	}
	return progress
}

// progressAt returns the stage, and the app link for as long as no app has opened the order.
func (login sessionState) progressAt(stage upstream.Stage) upstream.Progress {
	progress := upstream.Progress{Stage: stage}
	token := login.AutoStartToken
	if stage == upstream.Waiting && token != "" {
		progress.AppLink = func(device upstream.Device) string { return bankidapp.LinkWithRedirect(token, device) }
	}
	return progress
}

// stageOf translates a session's sbidStatus.
func stageOf(sbidStatus string) upstream.Stage {
	switch sbidStatus {
	case "STARTED":
		return upstream.Searching
	case "USER_SIGN":
		return upstream.Approving
		// Signicat documents neither of the next two. They are BankID's own hint codes, spelt as Signicat spells the
		// others.
	case "USER_MRTD":
		return upstream.ReadingDocument
	case "USER_CALL_CONFIRM":
		return upstream.ConfirmingCall
	}
	return upstream.Waiting
}

func emptyIfTooLong(text string) string {
	if len(text) > maxShownBytes {
		return ""
	}
	return text
}
