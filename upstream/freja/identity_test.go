package freja

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

const orgIDSettings = "service: organisation"

func TestForgedDetailsAreRefused(t *testing.T) {
	s := newFakeServer(t)
	lapsed := selfSigned("lapsed", untrustedSigner().key, -time.Hour)
	weak := selfSigned("weak", assert.Must(rsa.GenerateKey(rand.Reader, 1024)), year)
	s.save("jws.pem", lapsed.certPEM()+weak.certPEM()+signer().certPEM())
	with := func(c credential, header object) func(object) string {
		return func(p object) string { return c.signAs(header, assert.Must(json.Marshal(p))) }
	}
	unsigned := func(alg string, p object) string {
		return b64(assert.Must(json.Marshal(object{"alg": alg, "x5t": signer().x5t()}))) + "." + b64(assert.Must(json.Marshal(p)))
	}
	for name, c := range map[string]struct {
		login
		says string
	}{
		"absent":   {login{sign: func(object) string { return "" }}, "missing"},
		"unsigned": {login{sign: func(p object) string { return unsigned("none", p) + "." }}, "RS256"},
		"stripped": {login{sign: func(p object) string { return unsigned("RS256", p) + "." }}, "signature"},
		"keyed with the certificate": {login{sign: func(p object) string {
			mac := hmac.New(sha256.New, signer().cert.Raw)
			mac.Write([]byte(unsigned("HS256", p)))
			return unsigned("HS256", p) + "." + b64(mac.Sum(nil))
		}}, "RS256"},
		"PS256": {login{sign: with(signer(), object{"alg": "PS256", "x5t": signer().x5t()})}, "RS256"},
		"altered": {login{sign: func(p object) string {
			signature := strings.Split(signer().sign(p), ".")[2]
			p["requestedAttributes"].(object)["ssn"] = object{"country": "SE", "ssn": otherNumber}
			return unsigned("RS256", p) + "." + signature
		}}, "signature"},
		"another key":         {login{sign: with(untrustedSigner(), object{"alg": "RS256", "x5t": signer().x5t()})}, "signature"},
		"unknown certificate": {login{sign: untrustedSigner().sign}, untrustedSigner().x5t()},
		"no x5t":              {login{sign: with(signer(), object{"alg": "RS256"})}, "no x5t"},
		"text as x5t":         {login{sign: with(signer(), object{"alg": "RS256", "x5t": testEmail})}, "no x5t"},
		"expired certificate": {login{sign: lapsed.sign}, "expired"},
		"short key":           {login{sign: weak.sign}, "2048"},
		"another login":       {login{payload: object{"authRef": "other"}}, "authRef"},
		"not approved":        {login{payload: object{"status": "CANCELED"}}, "status"},
		"another kind":        {login{payload: object{"userInfoType": "EMAIL"}}, "userInfoType"},
		"replayed":            {login{payload: object{"timestamp": time.Now().Add(-time.Hour).UnixMilli()}}, "timestamp"},
		"no time":             {login{payload: object{"timestamp": nil}}, "timestamp"},
		"unsigned user id":    {login{attributes: object{"relyingPartyUserId": nil}, unsigned: object{"relyingPartyUserId": "RP1"}}, "relyingPartyUserId"},
		"no Organisation ID":  {login{method: orgIDSettings, attributes: object{"organisationIdIdentifier": nil}}, "Organisation ID"},
		"number as text":      {login{attributes: object{"ssn": testNumber}}, "payload"},
		"wrong check digit":   {login{attributes: object{"ssn": object{"country": "SE", "ssn": "199001012386"}}}, "ssn"},
		"no century":          {login{attributes: object{"ssn": object{"country": "SE", "ssn": testNumber[2:]}}}, "century"},
		"no country":          {login{attributes: object{"ssn": object{"ssn": testNumber}}}, "ssn"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := c.run(s)
			if expect(t, err, upstream.Unverified); err != nil && !strings.Contains(err.Error(), c.says) {
				t.Errorf("%v does not say %q", err, c.says)
			}
		})
	}
}

