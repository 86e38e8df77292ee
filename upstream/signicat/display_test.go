package signicat

import (
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestPolledMethodsHaveTiming(t *testing.T) {
	s := newFakeServer(t)
	want := upstream.Timing{PollUnopened: time.Second, PollOpened: time.Second, LinkLifetime: 30 * time.Second}
	for _, flow := range []string{flowHeadless, flowPhone} {
		m := s.method("flow: " + flow)
		assert.Same(t, "the timing", m.Timing, want)
		assert.Same(t, "has a Display", m.Display != nil, true)
		assert.Same(t, "QRFromPoll", m.QRFromPoll, true)
	}
}

func TestRedirectMethodsHaveACanceller(t *testing.T) {
	for flow, req := range map[string]upstream.Request{flowRedirect: browserRequest(), flowPhoneRedirect: phoneRequest()} {
		s := newFakeServer(t)
		l := s.start("flow: "+flow, req)
		assert.Check(t, l.Canceller.Cancel(t.Context(), l.state))
		assert.Same(t, "cancel calls", s.count("cancel"), 1)
	}
}

func TestShowNeverGivesAQRCode(t *testing.T) {
	s := newFakeServer(t)
	otherReplica := s.method("")
	for _, sameDevice := range []bool{false, true} {
		req := browserRequest()
		req.SameDevice = sameDevice
		l := s.start("", req)
		assert.Same(t, "Start gives a QR code", l.first.QR != "", !sameDevice)
		for _, stage := range upstream.Stages() {
			got := assert.Must(otherReplica.Display.Show(l.state, stage))
			assert.Same(t, "the stage", got.Stage, stage)
			assert.Same(t, "the QR code", got.QR, "")
			assert.Same(t, "a link at "+string(stage), got.AppLink != nil, sameDevice && stage == upstream.Waiting)
		}
	}
	assert.Same(t, "get calls", s.count("get"), 0)
	_, err := otherReplica.Display.Show(upstream.State("{}"), upstream.Waiting)
	wantReason(t, err, upstream.Unverified)
}
