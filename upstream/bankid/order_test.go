package bankid

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

var locked = nin.Number{Country: "SE", Value: testNumber}

func TestWhatAnOrderSends(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	req := browserRequest()
	req.SameDevice, req.Lock, req.DeviceID, req.Message = true, locked, "device-1", upstream.Message{Text: "# Hej", Markdown: true}
	req.Device = upstream.Device{Platform: upstream.IOS, UserAgent: "Version/17 Safari/605\x00å" + strings.Repeat("x", 600), PageURL: "https://Bokföring.example/login/1"}
	req.Device.ReturnLink = "https://Bokföring.example/app"
	progress, _, call := s.start(s.open("", `pin_code: true, step_up: [face, document], certificate_policies: "1.2.3.4.*"`), req)
	assert.Same(t, "auth", call, recordedCall{"auth", object{
		"endUserIp": "192.0.2.7", "returnRisk": true, "returnUrl": "https://Bokföring.example/app",
		"web": object{
			"referringDomain": "xn--bokfring-q4a.example", "deviceIdentifier": "device-1",
			"userAgent": "Version/17 Safari/605" + strings.Repeat("x", 235),
		},
		"userVisibleData": "IyBIZWo=", "userVisibleDataFormat": "simpleMarkdownV1", "userNonVisibleData": encodeBase64("txn txn-1"),
		"requirement": object{"personalNumber": testNumber, "pinCode": true, "stepUp": []any{"mrtd", "face"}, "certificatePolicies": []any{"1.2.3.4.*"}},
	}})
	assert.Same(t, "the link", progress.AppLink(req.Device)+progress.QR, "https://app.bankid.com/?autostarttoken=auto")

	req = upstream.Request{
		Identifier: upstream.Identifier{Kind: upstream.ByNumber, Value: testNumber},
		Sign:       &upstream.Signing{Message: upstream.Message{Text: " a\r\n"}, Data: "AAEC"},
	}
	_, _, call = s.start(s.open("", "flow: phone, phone_initiator: operator, step_up: document"), req)
	assert.Same(t, "phone/sign", call, recordedCall{"phone/sign", object{
		"personalNumber": testNumber, "callInitiator": "RP", "userVisibleData": "IGENCg==", "userNonVisibleData": "AAEC", "requirement": object{"mrtd": true},
	}})
}

// The codes are those of BankID's sample application.
func TestQRCode(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	_, state, _ := s.start(s.open("", ""), browserRequest())
	o := assert.Must(readOrder(state))
	for after, want := range map[time.Duration]string{
		-time.Second:            "0.dc69358e712458a66a7525beef148ae8526b1c71610eff2c16cdffb4cdac9bf8",
		1999 * time.Millisecond: "1.949d559bf23403952a94d103e67743126381eda00f0b3cbddbf7c96b1adcbce2",
		2 * time.Second:         "2.a9e5ec59cb4eee4ef4117150abc58fad7a85439a6a96ccbecc3668b41795b3f3",
	} {
		assert.Same(t, after.String(), o.progress(upstream.Waiting, o.Started.Add(after)).QR, "bankid."+testQRToken+"."+want)
	}
	assert.Same(t, "once scanned", o.progress(upstream.Approving, o.Started).QR, "")
}

func TestHintCodes(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	m := s.open("", "")
	_, state, _ := s.start(m, browserRequest())
	for status, codes := range map[string]string{
		"pending": "outstandingTransaction=waiting noClient=waiting started=searching userSign=approving userMrtd=reading_document " +
			"userFace=checking_face userStepUp=choosing_check userCallConfirm=confirming_call processing=processing new=processing =processing",
		"failed": "expiredTransaction=timeout certificateErr=blocked userCancel=cancelled cancelled=conflict startFailed=not_started " +
			"userDeclinedCall=cancelled notSupportedByUserApp=app_too_old mrtdVerificationFailed=document_failed facialRecognitionFailed=face_failed " +
			"nfcNotSupportedByDevice=no_reader multipleBankIdsOnDevice=several_eids stepUpFailed=step_up_failed transactionRiskBlocked=high_risk new=error",
	} {
		for pair := range strings.FieldsSeq(codes) {
			code, want, _ := strings.Cut(pair, "=")
			s.expect(answer{200, object{"orderRef": testRef, "status": status, "hintCode": code}})
			progress, err := m.Poll(t.Context(), state)
			assert.Same(t, code, string(progress.Stage)+string(outcome(err)), want)
		}
	}
}