func TestPersonAskedFor(t *testing.T) {
	s := newFakeServer(t)
	mine, other := object{"country": "SE", "ssn": testNumber}, object{"country": "SE", "ssn": otherNumber}
	push := func(kind upstream.IdentifierKind, value string, userInfo any, attributes object) login {
		return login{
			method: orgIDSettings + ", identify_by: " + string(kind), req: by(kind, value),
			payload: object{"userInfo": userInfo}, attributes: attributes,
		}
	}
	lock := func(method string, number any) login {
		return login{method: method, req: upstream.Request{Lock: swedish(testNumber)}, attributes: object{"ssn": number}}
	}
	for want, logins := range map[upstream.Reason][]login{
		"": {
			push("nin", testNumber, string(assert.Must(json.Marshal(mine))), nil),
			push("nin", testNumber, assert.Must(json.Marshal(mine)), nil), // Base64
			push("nin", testNumber, mine, object{"ssn": nil}),
			push("email", testEmail, strings.ToUpper(testEmail), nil),
			push("phone", testPhone, testPhone, nil),
			push("upi", testUPI, testUPI, nil),
			push("org_id", "Staff7", "Staff7", nil),
			lock("", mine), lock("level: basic", mine), lock(orgIDSettings, mine),
		},
		upstream.WrongPerson: {
			push("nin", testNumber, other, nil),
			push("nin", testNumber, mine, object{"ssn": other}),
			push("nin", testNumber, object{"country": "NO", "ssn": testNumber}, nil),
			push("nin", testNumber, nil, nil),
			push("email", testEmail, "other@example.com", nil),
			push("phone", testPhone, "+46701740606", nil),
			push("upi", testUPI, "0000-111111-3333", nil),
			push("upi", testUPI, testUPI, object{"uniquePersonalIdentifier": "0000-111111-3333"}),
			push("org_id", "staff7", "staff8", nil),
			push("org_id", "staff8", "staff8", nil),
			lock("", other), lock("", nil), lock("level: basic", other), lock(orgIDSettings, other),
		},
	} {
		for _, l := range logins {
			_, err := l.run(s)
			expect(t, err, want)
		}
	}
}

// A change to any key here gives people new accounts at every client.
func TestKeysNeverChange(t *testing.T) {
	s := newFakeServer(t)
	number := func(country, value string) object { return object{"ssn": object{"country": country, "ssn": value}} }
	for _, c := range []struct {
		method     string
		attributes object
		key, amr   string
	}{
		{"", nil, "nin:SE:199001012385", "freja"},
		{"level: extended, attributes: [age]", nil, "nin:SE:199001012385", "freja"},
		{"", number("se", "19900101-2385"), "nin:SE:199001012385", "freja"},
		{"", number("NO", "10915596784"), "nin:NO:10915596784", "freja"},
		{"", number("DK", "2512489996"), "nin:DK:2512489996", "freja"},
		{"", number("DK", "251248-9996"), "nin:DK:251248-9996", "freja"},
		{"", number("DK", "321248 9996"), "nin:DK:321248 9996", "freja"},
		{"", number("fi", "070770-905d"), "nin:FI:070770-905D", "freja"},
		{"", number("FI", "070770-905X"), "nin:FI:070770-905X", "freja"},
		{"", object{"ssn": nil}, "id:freja:RP1", "freja"},
		{"", number("GB", "N/A"), "id:freja:RP1", "freja"},
		{"", number("DK", "0000000000"), "id:freja:RP1", "freja"},
		{"", number("XX", "1"), "id:freja:RP1", "freja"},
		{"", number("ZZ", "1"), "id:freja:RP1", "freja"},
		{"", number("AA", "1"), "id:freja:RP1", "freja"},
		{"level: basic", nil, "id:freja:RP1", "freja"},
		{orgIDSettings, nil, "id:freja-orgid:RP1", "freja-orgid"},
		{orgIDSettings + ", level: plus, org_id_issuer: any", number("SE", "1"), "id:freja-orgid:RP1", "freja-orgid"},
	} {
		requests := []upstream.Request{{}, {Wants: ^upstream.Wants(0)}}
		if c.attributes == nil {
			requests = append(requests, upstream.Request{Lock: swedish(testNumber)})
		}
		for _, req := range requests {
			unsigned := number("SE", otherNumber)
			got := assert.Must(login{method: c.method, req: req, attributes: c.attributes, unsigned: unsigned}.run(s))
			if string(got.Key) != c.key || got.AMR != c.amr || got.UserID != "RP1" {
				t.Errorf("{%s} %v: got %s by %s", c.method, c.attributes, got.Key, got.AMR)
			}
		}
	}
}

