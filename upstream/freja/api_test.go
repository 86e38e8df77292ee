package freja

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

func expectCall(t *testing.T, call recordedCall, path, parameter, request string) {
	t.Helper()
	var want object
	if err := json.Unmarshal([]byte(request), &want); err != nil {
		t.Fatal(err)
	}
	if name, got := call.decoded(); call.path != path || name != parameter || !reflect.DeepEqual(got, want) {
		t.Errorf("got  %s %s=%v\nwant %s %s=%v", call.path, name, got, path, parameter, want)
	}
}

func attributesToReturn(names string) string {
	return `"attributesToReturn":[{"attribute":"` + strings.ReplaceAll(names, " ", `"},{"attribute":"`) + `"}]`
}

// These are Freja's documented examples, with what every login needs added to attributesToReturn.
func TestInitBodies(t *testing.T) {
	const (
		levels   = "RELYING_PARTY_USER_ID REGISTRATION_LEVEL"
		memberID = "ORGANISATION_ID_IDENTIFIER " + levels
		org      = "service: organisation, "
	)
	number := base64.StdEncoding.EncodeToString([]byte(`{"country":"SE","ssn":"` + testNumber + `"}`))
	named := func(req upstream.Request) upstream.Request {
		req.Wants = upstream.WantName | upstream.WantNumber
		return req
	}
	everything := upstream.Request{Wants: ^upstream.Wants(0)}
	s := newFakeServer(t)
	for _, c := range []struct {
		method           string
		req              upstream.Request
		body, attributes string
	}{
		{"level: extended, identify_by: email", named(by("email", testEmail)),
			`"userInfoType":"EMAIL","userInfo":"` + testEmail + `","minRegistrationLevel":"EXTENDED"`, "BASIC_USER_INFO SSN " + levels},
		{"level: basic, identify_by: phone", by("phone", testPhone),
			`"userInfoType":"PHONE","userInfo":"` + testPhone + `","minRegistrationLevel":"BASIC"`, "RELYING_PARTY_USER_ID"},
		{"identify_by: SSN", by("nin", testNumber),
			`"userInfoType":"SSN","userInfo":"` + number + `","minRegistrationLevel":"PLUS"`, "SSN " + levels},
		{"level: basic", everything,
			`"userInfoType":"INFERRED","userInfo":"N/A","minRegistrationLevel":"BASIC"`, "EMAIL_ADDRESS ALL_PHONE_NUMBERS RELYING_PARTY_USER_ID"},
		{org + "identify_by: org_id", named(by("org_id", "staff7")), `"userInfoType":"ORG_ID","userInfo":"staff7"`, "BASIC_USER_INFO SSN " + memberID},
		{org + "identify_by: email", named(by("email", testEmail)), `"userInfoType":"EMAIL","userInfo":"` + testEmail + `"`, "BASIC_USER_INFO SSN " + memberID},
		{org + "identify_by: phone", by("phone", testPhone), `"userInfoType":"PHONE","userInfo":"` + testPhone + `"`, memberID},
		{org + "identify_by: nin", by("nin", testNumber), `"userInfoType":"SSN","userInfo":"` + number + `"`, memberID},
		{org + "identify_by: upi", named(by("upi", testUPI)), `"userInfoType":"UPI","userInfo":"` + testUPI + `"`, "BASIC_USER_INFO SSN " + memberID},
		{org, by("email", testEmail), `"userInfoType":"INFERRED","userInfo":"N/A"`, memberID},

		{org + "org_id_issuer: any, face_confirmation: true, level: plus", upstream.Request{MinLevel: 3, Wants: upstream.WantOrganisation},
			`"userInfoType":"INFERRED","userInfo":"N/A","minRegistrationLevel":"PLUS","orgIdIssuer":"ANY","userConfirmationMethod":"DEFAULT_AND_FACE"`,
			"ORGANISATION_ID_IDENTIFIER ORGANISATION_ID " + levels},
		{org + "face_confirmation: true", upstream.Request{},
			`"userInfoType":"INFERRED","userInfo":"N/A","minRegistrationLevel":"EXTENDED","userConfirmationMethod":"DEFAULT_AND_FACE"`, memberID},
		{"level: basic", upstream.Request{Lock: swedish(testNumber)},
			`"userInfoType":"INFERRED","userInfo":"N/A","minRegistrationLevel":"EXTENDED"`, "SSN " + levels},
		{"level: extended, attributes: [age, photo]", upstream.Request{MinLevel: 3},
			`"userInfoType":"INFERRED","userInfo":"N/A","minRegistrationLevel":"PLUS"`, "SSN " + levels},
		{"attributes: [loa_level]", upstream.Request{},
			`"userInfoType":"INFERRED","userInfo":"N/A","minRegistrationLevel":"PLUS"`, "SSN " + levels + " LOA_LEVEL"},
		{"attributes: [age]", everything, `"userInfoType":"INFERRED","userInfo":"N/A","minRegistrationLevel":"PLUS"`,
			"BASIC_USER_INFO SSN DATE_OF_BIRTH GENDER EMAIL_ADDRESS ALL_PHONE_NUMBERS ADDRESSES AGE " + levels},
	} {
		s.start(s.open(c.method), c.req)
		path := "/authentication/1.0/initAuthentication"
		if strings.HasPrefix(c.method, org) {
			path = "/organisation/authentication/1.0/init"
		}
		expectCall(t, s.last(), path, "initAuthRequest", "{"+c.body+","+attributesToReturn(c.attributes)+"}")
	}
}

