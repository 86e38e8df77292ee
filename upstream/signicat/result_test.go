package signicat

import (
	"encoding/json"
	"fmt"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func TestBankIDIdentity(t *testing.T) {
	large := `"` + strings.Repeat("x", maxAttributeBytes) + `"`
	subject := `"subject":{"id":"u-1","idpId":"` + number + `","firstName":"Test","lastName":"Person","dateOfBirth":"1990-01-01","email":null,
		"sbidAge":"36","sbidLarge":` + large + `,"other":1,"sbidDeviceIp":"192.0.2.9","sbidXmlSignature":"c2ln","sbidOcspResponse":"b2Nz","sbidOcspResponderId":"CN=Test"}`
	want := upstream.Identity{
		Key: "nin:SE:" + number, UserID: "u-1", Level: upstream.Level3,
		Person:     upstream.Person{Number: swedishNIN(number), Name: "Test Person", GivenName: "Test", FamilyName: "Person", Birthdate: "1990-01-01"},
		Attributes: map[string]json.RawMessage{"sbidAge": []byte(`"36"`)},
		Documents:  map[string]json.RawMessage{"sbidLarge": []byte(large)},
		Evidence: upstream.Evidence{Reference: "s-1", Signature: "c2ln", OCSPResponse: "b2Nz", DeviceIP: "192.0.2.9",
			Details: map[string]string{"sbidOcspResponderId": "CN=Test"}},
	}
	app := browserRequest()
	app.SameDevice = true
	for _, c := range []struct {
		method, flow, amr string
		req               upstream.Request
	}{
		{"flow: headless, check_device_address: true", "headless", "bankid-otherunit", browserRequest()},
		{"flow: headless", "headless", "bankid", app},
		{"flow: redirect", "redirect", "bankid", browserRequest()},
		{"flow: phone", "headless", "bankid-phone", phoneRequest()},
		{"flow: phone_redirect", "redirect", "bankid-phone", phoneRequest()},
	} {
		s := newFakeServer(t)
		s.on("get", succeeded(c.flow, subject))
		c.req.Wants, want.AMR = ^upstream.Wants(0), c.amr
		if got, err := s.start(c.method+", attributes: [sbidAge, sbidLarge, sbidAbsent]", c.req).end(t); err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v, %v", c.method, got, err)
		}
	}
}

func TestOtherProvidersAreKeyedBySubjectID(t *testing.T) {
	for _, c := range []struct {
		provider, amr string
		number        nin.Number
	}{
		{"nbid", "norbankid", nin.Number{Country: "NO", Value: "10915596784"}},
		{"freja", "freja", swedishNIN(number)},
	} {
		s := newFakeServer(t)
		s.on("get", succeeded("redirect", fmt.Sprintf(`"provider":%q,"subject":{"id":"u-1","nin":{"value":%q,"issuingCountry":%q}}`,
			c.provider, c.number.Value, c.number.Country)))
		want := upstream.Identity{
			Key: upstream.PersonKey("id:signicat-" + c.provider + ":u-1"), UserID: "u-1", AMR: c.amr,
			Person: upstream.Person{Number: c.number}, Evidence: upstream.Evidence{Reference: "s-1"},
		}
		if got, err := s.start("provider: "+c.provider, browserRequest()).end(t); err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v, %v", c.provider, got, err)
		}
	}
}

func TestSuccessesThatAreNotBelieved(t *testing.T) {
	for _, changes := range []string{
		`"id":"s-2"`, `"id":null`, `"provider":"nbid"`, `"provider":null`, `"flow":"embedded"`, `"accountId":"a-2"`,
		`"subject":null`, `"subject":[]`,
		`"subject":{"idpId":"` + number + `"}`,
		`"subject":{"id":"` + strings.Repeat("u", 257) + `","idpId":"` + number + `"}`,
		`"subject":{"id":"u-1"}`,
		`"subject":{"id":"u-1","nin":{"value":"` + number[2:] + `"}}`,
		`"subject":{"id":"u-1","idpId":"` + number[2:] + `"}`,
		`"subject":{"id":"u-1","idpId":"` + number + `","nin":"` + otherNumber + `"}`,
		`"subject":{"id":"u-1","idpId":"` + number + `","nin":{"value":"199001012386"}}`,
		`"subject":{"id":"u-1","idpId":"` + number + `","nin":{"value":"` + otherNumber + `"}}`,
		`"subject":{"id":"u-1","nin":{"value":"` + number + `","issuingCountry":"DK"}}`,
	} {
		for _, flow := range []string{"headless", "redirect"} {
			t.Run(flow, func(t *testing.T) {
				t.Log(changes)
				s := newFakeServer(t)
				s.on("get", succeeded(flow, changes))
				_, err := s.start("flow: "+flow, browserRequest()).end(t)
				wantReason(t, err, upstream.Unverified)
			})
		}
	}
}

