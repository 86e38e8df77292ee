package bankid

import (
	"strings"
	"testing"
	"time"

	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestMethodsHaveTimingAndVerifier(t *testing.T) {
	t.Parallel()
	want := upstream.Timing{
		PollUnopened: 2 * time.Second, PollOpened: 2 * time.Second, MinGap: time.Second, LinkLifetime: 30 * time.Second,
	}
	for _, flow := range []string{"app", "phone"} {
		root := assert.Must(settings.Parse("op.yaml", "flow: "+flow, nil))
		m := new(service).Method(root)
		assert.Check(t, root.Err())
		assert.Same(t, "the timing", m.Timing, want)
		assert.Same(t, "has a Display", m.Display != nil, true)
		assert.Same(t, "has a Verifier", m.Verifier != nil, true)
		assert.Same(t, "QRFromPoll", m.QRFromPoll, false)
	}
}

func TestShow(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	otherReplica := s.open("", "")
	for _, sameDevice := range []bool{false, true} {
		req := browserRequest()
		req.SameDevice = sameDevice
		_, state, _ := s.start(s.open("", ""), req)
		for _, stage := range upstream.Stages() {
			got := assert.Must(otherReplica.Show(state, stage))
			waiting := stage == upstream.Waiting
			assert.Same(t, "the stage", got.Stage, stage)
			assert.Same(t, "a QR code at "+string(stage), strings.HasPrefix(got.QR, "bankid."+testQRToken), waiting && !sameDevice)
			assert.Same(t, "a link at "+string(stage), got.AppLink != nil, waiting && sameDevice)
		}
		assert.Same(t, "calls, including the start", len(s.seen()), 1)
	}
	_, err := otherReplica.Show(upstream.State("{}"), upstream.Waiting)
	assert.Same(t, "a state that is no order", outcome(err), upstream.Unverified)
}
