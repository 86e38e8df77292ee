package signicat

import (
	"encoding/base64"
	"encoding/json"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
	"portvakt/upstream/nin"
)

func TestRequestBodies(t *testing.T) {
	const (
		text       = "Log into my online banking account"
		intention  = `"sbid_intention_text":"TG9nIGludG8gbXkgb25saW5lIGJhbmtpbmcgYWNjb3VudA=="`
		phone      = `"additionalParameters":{"sbid_auth_type":"PHONE","sbid_phone_initiator":"OPERATOR"}`
		prefilled  = `"allowedProviders":["sbid"],"prefilledInput":{"nin":"` + number + `"}`
		approval   = `"sbidVerificationTime","sbidOcspResponse"`
		attributes = `"requestedAttributes":["name","firstName","lastName","dateOfBirth","nin",` + approval + "]"
		callbacks  = `"callbackUrls":{"success":"https://id.example/callback/1/GOOD","abort":"https://id.example/callback/1/BAD","error":"https://id.example/callback/1/BAD"}`
		profile    = upstream.WantName | upstream.WantBirthdate
	)
	for name, c := range map[string]struct {
		method string
		req    upstream.Request
		want   string
	}{
		// The first four are the specification's examples, with a test number, our own callbacks and the time of approval.
		"redirect": {"flow: redirect, initial_flow: remote_flow, intention_text: " + text,
			upstream.Request{Wants: profile, Lock: swedishNIN(number)},
			`"flow":"redirect","additionalParameters":{"sbid_initial_flow":"REMOTE_FLOW",` + intention + `},` + prefilled + "," + attributes + "," + callbacks},
		"phone by redirect": {"flow: phone_redirect, phone_initiator: operator",
			upstream.Request{Wants: profile, Identifier: phoneRequest().Identifier},
			`"flow":"redirect",` + phone + "," + prefilled + "," + attributes + "," + callbacks},
		"QR": {"intention_text: Other, intention_format: markdown",
			upstream.Request{Wants: profile, Lock: swedishNIN(number), Address: netip.MustParseAddr("123.123.123.123"), Message: upstream.Message{Text: text}},
			`"flow":"headless","additionalParameters":{"sbid_flow":"QR","sbid_end_user_ip":"123.123.123.123",` + intention + `},` + prefilled + "," + attributes},
		// Our evidence adds sbidDeviceIp to the example.
		"phone": {"flow: phone, phone_initiator: operator, attributes: [sbidAge, sbidVerificationTime, sbidVerificationSignature]",
			upstream.Request{Wants: ^upstream.Wants(0), Identifier: phoneRequest().Identifier},
			`"flow":"headless",` + phone + "," + prefilled + `,"requestedAttributes":["name","firstName","lastName","dateOfBirth","nin",
			"sbidDeviceIp","sbidXmlSignature","sbidOcspResponse","sbidOcspResponderId","sbidAge","sbidVerificationTime","sbidVerificationSignature"]`},

		"phone, called by the person": {"flow: phone", phoneRequest(),
			`"flow":"headless","requestedAttributes":["nin",` + approval + "]," + strings.Replace(phone, "OPERATOR", "USER", 1) + "," + prefilled},
		"app link, with a hint": {"check_device_address: true, attributes: [sbidAge]",
			upstream.Request{SameDevice: true, Hint: number, Reference: "txn", Address: netip.MustParseAddr("::ffff:192.0.2.1")},
			`"allowedProviders":["sbid"],"flow":"headless","externalReference":"txn","requestedAttributes":["nin","sbidDeviceIp",` + approval + `],
			"additionalParameters":{"sbid_flow":"APP_LAUNCH","sbid_end_user_ip":"192.0.2.1"}`},
		"back to an app": {"flow: redirect, app_redirect: 'myapp://redirect'", upstream.Request{},
			`"allowedProviders":["sbid"],"flow":"redirect","requestedAttributes":["nin",` + approval + `],"additionalParameters":{"sbid_app_redirect":"myapp://redirect"},` + callbacks},
		"another provider": {"provider: nbid", upstream.Request{Language: "nb", Message: upstream.Message{Text: text}},
			`"allowedProviders":["nbid"],"flow":"redirect","language":"no","requestedAttributes":["nbidAuthTime"],` + callbacks},
		"MitID, locked": {"provider: mitid, level: substantial, sub_from: eid, attributes: [idpId]",
			upstream.Request{Language: "da", Wants: upstream.WantAttributes, Lock: nin.Number{Country: "DK", Value: "2512489996"}},
			`"allowedProviders":["mitid"],"flow":"redirect","language":"da","requestedLoa":"substantial","requestedAttributes":["nin","idpId","mitidUuid"],` + callbacks},
		"a long login": {"provider: nbid, acr: " + eidas + "high", upstream.Request{Lifetime: 15*time.Minute - time.Millisecond},
			`"allowedProviders":["nbid"],"flow":"redirect","requestedLoa":"high","sessionLifetime":900,"requestedAttributes":["nbidAuthTime"],` + callbacks},
		"another provider, locked": {"provider: nbid, attributes: [email]",
			upstream.Request{Wants: upstream.WantEmail, Lock: nin.Number{Country: "NO", Value: "10915596784"}},
			`"allowedProviders":["nbid"],"flow":"redirect","prefilledInput":{"nin":"10915596784"},"requestedAttributes":["nin","email","nbidAuthTime"],` + callbacks},
	} {
		t.Run(name, func(t *testing.T) {
			s := newFakeServer(t)
			l := s.start(c.method, c.req)
			var got, want any
			s.sent(&got)
			body := strings.NewReplacer("GOOD", l.success.Segment, "BAD", l.abort.Segment).Replace(`{"sessionLifetime":300,` + c.want + "}")
			if err := json.Unmarshal([]byte(body), &want); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%v\n got %v\nwant %v", err, got, want)
			}
		})
	}
}