func TestAnotherSessionsQRCodeIsNotShown(t *testing.T) {
	s := newFakeServer(t)
	s.on("get", answer(200, `{"id":"s-2","status":"WAITING_FOR_USER","idpData":{"qrData":"bankid.other.1"}}`))
	_, err := s.start("", browserRequest()).end(t)
	wantReason(t, err, upstream.Unverified)
}

func TestAttributesThatAreNotWantedAreDropped(t *testing.T) {
	s := newFakeServer(t)
	s.on("get", succeeded("headless", `"subject":{"id":"u-1","idpId":"`+number+`","sbidAge":"36"}`))
	if got, err := s.start("attributes: [sbidAge]", browserRequest()).end(t); err != nil || got.Attributes != nil {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestThePersonAskedForIsEnforced(t *testing.T) {
	locked, called := browserRequest(), phoneRequest()
	locked.Lock, called.Identifier.Value = swedishNIN(otherNumber), otherNumber
	for _, c := range []struct {
		method, flow, changes string
		req                   upstream.Request
	}{
		{"flow: headless", "headless", "", locked},
		{"flow: phone", "headless", "", called},
		{"flow: phone_redirect", "redirect", "", called},
		{"provider: freja", "redirect", `"provider":"freja","subject":{"id":"u-1"}`, locked},
	} {
		s := newFakeServer(t)
		s.on("get", succeeded(c.flow, c.changes))
		_, err := s.start(c.method, c.req).end(t)
		wantReason(t, err, upstream.WrongPerson)
	}
}

func TestDeviceAddress(t *testing.T) {
	req := browserRequest()
	req.SameDevice = true
	for address, ok := range map[string]bool{"192.0.2.1": true, "::ffff:192.0.2.1": true, "192.0.2.2": false, "": false} {
		s := newFakeServer(t)
		s.on("get", succeeded("headless", `"subject":{"id":"u-1","idpId":"`+number+`","sbidDeviceIp":"`+address+`"}`))
		if _, err := s.start("check_device_address: true", req).end(t); !ok {
			wantReason(t, err, upstream.WrongDevice)
		} else if err != nil {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestOnlyTheBrowserThatSucceededFinishes(t *testing.T) {
	s := newFakeServer(t)
	other, l := s.start("flow: redirect", browserRequest()), s.start("flow: redirect", browserRequest())
	s.on("get", succeeded("redirect", `"status":"WAITING_FOR_USER"`))
	_, err := l.end(t)
	wantReason(t, err, upstream.Unverified)

	s.on("get", succeeded("redirect", ""))
	_, err = l.Redirector.Finish(t.Context(), l.state, l.abort)
	wantReason(t, err, upstream.Unverified)
	if identity, err := l.end(t); identity == nil || len(l.success.Segment) < 26 {
		t.Errorf("by the success address %q: %v", l.success.Segment, err)
	}

	s.on("get", answer(200, `{"id":"s-1","status":"ABORT"}`))
	for _, ret := range []upstream.Return{
		other.success, other.abort,
		{Params: l.success.Params},
		{Segment: l.success.Segment},
		{Segment: l.success.Segment, Params: url.Values{"sessionId": {"s-2"}}},
		{Segment: l.success.Segment, Params: url.Values{"sessionId": {"s-1", "s-2"}}},
	} {
		_, err = l.Redirector.Finish(t.Context(), l.state, ret)
		wantReason(t, err, upstream.Unverified)
	}
	_, err = l.Redirector.Finish(t.Context(), l.state, l.abort)
	wantReason(t, err, upstream.Cancelled)
}

// A headless state has no secrets, so an empty segment would match it.
func TestAStateOfAnotherFlowIsRefused(t *testing.T) {
	s := newFakeServer(t)
	headless, redirect := s.start("", browserRequest()), s.start("flow: redirect", browserRequest())
	s.on("get", succeeded("headless", ""))
	_, err := redirect.Redirector.Finish(t.Context(), headless.state, upstream.Return{Params: redirect.success.Params})
	wantReason(t, err, upstream.Unverified)
	s.on("get", succeeded("redirect", ""))
	_, err = headless.Poller.Poll(t.Context(), redirect.state)
	wantReason(t, err, upstream.Unverified)
}

func TestEveryEnding(t *testing.T) {
	for ending, want := range map[string]upstream.Reason{
		"ABORT": upstream.Cancelled, "CANCELLED": upstream.Cancelled, "EXPIRED": upstream.Timeout,
		"INVALID": upstream.Unknown, "NEW_STATUS": upstream.Unknown, "success": upstream.Unknown,
		"ERROR idp:sbid:timeout":          upstream.Timeout,
		"ERROR idp:sbid:cert-error":       upstream.Blocked,
		"ERROR idp:sbid:start-failed":     upstream.NotStarted,
		"ERROR idp:sbid:rp-service-error": upstream.Unavailable,
		"ERROR idp:sbid:cancelled":        upstream.Conflict,
		"ERROR idp:sbid:unknown-error":    upstream.Unknown,
		"ERROR session_error":             upstream.Unknown,
	} {
		t.Run(ending, func(t *testing.T) {
			s := newFakeServer(t)
			status, code, _ := strings.Cut(ending, " ")
			s.on("get", succeeded("headless", fmt.Sprintf(`"status":%q,"error":{"code":%q,"detail":"for %s"}`, status, code, number)))
			app := browserRequest()
			app.SameDevice = true
			for _, req := range []upstream.Request{browserRequest(), app} {
				_, err := s.start("", req).end(t)
				wantReason(t, err, want)
			}
			if want == upstream.NotStarted {
				want = upstream.Timeout
			}
			for _, method := range []string{"flow: phone", "flow: redirect"} {
				_, err := s.start(method, phoneRequest()).end(t)
				wantReason(t, err, want)
			}
		})
	}
}

func TestAnErrorWithoutACodeIsATimeoutOnlyAfterARedirect(t *testing.T) {
	s := newFakeServer(t)
	s.on("get", answer(200, `{"id":"s-1","status":"ERROR"}`))
	for flow, want := range map[string]upstream.Reason{"redirect": upstream.Timeout, "phone_redirect": upstream.Timeout, "phone": upstream.Unknown} {
		_, err := s.start("flow: "+flow, phoneRequest()).end(t)
		wantReason(t, err, want)
	}
}

func TestEveryStage(t *testing.T) {
	for status, want := range map[string]upstream.Stage{
		"OUTSTANDING_TRANSACTION": upstream.Waiting, "NO_CLIENT": upstream.Waiting, "NEW_STATUS": upstream.Waiting, "": upstream.Waiting,
		"STARTED": upstream.Searching, "USER_SIGN": upstream.Approving,
		"USER_MRTD": upstream.ReadingDocument, "USER_CALL_CONFIRM": upstream.ConfirmingCall,
	} {
		s := newFakeServer(t)
		for _, top := range []string{"CREATED", "WAITING_FOR_USER"} {
			s.on("get", succeeded("headless", fmt.Sprintf(`"status":%q,"idpData":{"sbidStatus":%q,"qrData":"bankid.q.1","autoStartToken":"ast"}`, top, status)))
			for _, shows := range []string{"qr", "link", "nothing"} {
				method, req := "", browserRequest()
				if shows == "nothing" {
					method, req = "flow: phone", phoneRequest()
				}
				req.SameDevice = shows != "qr"
				l := s.start(method, req)
				got, err := l.Poller.Poll(t.Context(), l.state)
				check := func(p upstream.Progress, stage upstream.Stage) {
					waiting := stage == upstream.Waiting
					if err != nil || p.Stage != stage || p.Identity != nil ||
						(p.QR != "") != (waiting && shows == "qr") || (p.AppLink != nil) != (waiting && shows == "link") {
						t.Errorf("%s %s, showing %s: got %+v, %v", top, status, shows, p, err)
					}
				}
				check(l.first, upstream.Waiting)
				check(got, want)
			}
		}
	}
}

func FuzzReply(f *testing.F) {
	f.Add([]byte(created))
	f.Add([]byte(`{"id":"s-1","status":"ERROR","error":{"code":"idp:sbid:timeout","invalidParams":[{"name":"a"}]}}`))
	f.Add([]byte(`{"id":"s-1","status":"SUCCESS","provider":"sbid","flow":"headless","subject":{"id":"u","sbidAge":1,"nin":{"value":"` + number + `"}}}`))
	_, m, _ := load(f, credentials+", url: https://api.example", "attributes: [sbidAge]")
	login := sessionState{Session: "s-1", Provider: "sbid", Flow: "headless", ShowsQR: true, Wants: upstream.WantAttributes}
	f.Fuzz(func(t *testing.T, body []byte) {
		s, err := decodeSession("get", body)
		if err != nil {
			return
		}
		if err := login.failure(s); err != nil && strings.ContainsAny(err.Error(), "\r\n\x00") {
			t.Fatalf("unfit for a log: %q", err)
		}
		if qr := login.progress(s).QR; len(qr) > maxShownBytes {
			t.Fatalf("a QR text of %d bytes", len(qr))
		}
		identity, err := m.Poller.(poller).identity(login, s)
		if err != nil {
			return
		}
		if _, err := json.Marshal(identity); err != nil || len(identity.Key) != len("nin:SE:"+number) || s.ID != "s-1" || s.Provider != "sbid" {
			t.Fatalf("accepted %+v, %v", identity, err)
		}
	})
}
