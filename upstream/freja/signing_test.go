package freja

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func TestCanSign(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	mine := swedish(testNumber)
	for _, c := range []struct {
		method  string
		signing *upstream.Signing
		signer  nin.Number
		says    string
	}{
		{signing: toSign(contract, "hash"), signer: mine},
		{signing: toSign(strings.Repeat("å", 4096), "")},
		{signing: toSign(strings.Repeat("å", 4097), ""), says: "4097 characters"},
		{signing: toSign(strings.Repeat("😀", 2049), ""), says: "4098 characters"},
		{signing: toSign("Yes", strings.Repeat("a", 5_000_001)), says: "5000001 bytes"},
		{signing: toSign(" \n", ""), says: "empty"},
		{signing: toSign("\xff", ""), says: "UTF-8"},
		{signing: toSign("Pay \u202e001", ""), says: "direction"},
		{signing: toSign("Pay \u2066", ""), says: "direction"},
		{signing: toSign("Pay\x00", ""), says: "control"},
		{signing: toSign("Pay\u0085", ""), says: "control"},
		{signing: &upstream.Signing{Message: upstream.Message{Text: "# Yes", Markdown: true}}, says: "text/plain"},
		{signing: &upstream.Signing{Message: upstream.Message{Text: "Yes"}, Data: "-_-_"}, says: "Base64"},
		{signing: toSign("Yes", ""), signer: nin.Number{Country: "NO", Value: "10915596784"}, says: "Swedish"},
		{method: "identify_by: email", signing: toSign("Yes", "")},
		{method: "identify_by: email", signing: toSign("Yes", ""), signer: mine, says: "someone else"},
		{method: orgIDSettings + ", identify_by: org_id", signing: toSign("Yes", ""), signer: mine, says: "someone else"},
	} {
		err := s.open(c.method).CanSign(*c.signing, c.signer)
		if (err == nil) != (c.says == "") || err != nil && !strings.Contains(err.Error(), c.says) {
			t.Errorf("{%s} %.20q: got %v, want %q", c.method, c.signing.Message.Text, err, c.says)
		}
	}
}

func TestSigningBodies(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	s.answer("init", 200, object{"signRef": testRef})
	const anyone, ref = `"userInfoType":"INFERRED","userInfo":"N/A",`, `{"signRef":"` + testRef + `"}`

	s.start(s.open("level: basic"), upstream.Request{Sign: toSign("Yes", "")})
	expectCall(t, s.last(), "/sign/1.0/initSignature", "initSignRequest", `{`+anyone+attributesToReturn("RELYING_PARTY_USER_ID")+
		`,"minRegistrationLevel":"BASIC","signatureType":"SIMPLE","dataToSignType":"SIMPLE_UTF8_TEXT","dataToSign":{"text":"WWVz"}}`)

	m := s.open(orgIDSettings)
	state := s.start(m, upstream.Request{Sign: toSign("Yes", "\xfb\xff")})
	expectCall(t, s.last(), "/organisation/sign/1.0/init", "initSignRequest", `{`+anyone+attributesToReturn("ORGANISATION_ID_IDENTIFIER RELYING_PARTY_USER_ID REGISTRATION_LEVEL")+
		`,"signatureType":"EXTENDED","dataToSignType":"EXTENDED_UTF8_TEXT","dataToSign":{"text":"WWVz","binaryData":"+/8="}}`)
	_, _ = s.poll(m, state)
	expectCall(t, s.last(), "/organisation/sign/1.0/getOneResult", "getOneSignResultRequest", ref)
	assert.Check(t, m.Cancel(t.Context(), state))
	expectCall(t, s.last(), "/organisation/sign/1.0/cancel", "cancelSignRequest", ref)
}

func TestFormsOfWhatIsSigned(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	s.answer("init", 200, object{"signRef": testRef})
	const data = "\xfb\xff"
	for _, c := range []struct {
		data, kind, content string
		want                upstream.Reason
	}{
		{"", "SIMPLE", "Yes", ""},
		{"", "SIMPLE", "Yes, and more", upstream.Unverified},
		{"", "SIMPLE", "WWVz", upstream.Unverified},
		{"", "", "Yes", upstream.Unverified},
		{"", "EXTENDED", `{"text":"WWVz"}`, upstream.Unverified},
		{data, "EXTENDED", `{"text":"WWVz","binaryData":"+/8="}`, ""},
		{data, "EXTENDED", `{"text":"WWVz\n","binaryData":"+/8=\r\n"}`, ""},
		{data, "EXTENDED", `{"text":"+/8=","binaryData":"WWVz"}`, upstream.Unverified},
		{data, "EXTENDED", "WWVz.-_8", upstream.Unverified},
		{data, "EXTENDED", "Yes" + data, upstream.Unverified},
		{data, "SIMPLE", "Yes", upstream.Unverified},
	} {
		_, err := login{req: upstream.Request{Sign: toSign("Yes", c.data)}, payload: object{
			"authRef": nil, "signRef": testRef, "signatureType": c.kind,
			"signatureData": object{"userSignature": "e30." + b64([]byte(c.content)) + ".AA"},
		}}.run(s)
		t.Run(c.kind+" "+base64.URLEncoding.EncodeToString([]byte(c.content)), func(t *testing.T) { expect(t, err, c.want) })
	}
	for _, payload := range []object{nil, {"authRef": nil, "signRef": testRef, "signatureType": "SIMPLE"}} {
		_, err := login{req: upstream.Request{Sign: toSign("Yes", "")}, payload: payload}.run(s)
		expect(t, err, upstream.Unverified)
	}
}

func TestEvidenceOutlivesItsCertificate(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	lapsed := selfSigned("lapsed", signer().key, -30*24*time.Hour)
	s.save("jws.pem", lapsed.certPEM())
	for daysAgo, good := range map[int]bool{60: true, 1: false} {
		at := time.Now().AddDate(0, 0, -daysAgo)
		details := lapsed.sign(object{"authRef": testRef, "status": "APPROVED", "timestamp": at.UnixMilli()})
		err := s.open("").service.Verify(upstream.Kept{Time: at, Evidence: upstream.Evidence{Reference: testRef, JWS: details}})
		if (err == nil) != good {
			t.Errorf("signed %d days ago: got %v", daysAgo, err)
		}
	}
}
