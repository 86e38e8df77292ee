package freja

import (
	"fmt"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestStatuses(t *testing.T) {
	s := newFakeServer(t)
	for _, c := range []struct {
		status           string
		age              time.Duration
		inferred, pushed upstream.Reason
	}{
		{"STARTED", 0, "", ""},
		{"DELIVERED_TO_MOBILE", 0, "", ""},
		{"APPROVED", 0, upstream.Unverified, upstream.Unverified},
		{"CANCELED", 0, upstream.Cancelled, upstream.Cancelled},
		{"RP_CANCELED", 0, upstream.Cancelled, upstream.Cancelled},
		{"REJECTED", 0, upstream.Conflict, upstream.Conflict},
		{"EXPIRED", time.Minute, upstream.Timeout, upstream.Timeout},
		{"EXPIRED", 2 * time.Minute, upstream.NotStarted, upstream.Timeout},
		{"STARTED", 2 * time.Minute, "", upstream.Timeout},
		{"STARTED", 3 * time.Minute, upstream.NotStarted, upstream.Timeout},
		{"DELIVERED_TO_MOBILE", 3 * time.Minute, upstream.Timeout, upstream.Timeout},
		{"APPROVED", 10 * time.Minute, upstream.Timeout, upstream.Timeout},
		{"NEW " + testNumber, 0, upstream.Unknown, upstream.Unknown},
	} {
		t.Run(fmt.Sprint(c.status, c.age), func(t *testing.T) {
			s.answer("getOneResult", 200, object{"authRef": testRef, "status": c.status})
			for settings, want := range map[string]upstream.Reason{"": c.inferred, "identify_by: email": c.pushed} {
				m := s.open(settings)
				_, err := s.poll(m, olderBy(s.start(m, by("email", testEmail)), c.age))
				expect(t, err, want)
			}
		})
	}
}

func TestDeliveryIsNotRemembered(t *testing.T) {
	s := newFakeServer(t)
	m := s.open("")
	state := s.start(m, upstream.Request{})
	s.answer("getOneResult", 200, object{"status": "DELIVERED_TO_MOBILE"})
	if progress := assert.Must(s.poll(m, state)); progress.Stage != upstream.Approving || progress.QR != "" {
		t.Errorf("got %+v", progress)
	}
	s.answer("getOneResult", 200, object{"status": "EXPIRED"})
	_, err := s.poll(m, olderBy(state, 2*time.Minute))
	expect(t, err, upstream.NotStarted)
}

func TestErrorCodes(t *testing.T) {
	s := newFakeServer(t)
	type outcome struct{ start, poll, pushedStart, pushedPoll upstream.Reason }
	always := func(r upstream.Reason) outcome { return outcome{r, r, r, r} }
	outcomes := map[int]outcome{
		0:    {upstream.Unavailable, transient, upstream.Unavailable, transient},
		1002: {upstream.Unknown, upstream.Unknown, "", ""},
		1100: always(upstream.Timeout),
		2000: always(upstream.Conflict),
	}
	for _, code := range []int{1005, 1012, 2003, 3006, 4001} {
		outcomes[code] = outcome{upstream.Rejected, upstream.Rejected, "", ""}
	}
	for _, code := range []int{1000, 1001, 1003, 1004, 1006, 1007, 1008, 1009, 1010, 1011, 1200, 2002, 4007, 9999} {
		outcomes[code] = always(upstream.Unknown)
	}
	for code, want := range outcomes {
		for _, httpStatus := range []int{400, 422} {
			t.Run(fmt.Sprint(code, "/", httpStatus), func(t *testing.T) {
				refuse := object{"code": code, "message": "no to " + testEmail + " " + testNumber}
				try := func(settings string, start, poll upstream.Reason) {
					m := s.open(settings)
					s.answer("init", 200, object{"authRef": testRef})
					state := s.start(m, by("email", testEmail))
					s.answer("init", httpStatus, refuse)
					s.answer("getOneResult", httpStatus, refuse)
					_, _, err := m.Start(t.Context(), by("email", testEmail))
					expect(t, err, start)
					_, err = s.poll(m, state)
					expect(t, err, poll)
				}
				try("", want.start, want.poll)
				try("identify_by: email", want.pushedStart, want.pushedPoll)
			})
		}
	}
	expectNoPersonalDataIn(t, s.logged.String())
}

// observe lists all that a visitor can see of an order pushed to someone who never answers.
func observe(s *fakeServer, sameDevice bool) (seen []string) {
	see := func(p upstream.Progress, err error) {
		reason, failed := upstream.ReasonOf(err)
		link := ""
		if p.AppLink != nil {
			link = p.AppLink(upstream.Device{Platform: upstream.Android})
		}
		seen = append(seen, fmt.Sprintln(p.Identity, p.Stage, p.QR, link, err == nil, reason, failed, len(s.seen())))
	}
	const settings = orgIDSettings + ", identify_by: org_id"
	m, req := s.open(settings), by("org_id", "staff7")
	req.SameDevice = sameDevice
	progress, state, err := m.Start(s.t.Context(), req)
	see(progress, err)
	for _, age := range []time.Duration{0, 119 * time.Second, 120 * time.Second} {
		see(s.poll(s.open(settings), olderBy(state, age)))
	}
	s.answer("getOneResult", 503, "")
	see(s.poll(m, state))
	see(upstream.Progress{}, m.Cancel(s.t.Context(), state))
	return seen
}

func TestDecoyLooksLikeSilence(t *testing.T) {
	for _, sameDevice := range []bool{false, true} {
		known, unknown := newFakeServer(t), newFakeServer(t)
		known.answer("getOneResult", 200, object{"status": "DELIVERED_TO_MOBILE"})
		unknown.answer("init", 422, object{"code": 1012, "message": "there is no staff7"})
		unknown.answer("cancel", 422, object{"code": 1100})
		if a, b := fmt.Sprint(observe(known, sameDevice)), fmt.Sprint(observe(unknown, sameDevice)); a != b {
			t.Errorf("known:\n%s\nunknown:\n%s", a, b)
		}
		expectNoPersonalDataIn(t, unknown.logged.String())
	}
}

func TestDecoys(t *testing.T) {
	s := newFakeServer(t)
	s.answer("init", 422, object{"code": 1012})
	m, req := s.open("identify_by: email"), by("email", testEmail)
	first := s.start(m, req)
	s.start(m, by("email", "other@example.com"))

	_, _, err := m.Start(t.Context(), req)
	expect(t, err, upstream.Conflict)
	_, err = s.poll(m, first)
	expect(t, err, upstream.Conflict)

	expect(t, m.Cancel(t.Context(), s.start(m, req)), "")
	last := s.start(m, req)
	payload, _ := s.approval()
	payload["authRef"] = assert.Must(readOrder(last)).AuthRef
	s.answer("getOneResult", 200, object{"status": "APPROVED", "details": signer().sign(payload)})
	if progress, err := s.poll(m, last); err != nil || progress.Identity != nil {
		t.Errorf("a decoy gave %+v, %v", progress, err)
	}
}

func TestStartRefusesWithoutCalling(t *testing.T) {
	s := newFakeServer(t)
	locked := by("nin", testNumber)
	locked.Lock = swedish(otherNumber)
	for _, c := range []struct {
		method string
		req    upstream.Request
		want   upstream.Reason
	}{
		{"identify_by: email", upstream.Request{}, upstream.Unknown},
		{"identify_by: email", by("email", ""), upstream.Unknown},
		{"identify_by: email", by("phone", testPhone), upstream.Unknown},
		{"identify_by: nin", locked, upstream.WrongPerson},
		{orgIDSettings, upstream.Request{MinLevel: 3}, upstream.LevelTooLow},
		{"", upstream.Request{Sign: &upstream.Signing{}}, upstream.Unknown},
		{"level: basic", upstream.Request{MinLevel: 2}, upstream.LevelTooLow},
	} {
		_, _, err := s.open(c.method).Start(t.Context(), c.req)
		expect(t, err, c.want)
	}
	if len(s.seen()) != 0 {
		t.Errorf("calls: %v", s.seen())
	}
}

func TestForeignStateIsRefused(t *testing.T) {
	s := newFakeServer(t)
	s.answer("getOneResult", 200, object{"status": "STARTED"})
	basicState := s.start(s.open("level: basic"), upstream.Request{})
	for _, state := range []upstream.State{nil, []byte(`{"terms":"personal PLUS"}`), basicState, s.start(s.open(orgIDSettings+", level: plus"), upstream.Request{})} {
		_, err := s.open("").Poll(t.Context(), state)
		expect(t, err, upstream.Unknown)
	}
}

func TestCancel(t *testing.T) {
	s := newFakeServer(t)
	state := s.start(s.open(""), upstream.Request{})
	for _, c := range []struct {
		status int
		body   string
		want   upstream.Reason
	}{{200, "{}", ""}, {204, "", ""}, {422, `{"code":1100}`, ""}, {422, `{"code":1004}`, transient}, {500, "", transient}} {
		s.answer("cancel", c.status, c.body)
		expect(t, s.open("").Cancel(t.Context(), state), c.want)
	}
}

func TestLinks(t *testing.T) {
	const iPhone = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) "
	s := newFakeServer(t)
	s.answer("init", 200, object{"authRef": "a+b/c"})
	start := func(settings string, sameDevice bool) upstream.Progress {
		req := by("email", testEmail)
		req.SameDevice = sameDevice
		progress, _, err := s.open(settings).Start(t.Context(), req)
		expect(t, err, "")
		return progress
	}
	const (
		scheme    = "frejaeid://bindUserToTransaction?transactionReference=a%2Bb%2Fc"
		universal = "https://app.prod.frejaeid.com/freja?action=bindUserToTransaction&transactionReference=a%2Bb%2Fc"
	)
	if p := start("", false); p.QR != scheme || p.AppLink != nil || p.Stage != upstream.Waiting {
		t.Errorf("another device: %+v", p)
	}
	if p := start("identify_by: email", false); p.QR != "" || p.AppLink != nil {
		t.Errorf("pushed: %+v", p)
	}
	if link := start("identify_by: email", true).AppLink(upstream.Device{ReturnLink: "shop://"}); link != "frejaeid://?originAppScheme=shop%3A%2F%2F" {
		t.Errorf("pushed: %s", link)
	}
	same := start("", true)
	if same.QR != "" {
		t.Errorf("this device: %+v", same)
	}
	for device, want := range map[upstream.Device]string{
		{Platform: upstream.Computer, UserAgent: "Safari/1"}:                    scheme,
		{Platform: upstream.Android, UserAgent: "Safari/1"}:                     universal,
		{Platform: upstream.IOS, UserAgent: iPhone + "Version/18 Safari/1"}:     universal + "&originAppScheme=https%3A%2F%2Fid.example.se%2Flogin%23returned",
		{Platform: upstream.IOS, UserAgent: iPhone + "CriOS/1 Safari/1"}:        universal + "&originAppScheme=googlechromes%3A%2F%2F",
		{Platform: upstream.IOS, UserAgent: iPhone + "FxiOS/1 Safari/1"}:        universal + "&originAppScheme=firefox%3A%2F%2F",
		{Platform: upstream.IOS, UserAgent: iPhone + "EdgiOS/1 Safari/1"}:       universal,
		{Platform: upstream.IOS, UserAgent: "Mobile/1"}:                         universal,
		{Platform: upstream.IOS, UserAgent: "CriOS/1", ReturnLink: "shop://a&"}: universal + "&originAppScheme=shop%3A%2F%2Fa%26",
	} {
		device.PageURL = "https://id.example.se/login"
		if got := same.AppLink(device); got != want {
			t.Errorf("%+v: got %s", device, got)
		}
	}
}