func TestOnlyMaintenanceIsRetried(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	m := s.open("", "")
	_, state, _ := s.start(m, browserRequest())
	for _, c := range []struct {
		status         int
		code           string
		start, collect upstream.Reason
	}{
		{400, "alreadyInProgress", "conflict", "conflict"},
		{400, "invalidParameters", "error", "error"},
		{400, "new", "error", "error"},
		{500, "new", "error", "error"},
		{403, "", "error", "error"},
		{408, "requestTimeout", "unavailable", "unavailable"},
		{500, "internalError", "unavailable", "unavailable"},
		{500, "", "unavailable", "unavailable"},
		{502, "", "unavailable", "passing"},
		{503, "maintenance", "", "passing"},
	} {
		name, refused := fmt.Sprint(c.status, c.code), answer{c.status, object{"errorCode": c.code, "details": "Incorrect " + testNumber}}
		s.expect(refused)
		_, _, err := m.Start(t.Context(), browserRequest())
		assert.Same(t, name+" at the start", outcome(err), c.start)
		s.expect(refused)
		_, err = m.Poll(t.Context(), state)
		assert.Same(t, name+" at a collect", outcome(err), c.collect)
		assert.Same(t, name+" means gone", errors.Is(err, upstream.ErrCollected), c.code == "invalidParameters")
		if strings.Contains(err.Error(), testNumber) {
			t.Errorf("the number is in %v", err)
		}
	}
	down := answer{503, object{"errorCode": "maintenance"}}
	s.expect(down, down, down)
	_, _, err := m.Start(t.Context(), browserRequest())
	assert.Same(t, "lasting maintenance", outcome(err), upstream.Unavailable)
}

func TestAClosedConnectionRepeatsOnlyWhatReachesNobody(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	app, phone := s.open("", ""), s.open("", "flow: phone")
	forOne, call := browserRequest(), browserRequest()
	forOne.Lock, call.Identifier = locked, upstream.Identifier{Kind: upstream.ByNumber, Value: testNumber}
	start := func(req upstream.Request) func(*method, upstream.State) error {
		return func(m *method, _ upstream.State) error { _, _, err := m.Start(t.Context(), req); return err }
	}
	for name, c := range map[string]struct {
		m     *method
		do    func(*method, upstream.State) error
		calls int
	}{
		"an order for anyone":     {app, start(browserRequest()), 2},
		"a cancel":                {app, func(m *method, state upstream.State) error { return m.Cancel(t.Context(), state) }, 2},
		"an order for one person": {app, start(forOne), 1},
		"a phone call":            {phone, start(call), 1},
		"a collect":               {app, func(m *method, state upstream.State) error { _, err := m.Poll(t.Context(), state); return err }, 1},
	} {
		_, state, _ := s.start(c.m, call)
		s.expect(hangUp)
		err := c.do(c.m, state)
		assert.Same(t, name+": calls", len(s.seen()), c.calls)
		assert.Same(t, name+": succeeds", err == nil, c.calls == 2)
	}
}