func TestOtherBodies(t *testing.T) {
	s := newFakeServer(t)
	for name, path := range map[string]string{"personal": "/authentication/1.0/", "organisation": "/organisation/authentication/1.0/"} {
		_, described, err := s.tryOpen(s.settings()+", relying_party_id: a&b c", "service: "+name)
		if err != nil {
			t.Fatal(err)
		}
		m, before := described.Poller.(*method), len(s.seen())
		state := s.start(m, upstream.Request{})
		_, _ = s.poll(m, state)
		expectCall(t, s.last(), path+"getOneResult", "getOneAuthResultRequest", `{"authRef":"`+testRef+`"}`)
		expect(t, m.Cancel(t.Context(), state), "")
		expectCall(t, s.last(), path+"cancel", "cancelAuthRequest", `{"authRef":"`+testRef+`"}`)
		for _, call := range s.seen()[before:] {
			if !strings.HasSuffix(call.body, "&relyingPartyId=a%26b%20c") {
				t.Errorf("no relyingPartyId in %s", call.body)
			}
		}
	}
}

func TestRequestsAreRawUTF8(t *testing.T) {
	for _, text := range []string{"åsa@example.se", "Växjö 🚲", "R&D <7>?~"} {
		value := assert.Must(encodeRequest(reference{AuthRef: text}))
		assert.Same(t, "the JSON", string(assert.Must(base64.StdEncoding.DecodeString(value))), `{"authRef":"`+text+`"}`)
	}
}

func TestEncodingKeepsAnyText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.String().Draw(t, "text")
		value := assert.Must(encodeRequest(reference{AuthRef: text}))
		var got reference
		err := json.Unmarshal(assert.Must(base64.StdEncoding.DecodeString(value)), &got)
		if err != nil || got.AuthRef != text {
			t.Fatalf("%q became %s", text, value)
		}
	})
}

func TestBadReplies(t *testing.T) {
	s := newFakeServer(t)
	m := s.open("")
	state := s.start(m, upstream.Request{})
	for name, c := range map[string]struct {
		status int
		body   string
		start  upstream.Reason
	}{
		"HTML":             {200, "<html>" + testNumber, upstream.Unavailable},
		"empty":            {204, "", upstream.Unavailable},
		"no members":       {200, "{}", upstream.Unavailable},
		"wrong types":      {200, `{"authRef":` + testNumber + `,"status":[]}`, upstream.Unavailable},
		"another order":    {200, `{"authRef":"` + strings.Repeat("a", maxAuthRef+1) + `","status":"CANCELED"}`, upstream.Unavailable},
		"huge":             {200, `{"authRef":"` + testRef + `","status":"STARTED"}` + strings.Repeat(" ", maxOneResult), upstream.Unavailable},
		"deep":             {200, strings.Repeat("[", 1000), upstream.Unavailable},
		"down":             {503, "<html>", upstream.Unavailable},
		"down with a code": {500, `{"code":1100}`, upstream.Unavailable},
		"busy":             {429, "", upstream.Unavailable},
		"not found":        {404, "<html>", upstream.Unknown},
		"no code":          {422, `{"message":"no"}`, upstream.Unknown},
		"moved":            {302, "", upstream.Unknown},
	} {
		t.Run(name, func(t *testing.T) {
			for _, operation := range []string{"init", "getOneResult"} {
				s.answer(operation, c.status, c.body)
			}
			_, _, err := m.Start(t.Context(), upstream.Request{})
			expect(t, err, c.start)
			_, err = s.poll(m, state)
			expect(t, err, transient)
		})
	}
	s.answer("getOneResult", 200, object{"status": "STARTED"})
	_, err := s.poll(m, state)
	expect(t, err, "")
}

func TestSlowReplies(t *testing.T) {
	s := newFakeServer(t)
	m := s.open("")
	state := s.start(m, upstream.Request{})
	release := make(chan struct{})
	defer close(release)
	for _, operation := range []string{"init", "getOneResult"} {
		s.handle(operation, func(http.ResponseWriter, *http.Request) { <-release })
	}
	soon := func() context.Context {
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		t.Cleanup(cancel)
		return ctx
	}
	_, _, err := m.Start(soon(), upstream.Request{})
	expect(t, err, upstream.Unavailable)
	_, err = m.Poll(soon(), state)
	expect(t, err, transient)
}

func FuzzReplies(f *testing.F) {
	s := newFakeServer(f)
	m := s.open("level: extended, attributes: [" + strings.Join(attributeNames(), ", ") + "]")
	o := assert.Must(readOrder(s.start(m, upstream.Request{Wants: ^upstream.Wants(0)})))
	payload, attributes := s.approval()
	change(attributes, object{"age": "36", "addresses": []object{{"city": "Test"}}, "photoFileInfo": object{"fileHash": "00"}})
	f.Add([]byte(`{"status":"APPROVED","requestedAttributes":{"photo":"AAAA"}}`), assert.Must(json.Marshal(payload)))
	f.Add([]byte(`{"code":1012,"message":"no"}`), []byte(`{"requestedAttributes":null}`))
	f.Add(assert.Must(json.Marshal(object{"details": untrustedSigner().sign(payload)})), []byte("null"))
	f.Fuzz(func(t *testing.T, reply, signed []byte) {
		_, _ = reasonFor(errorFromReply(wire.Reply{Status: 422, Body: reply}))
		var r result
		_ = json.Unmarshal(reply, &r)
		if _, err := m.identity(o, r); err == nil {
			t.Fatal("an identity without Freja's signature")
		}
		r.Details = signer().signAs(object{"alg": "RS256", "x5t": signer().x5t()}, signed)
		identity, err := m.identity(o, r)
		if err != nil {
			if _, ok := upstream.ReasonOf(err); !ok {
				t.Fatalf("not a failure: %v", err)
			}
			return
		}
		if _, err := json.Marshal(identity); err != nil || identity.UserID == "" || identity.Level < upstream.Level2 {
			t.Fatalf("%+v: %v", identity, err)
		}
	})
}