func TestAPushByNumberIsKeyedByItEvenWithoutTheAttribute(t *testing.T) {
	got := assert.Must(login{method: "identify_by: nin", req: by("nin", testNumber), attributes: object{"ssn": nil}}.run(newFakeServer(t)))
	if got.Key != "nin:SE:"+testNumber || got.Person.Number != swedish(testNumber) {
		t.Errorf("got %s with %v", got.Key, got.Person.Number)
	}
}

func TestLevels(t *testing.T) {
	s := newFakeServer(t)
	const tooLow = -1
	for _, c := range []struct {
		method                          string
		least                           upstream.Level
		minimum, registrationLevel, loa any
		want                            upstream.Level
	}{
		{"", 0, "PLUS", "PLUS", "LOA3", 3},
		{"", 0, "PLUS", "PLUS", "LOA3_NR", 3},
		{"", 0, "PLUS", nil, nil, 3},
		{"", 0, nil, "PLUS", nil, 3},
		{"", 0, nil, nil, nil, tooLow},
		{"", 0, "EXTENDED", "PLUS", "LOA3", tooLow},
		{"", 0, "PLUS", "EXTENDED", "LOA3", tooLow},
		{"", 0, "PLUS", "PLUS", "LOA2", tooLow},
		{"", 0, "PLUS", "PLUS", "LOA2_NEW", tooLow},
		{"level: extended", 0, "EXTENDED", "PLUS", "LOA3", 3},
		{"level: extended", 0, "EXTENDED", "EXTENDED", "LOA3_NR", 2},
		{"level: extended", 0, "EXTENDED", nil, nil, 2},
		{"level: extended", 0, "EXTENDED", "BASIC", "LOA1", tooLow},
		{"level: extended", 3, "PLUS", "EXTENDED", "LOA2", tooLow},
		{"level: basic", 0, "BASIC", "PLUS", "LOA3", 0},
		{"level: basic", 0, nil, nil, nil, 0},
		{orgIDSettings, 0, nil, "PLUS", "LOA3", 2},
		{orgIDSettings, 0, "BASIC", "PLUS", "LOA3", 2},
		{orgIDSettings, 0, "EXTENDED", "PLUS", "LOA3", 2},
		{orgIDSettings, 0, nil, nil, nil, tooLow},
		{orgIDSettings, 0, "PLUS", "PLUS", "LOA3", 2},
		{orgIDSettings, 0, "PLUS", nil, nil, 2},
		{orgIDSettings + ", level: plus", 3, "PLUS", "PLUS", nil, 3},
		{orgIDSettings + ", level: plus", 0, nil, "PLUS", "LOA3", tooLow},
		{orgIDSettings + ", level: plus", 0, "EXTENDED", "PLUS", "LOA3", tooLow},
		{orgIDSettings + ", level: plus", 0, "PLUS", "PLUS", "LOA2", tooLow},
	} {
		got, err := login{
			method: c.method, req: upstream.Request{MinLevel: c.least}, payload: object{"minRegistrationLevel": c.minimum},
			attributes: object{"registrationLevel": c.registrationLevel, "loaLevel": c.loa},
			unsigned:   object{"registrationLevel": "PLUS", "loaLevel": "LOA3"},
		}.run(s)
		if c.want == tooLow {
			expect(t, err, upstream.LevelTooLow)
		} else if err != nil || got.Level != c.want {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

func TestNonResidents(t *testing.T) {
	s := newFakeServer(t)
	const tooLow = upstream.NoLevel
	for _, c := range []struct {
		method                 string
		registrationLevel, loa any
		want                   upstream.Level
	}{
		{"", "PLUS", "LOA3", 3},
		{"", "PLUS", "LOA3_NR", upstream.Level3NonResident},
		{"", "PLUS", nil, tooLow},
		{"", "EXTENDED", "LOA3_NR", tooLow},
		{"level: extended", "EXTENDED", "LOA3_NR", upstream.Level3NonResident},
		{"level: extended", "BASIC", "LOA3_NR", tooLow},
		{"level: extended", "PLUS", nil, 2},
		{orgIDSettings + ", level: plus", "PLUS", "LOA3_NR", upstream.Level3NonResident},
	} {
		got, err := login{method: c.method, nonResidents: true, attributes: object{"registrationLevel": c.registrationLevel, "loaLevel": c.loa}}.run(s)
		if c.want == tooLow {
			expect(t, err, upstream.LevelTooLow)
		} else if err != nil || got.Level != c.want || (got.Person.Number.Value == "") != (c.want == upstream.Level3NonResident) {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

func TestTheHomeAddressIsTaken(t *testing.T) {
	got := assert.Must(login{attributes: object{"addresses": []object{
		{"type": "POSTAL", "address1": "Box 1"}, {"type": "RESIDENTIAL", "address1": "Street 1"},
	}}}.run(newFakeServer(t)))
	assert.Same(t, "street", got.Person.Address.Street, "Street 1")
}

const testPhoto = "iVBORw0KGgoAAAAA"

func TestAttributesAreMapped(t *testing.T) {
	s := newFakeServer(t)
	inPerson := object{
		"basicUserInfo": object{"name": "Test", "surname": "Person"}, "dateOfBirth": "1990-01-01",
		"gender": "FEMALE", "emailAddress": testEmail, "unheardOf": 1,
	}
	documents := object{
		"photo": testPhoto, "documentPhoto": testPhoto, "nfcIdPhoto": testPhoto, "covidCertificates": object{"allowed": false},
		"documentInfoWithPdf": object{"pdf": "AAAA"}, "childrenDocumentInfoWithPdf": []object{},
	}
	others := object{
		"allEmailAddresses": []object{{"emailAddress": testEmail}}, "allPhoneNumbers": []object{{"phoneNumber": testPhone}},
		"addresses": []object{{"country": "SE", "city": "Test", "postCode": "11111", "address1": "c/o Test", "address3": "Street 1"}, {"country": "NO"}},
		"age":       36, "document": object{"type": "NEW"}, "networkInfo": object{"publicIp": "192.0.2.1"},
		"customIdentifier": "custom", "uniquePersonalIdentifier": testUPI, "integratorSpecificUserId": "INT1",
		"organisationIdIdentifier": "staff7", "relyingPartyUserId": "RP1", "registrationLevel": "PLUS", "loaLevel": "LOA3",
		"organisationId": object{
			"identifier": "staff7", "issuerFriendlyName": object{"EN": " Example"}, "issuerCode": nil,
			"additionalAttributes": []object{{"key": "UNIT", "value": "1", "displayText": "Unit"}},
		},
	}
	signed := object{}
	for _, part := range []object{inPerson, documents, others, {"age": "36"}} {
		change(signed, part)
	}
	at := time.Now().Add(-time.Second).Truncate(time.Millisecond)
	l := login{
		method: orgIDSettings + ", organisation_number: 000000-1111, attributes: [" + strings.Join(attributeNames(), ", ") + "]",
		req:    upstream.Request{Wants: ^upstream.Wants(0)}, attributes: signed, payload: object{"timestamp": at.UnixMilli()},
	}
	got := assert.Must(l.run(s))
	want := upstream.Person{
		Number: swedish(testNumber), Name: "Test Person", GivenName: "Test", FamilyName: "Person", Birthdate: "1990-01-01", Gender: "female",
		Picture: "data:image/png;base64," + testPhoto, Email: testEmail, Phone: testPhone,
		Address:      upstream.Address{Street: "c/o Test\nStreet 1", Locality: "Test", PostalCode: "11111", Country: "SE"},
		Organisation: upstream.Organisation{Member: "staff7", Name: "Example", Number: "0000001111"},
	}
	if got.Person != want {
		t.Errorf("got  %+v\nwant %+v", got.Person, want)
	}
	if got, want := assert.Must(json.Marshal([]any{got.Attributes, got.Documents})), assert.Must(json.Marshal([]any{others, documents})); string(got) != string(want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	if e := got.Evidence; e.Reference != testRef || e.DeviceIP != "192.0.2.1" || strings.Count(e.JWS, ".") != 2 || !got.Time.Equal(at) {
		t.Errorf("at %v: %+v", got.Time, e)
	}

	l.req.Wants, l.payload = 0, object{"timestamp": time.Now().Add(time.Hour).UnixMilli()}
	if got := assert.Must(l.run(s)); got.Attributes != nil || got.Documents != nil || got.Person.Picture != "" || got.Time.After(time.Now()) {
		t.Errorf("unwanted: %+v", got)
	}
}

func TestOddAndUnsignedAttributesAreLeftOut(t *testing.T) {
	got := assert.Must(login{
		method: "attributes: [age, document, custom_identifier]", req: upstream.Request{Wants: ^upstream.Wants(0)},
		attributes: object{"dateOfBirth": "soon", "gender": "UNSPECIFIED", "addresses": 1, "age": "old", "document": json.RawMessage("null")},
		unsigned:   object{"emailAddress": testEmail, "customIdentifier": "custom"},
	}.run(newFakeServer(t)))
	if !reflect.DeepEqual(got.Person, upstream.Person{Number: swedish(testNumber)}) || got.Attributes != nil {
		t.Errorf("got %+v", got)
	}
}

func TestPhotoNeedsItsSignedHash(t *testing.T) {
	s := newFakeServer(t)
	ofBytes, ofText := sha256.Sum256(assert.Must(base64.StdEncoding.DecodeString(testPhoto))), sha256.Sum256([]byte(testPhoto))
	for hash, released := range map[string]bool{
		hex.EncodeToString(ofBytes[:]): true, strings.ToUpper(hex.EncodeToString(ofText[:])): true,
		base64.StdEncoding.EncodeToString(ofBytes[:]): true, b64(ofText[:]): true,
		"": false, hex.EncodeToString(ofBytes[:31]): false, strings.Repeat("0", 64): false,
	} {
		got := assert.Must(login{
			method: "attributes: [photo, document_photo]", req: upstream.Request{Wants: upstream.WantPhoto | upstream.WantAttributes},
			attributes: object{"photoFileInfo": object{"fileHash": hash}},
			unsigned:   object{"photo": testPhoto, "documentPhoto": testPhoto, "documentPhotoFileInfo": object{"fileHash": hash}},
		}.run(s))
		if (got.Person.Picture != "") != released || (got.Documents["photo"] != nil) != released || got.Documents["documentPhoto"] != nil {
			t.Errorf("hash %q: got %q and %s", hash, got.Person.Picture, got.Documents)
		}
	}
	if url := dataURL(assert.Must(json.Marshal([]byte("<html><script>")))); url != "" {
		t.Errorf("a page became the picture %s", url)
	}
}