func TestARefusedTextIsDroppedOnlyAtALogin(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	m := s.open(withRoots, "")
	plain := upstream.Message{Text: "Hej 🚲"}
	markup := upstream.Message{Text: "+no space", Markdown: true}
	for name, c := range map[string]struct {
		message  upstream.Message
		sign     *upstream.Signing
		code     string
		refusals int
		sent     string
		want     upstream.Reason
	}{
		"plain text":           {plain, nil, invalidParameters, 1, "text nothing", ""},
		"the markup":           {markup, nil, invalidParameters, 1, "markup text", ""},
		"markup and text":      {markup, nil, invalidParameters, 2, "markup text nothing", ""},
		"something else":       {plain, nil, invalidParameters, 9, "text nothing", "error"},
		"no text":              {upstream.Message{}, nil, invalidParameters, 1, "nothing", "error"},
		"another error":        {plain, nil, "alreadyInProgress", 1, "text", "conflict"},
		"a signature":          {plain, &upstream.Signing{Message: plain}, invalidParameters, 1, "text", "error"},
		"a signature's markup": {plain, &upstream.Signing{Message: markup}, invalidParameters, 1, "markup", "error"},
	} {
		req := browserRequest()
		req.Message, req.Sign = c.message, c.sign
		s.expect(slices.Repeat([]answer{{400, object{"errorCode": c.code}}}, c.refusals)...)
		_, state, err := m.Start(t.Context(), req)
		var sent []string
		for _, call := range s.seen() {
			s.bank.visible, _ = call.body["userVisibleData"].(string)
			s.bank.hidden, _ = call.body["userNonVisibleData"].(string)
			switch {
			case call.body["userVisibleDataFormat"] != nil:
				sent = append(sent, "markup")
			case s.bank.visible != "":
				sent = append(sent, "text")
			default:
				sent = append(sent, "nothing")
			}
		}
		if err == nil {
			// The signature is verified against the text that was sent last.
			_, err = s.complete(m, state, nil)
		}
		assert.Same(t, name+": what was sent", strings.Join(sent, " "), c.sent)
		assert.Same(t, name+": the outcome", outcome(err), c.want)
	}
}

func TestResultsAreHeldToTheDemands(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	for _, c := range []struct {
		method string
		result object
		want   upstream.Reason
	}{
		{"", nil, ""},
		{"", object{"signature": "of a new kind"}, ""},
		{"", object{"risk": "moderate"}, ""},
		{"", object{"risk": "high"}, "high_risk"},
		{"", object{"risk": "extreme"}, "high_risk"},
		{"max_risk: low", object{"risk": "moderate"}, "high_risk"},
		{"max_risk: high", object{"risk": "high"}, ""},
		{"", object{"user": object{"personalNumber": otherNumber}}, "wrong_person"},
		{"", object{"user": object{"personalNumber": testNumber[2:]}}, "unverified"},
		{"step_up: document", nil, "step_up_failed"},
		{"step_up: document", object{"stepUp": object{"face": true}}, "step_up_failed"},
		{"step_up: document", object{"stepUp": object{"mrtd": true}}, ""},
		{"step_up: [document, face]", object{"stepUp": object{"face": true}}, ""},
		{"check_device_address: true", nil, ""},
		{"check_device_address: true", object{"device": object{"ipAddress": "192.0.2.8"}}, "wrong_device"},
	} {
		req := browserRequest()
		req.Lock, req.SameDevice = locked, true
		_, state, _ := s.start(s.open("", c.method), req)
		// The replica that collects may have other settings by now.
		_, err := s.complete(s.open("", ""), state, c.result)
		assert.Same(t, fmt.Sprint(c.method, c.result), outcome(err), c.want)
	}
}

func TestWhatCanBeSigned(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ text, data, country, want string }{
		{strings.Repeat("å", 15_000), encodeBase64(strings.Repeat("x", 150_000)), "SE", "<nil>"},
		{strings.Repeat("å", 15_000) + "x", "", "SE", "at most 30000"},
		{"a", encodeBase64(strings.Repeat("x", 150_001)), "SE", "at most 150000"},
		{"", "", "SE", "needs a text"},
		{"a", "AA", "SE", "Base64"},
		{"a", "AA\n==", "SE", "Base64"},
		{"a", "", "NO", "Swedish number"},
	} {
		err := new(method).CanSign(upstream.Signing{Message: upstream.Message{Text: c.text}, Data: c.data}, nin.Number{Country: c.country})
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
