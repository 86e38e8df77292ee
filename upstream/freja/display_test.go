package freja

import (
	"fmt"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestMethodsHaveTimingAndVerifier(t *testing.T) {
	s := newFakeServer(t)
	want := upstream.Timing{
		PollUnopened: 3 * time.Second, PollOpened: time.Second, QRLifetime: time.Minute, LinkLifetime: 90 * time.Second,
	}
	for _, settings := range []string{"", "identify_by: email", orgIDSettings} {
		_, m, err := s.tryOpen(s.settings(), settings)
		assert.Check(t, err)
		assert.Same(t, "the timing", m.Timing, want)
		assert.Same(t, "has a Display", m.Display != nil, true)
		assert.Same(t, "has a Verifier", m.Verifier != nil, true)
		assert.Same(t, "QRFromPoll", m.QRFromPoll, false)
	}
}

// visible returns what a page would show of the progress.
func visible(p upstream.Progress) string {
	link := ""
	if p.AppLink != nil {
		link = p.AppLink(upstream.Device{})
	}
	return fmt.Sprintf("%s qr=%s link=%s", p.Stage, p.QR, link)
}

func TestShow(t *testing.T) {
	const pushed = "identify_by: email"
	link := bindLink(testRef)
	for _, c := range []struct {
		method     string
		sameDevice bool
		stage      upstream.Stage
		want       string
	}{
		{"", false, upstream.Waiting, "waiting qr=" + link + " link="},
		{"", false, upstream.Approving, "approving qr= link="},
		{"", true, upstream.Waiting, "waiting qr= link=" + link},
		{"", true, upstream.Approving, "approving qr= link=" + link},
		// A pushed order never shows its delivery or its reference, which would tell it from a decoy.
		{pushed, false, upstream.Waiting, "waiting qr= link="},
		{pushed, false, upstream.Approving, "waiting qr= link="},
		{pushed, true, upstream.Approving, "waiting qr= link=frejaeid://"},
	} {
		s := newFakeServer(t)
		req := by("email", testEmail)
		req.SameDevice = c.sameDevice
		state := s.start(s.open(c.method), req)
		otherReplica := s.open(c.method)
		assert.Same(t, fmt.Sprint(c), visible(assert.Must(otherReplica.Show(state, c.stage))), c.want)
		assert.Same(t, "calls, including the start", len(s.seen()), 1)
	}
	_, err := newFakeServer(t).open("").Show(upstream.State("{}"), upstream.Waiting)
	expect(t, err, upstream.Unknown)
}

func TestEachPollIsOneCall(t *testing.T) {
	const orders, pollsEach = 60, 2
	for kind, req := range map[string]upstream.Request{"authentication": {}, "sign": {Sign: toSign(contract, "")}} {
		s := newFakeServer(t)
		s.answer("getOneResult", 200, object{"status": "STARTED"})
		m := s.open("")
		for i := range orders {
			s.answer("init", 200, object{"authRef": fmt.Sprint(i), "signRef": fmt.Sprint(i)})
			state := s.start(m, req)
			for range pollsEach {
				assert.Must(m.Poll(t.Context(), state))
				assert.Same(t, "the call", s.last().path, "/"+kind+"/1.0/getOneResult")
			}
		}
		assert.Same(t, "calls", len(s.seen()), orders*(1+pollsEach))
	}
}