func TestStartsThatReachNobody(t *testing.T) {
	locked, foreign := phoneRequest(), browserRequest()
	locked.Lock, foreign.Lock = swedishNIN(otherNumber), nin.Number{Country: "NO", Value: "10915596784"}
	s := newFakeServer(t)
	for _, c := range []struct {
		method string
		req    upstream.Request
		want   upstream.Reason
	}{
		{"flow: headless", phoneRequest(), upstream.Unknown},
		{"flow: phone", browserRequest(), upstream.Unknown},
		{"flow: phone_redirect", browserRequest(), upstream.Unknown},
		{"flow: phone", locked, upstream.WrongPerson},
		{"flow: headless", foreign, upstream.WrongPerson},
	} {
		_, err := s.try(s.method(c.method), c.req)
		wantReason(t, err, c.want)
	}
	if s.count("create") != 0 {
		t.Error("a session was created")
	}
}

func TestIntention(t *testing.T) {
	lines := strings.Repeat("*bold* text\n", 100)
	for _, c := range []struct {
		message      upstream.Message
		text, format string
	}{
		{upstream.Message{Text: "# *a*\r\n\x00\u202eb\xff"}, "# *a*\nb\ufffd", ""},
		{upstream.Message{Text: "# a", Markdown: true}, "# a", "simpleMarkdownV1"},
		{upstream.Message{Text: " ", Markdown: true}, "", ""},
		{upstream.Message{Text: strings.Repeat("a", 1126)}, strings.Repeat("a", 1125), ""},
		{upstream.Message{Text: strings.Repeat("å", 600), Markdown: true}, strings.Repeat("å", 562), ""},
		{upstream.Message{Text: lines, Markdown: true}, lines[:93*12-1], "simpleMarkdownV1"},
	} {
		encoded, format := bankidapp.EncodeIntention(c.message)
		if text, _ := base64.StdEncoding.DecodeString(encoded); string(text) != c.text || format != c.format || len(encoded) > 1500 {
			t.Errorf("%.20q gave %q, %q", c.message.Text, text, format)
		}
	}
}

func TestAppLinks(t *testing.T) {
	const (
		web    = "https://app.bankid.com/?autostarttoken=a%26b&redirect="
		scheme = "bankid:///?autostarttoken=a%26b&redirect="
		iPhone = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_6 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) "
		safari = iPhone + "Version/18.0 Mobile/15E148 Safari/604.1"
	)
	for _, c := range []struct{ userAgent, returnLink, want string }{
		{"Macintosh Version/18.0 Safari/605.1.15", "", scheme + "null"},
		{"Android 14; Chrome/130", "", web + "null"},
		{"Android 5.1; Chrome/60", "", scheme + "null"},
		{safari, "", web + "https%3A%2F%2Fid.example%2Flogin%2F1%23returned"},
		{iPhone + "CriOS/130 Safari/604.1", "", web + "googlechromes%3A%2F%2F"},
		{iPhone + "FxiOS/130 Safari/604.1", "", web + "firefox%3A%2F%2F"},
		{safari + " EdgiOS/130", "", web + "null"},
		{iPhone + "Mobile/15E148", "", web + "null"},
		{safari, "myapp://a b", web + "myapp%3A%2F%2Fa%20b"},
		{"Android 14", "myapp://", web + "myapp%3A%2F%2F"},
	} {
		device := upstream.Device{
			Platform: upstream.PlatformOf(c.userAgent, false), UserAgent: c.userAgent, PageURL: "https://id.example/login/1", ReturnLink: c.returnLink,
		}
		if got := bankidapp.LinkWithRedirect("a&b", device); got != c.want {
			t.Errorf("%s: got %s", c.userAgent, got)
		}
	}
}

func TestSettingsFaults(t *testing.T) {
	if _, _, err := load(t, "", ""); err == nil || strings.Count(err.Error(), "missing") != 3 {
		t.Errorf("no settings: %v", err)
	}
	for method, want := range map[string]string{
		"flow: redirct, initial_flow: detect":                        `did you mean "redirect"`,
		"provider: nbid, phone_initator: user":                       `did you mean "phone_initiator"`,
		"provider: 'a:b'":                                            "not a provider's code",
		"provider: nbid, level: higher":                              `did you mean "high"`,
		"provider: nbid, level: substantial, acr: " + eidas + "high": "lower than acr says",
		"provider: ftn, level: high":                                 "only the level substantial",
		"acr: " + eidas + "high":                                     "only the level substantial",
		"sub_from: eid":                                              "always made from the personal number",
		"provider: idin, sub_from: eid":                              "only with provider: nbid",
		"provider: ftn, attributes: [ftnHetu]":                       "the scope nin",
		"provider: nbid, attributes: [id]":                           "write idpId",
		"provider: nbid, flow: headless":                             "write redirect",
		"provider: nbid, intention_text: a":                          "only with provider: sbid",
		"flow: redirect, check_device_address: true":                 "flow: headless",
		"initial_flow: detect":                                       "flow: redirect",
		"phone_initiator: user":                                      "flow: phone",
		"flow: redirect, app_redirect: myapp":                        "not a link",
		"attributes: [NIN]":                                          "remove it from the list",
		"attributes: [idpId]":                                        "the scope nin",
		"attributes: ['a b']":                                        "not an attribute name",
		"intention_text: " + strings.Repeat("a", 1126):               "shorten it",
	} {
		_, _, err := load(t, credentials+", url: https://api.example", method)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%.40s: got %v, want only %q", method, err, want)
		}
	}
}

func TestPhoneMethodsNeedANumberFirst(t *testing.T) {
	for flow, polled := range map[string]bool{"phone": true, "phone_redirect": false} {
		_, m, _ := load(t, "", "flow: "+flow)
		if m.IdentifyBy != upstream.ByNumber || m.Variant != upstream.PhoneCall || (m.Poller != nil) != polled ||
			(m.Redirector != nil) == polled || !slices.Equal(m.Levels, []upstream.Level{upstream.Level3}) {
			t.Errorf("%s: %+v", flow, m)
		}
	}
}
