package eapi

import (
	"encoding/json"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func query(text string) url.Values {
	params, _ := url.ParseQuery(text)
	return params
}

func TestIdentities(t *testing.T) {
	swedish := nin.Number{Country: "SE", Value: number}
	person := upstream.Person{Number: swedish, Name: "TEST PERSON", GivenName: "TEST", FamilyName: "PERSON"}
	const names = "&auth_a_givenname=TEST&auth_a_surname=PERSON"
	for _, c := range []struct {
		method, response string
		want             upstream.Identity
	}{
		{"authn_method: bankid", names + "&auth_a_email=test@example.com&auth_a_personalIdentificationNumber=197902069272",
			upstream.Identity{Key: "nin:SE:" + number, UserID: number, AMR: "bankid", Level: 3, Person: person}},
		{"authn_method: any", names + "&auth_authnmethod=bankid-otherunit&auth_userid=9001012385",
			upstream.Identity{Key: "nin:SE:" + number, UserID: "9001012385", AMR: "bankid-otherunit", Level: 3, Person: person}},
		{"authn_method: telia", "auth_authnmethod=telia&auth_userid=19900101-2385&auth_a_givenname=TEST&auth_a_sn=PERSON",
			upstream.Identity{Key: "nin:SE:" + number, UserID: "19900101-2385", AMR: "telia", Person: person}},
		{"authn_method: norbankid", "auth_authnmethod=norbankid&auth_userid=u1&auth_a_name=Person, Test&auth_a_personalIdentificationNumber=10915596784",
			upstream.Identity{Key: "id:eapi-norbankid:u1", UserID: "u1", AMR: "norbankid", Person: upstream.Person{
				Number: nin.Number{Country: "NO", Value: "10915596784"}, Name: "Test Person", GivenName: "Test", FamilyName: "Person"}}},
		{"authn_method: diglias, attributes: [givenname, sn, personalIdentificationNumber, tier]",
			names + "&auth_authnmethod=diglias&auth_userid=u1&auth_a_personalIdentificationNumber=19900101-2385&auth_a_tier=gold&auth_a_other=x",
			upstream.Identity{Key: "id:eapi-diglias:u1", UserID: "u1", AMR: "diglias", Person: person,
				Attributes: map[string]json.RawMessage{"tier": []byte(`"gold"`)}}},
		// The number was not asked for, and may have been split out of the nickname.
		{"authn_method: diglias", "auth_authnmethod=idfyed&auth_a_nickname=Test&auth_a_personalIdentificationNumber=" + number +
			"&auth_a_email=b@example.com&auth_a_email=a@example.com&auth_a_mobile=%2B46701740605,%2B46701740606&auth_a_c=SE&auth_a_gender=Female",
			upstream.Identity{Key: "id:eapi-diglias:" + number, UserID: number, AMR: "diglias", Person: upstream.Person{
				Nickname: "Test", Email: "a@example.com", Phone: "+46701740605", Gender: "female", Address: upstream.Address{Country: "SE"}}}},
	} {
		l := begin(t, c.method, upstream.Request{Wants: ^upstream.Wants(0)})
		c.want.Evidence.Reference = l.sent.Get("auth_requestid")
		if got, err := l.post(t, l.response(query(c.response))); err != nil || !reflect.DeepEqual(*got, c.want) {
			t.Errorf("%s:\n got %+v, %v\nwant %+v", c.method, got, err, c.want)
		}
	}
}

// A person who writes "SE&auth_a_email=..." as their country can split that value into two parameters
// in the response, and the MAC is still valid.
func TestOnlyAttributesThatWereAskedForCount(t *testing.T) {
	const response = "auth_authnmethod=diglias&auth_a_c=SE&auth_a_email=other@example.com&auth_a_gender=male" +
		"&auth_a_givenname=Other&auth_a_mobile=%2B46701740606&auth_a_sn=Person"
	for wants, want := range map[upstream.Wants]upstream.Person{
		^upstream.Wants(0): {FamilyName: "Person", Address: upstream.Address{Country: "SE"}},
		// No auth_attributes is sent, so the service returns the account's default attributes.
		upstream.WantEmail: {},
	} {
		l := begin(t, "authn_method: diglias, attributes: [c, sn]", upstream.Request{Wants: wants})
		if got, err := l.post(t, l.response(query(response))); err != nil || got.Person != want {
			t.Errorf("asked for %q: got %+v, %v", l.sent.Get("auth_attributes"), got, err)
		}
	}
}

func TestTenDigitsKeepTheirKeyPastTheHundredthBirthday(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2091, 1, 1, 0, 0, 0, 0, time.UTC)))
		l := begin(t, "authn_method: bankid", upstream.Request{})
		if got, err := l.post(t, l.response(query("auth_userid="+number[2:]))); err != nil || got.Key != "nin:SE:"+number {
			t.Errorf("got %+v, %v", got, err)
		}
	})
}

func TestEvidence(t *testing.T) {
	l := begin(t, "", upstream.Request{})
	got, err := l.post(t, l.response(query("RelayState=dHhu&auth_detail_client_ip=192.0.2.1&auth_detail_signature=c2ln&auth_detail_ocsp=b2Nz"+
		"&auth_detail_not_before=2015-03-05T08:54:43Z&auth_detail_not_after=soon&auth_detail_new=x")))
	want := upstream.Evidence{
		Reference: l.sent.Get("auth_requestid"), DeviceIP: "192.0.2.1", Signature: "c2ln", OCSPResponse: "b2Nz",
		NotBefore: time.Date(2015, 3, 5, 8, 54, 43, 0, time.UTC), Details: map[string]string{"not_after": "soon", "new": "x"},
	}
	if err != nil || !reflect.DeepEqual(got.Evidence, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

// Each response has a valid MAC, so that only the guard in question can refuse it.
func TestSignedResponsesThatAreRefused(t *testing.T) {
	l := begin(t, "allow: [bankid, diglias]", upstream.Request{})
	id := l.sent.Get("auth_requestid")
	cases := map[string]url.Values{
		"another request":               {"auth_inresponseto": {"another"}},
		"another method":                {"auth_authnmethod": {"telia"}},
		"the method any":                {"auth_authnmethod": {"any"}},
		"another RelayState":            {"RelayState": {"b3RoZXI="}},
		"two RelayStates":               {"RelayState": {"dHhu", "dHhu"}},
		"no user":                       {"auth_authnmethod": {"diglias"}, "auth_userid": nil},
		"an empty user":                 {"auth_authnmethod": {"diglias"}, "auth_userid": {""}},
		"a long user":                   {"auth_authnmethod": {"diglias"}, "auth_userid": {strings.Repeat("u", 257)}},
		"a NUL in the user":             {"auth_authnmethod": {"diglias"}, "auth_userid": {"u\x00"}},
		"two users":                     {"auth_userid": {number, "197902069272"}},
		"two requests":                  {"auth_inresponseto": {id, "z"}},
		"two methods":                   {"auth_authnmethod": {"bankid", "telia"}},
		"a faulty number":               {"auth_userid": {"199001012386"}},
		"a parameter hidden in a value": {"auth_z": {"a", "x&auth_userid=y"}},
		"a parameter hidden in a name":  {"auth_z&auth_userid": {"y"}},
		"an equals in a name":           {"auth_z=x": {"y"}},
		"a Connect in a reply":          {"auth_rp_a": {"b"}},
	}
	for _, name := range strings.Fields("companyname requestid returnlink cancellink rejectlink responsedetails attributes register timestamp") {
		cases[name] = url.Values{"auth_" + name: {"x"}}
	}
	for name, changes := range cases {
		t.Run(name, func(t *testing.T) {
			_, err := l.post(t, l.response(changes))
			wantReason(t, err, upstream.Unverified)
		})
	}
	if _, err := l.post(t, l.response(nil)); err != nil {
		t.Errorf("the true response: %v", err)
	}
}

func TestAlteredResponsesAreRefused(t *testing.T) {
	l := begin(t, "authn_method: bankid", upstream.Request{})
	for name, alter := range map[string]func(url.Values){
		"another user":       func(p url.Values) { p.Set("auth_userid", "197902069272") },
		"an added attribute": func(p url.Values) { p.Add("auth_a_sn", "Person") },
		"an added value":     func(p url.Values) { p.Add("auth_a_givenname", "Test") },
		"another key":        func(p url.Values) { p.Set("mac", macKey("other").sign(p)) },
		"no MAC":             func(p url.Values) { p.Del("mac") },
		"half a MAC":         func(p url.Values) { p.Set("mac", p.Get("mac")[:16]) },
		"a MAC and more":     func(p url.Values) { p.Set("mac", p.Get("mac")+"x") },
		"two MACs":           func(p url.Values) { p.Add("mac", p.Get("mac")) },
	} {
		t.Run(name, func(t *testing.T) {
			params := l.response(query("auth_a_givenname=Test"))
			alter(params)
			_, err := l.post(t, params)
			wantReason(t, err, upstream.Unverified)
		})
	}
}

func TestResponseMustFitTheLogin(t *testing.T) {
	lock := upstream.Request{Lock: nin.Number{Country: "SE", Value: number}}
	for _, c := range []struct {
		method   string
		req      upstream.Request
		response string
		want     upstream.Reason
	}{
		{"authn_method: bankid-otherunit", upstream.Request{}, "", upstream.Unverified},
		{"", upstream.Request{MinLevel: upstream.Level3}, "auth_authnmethod=telia", upstream.LevelTooLow},
		{"", lock, "auth_userid=197902069272", upstream.WrongPerson},
		{"", lock, "auth_authnmethod=diglias", upstream.WrongPerson},
	} {
		l := begin(t, c.method, c.req)
		_, err := l.post(t, l.response(query(c.response)))
		wantReason(t, err, c.want)
	}
	l := begin(t, "", lock)
	if _, err := l.post(t, l.response(query("auth_userid=900101-2385"))); err != nil {
		t.Errorf("the person asked for: %v", err)
	}
}

func TestReturnsWithoutAnIdentity(t *testing.T) {
	l := begin(t, "", upstream.Request{})
	ours := "inresponseto=" + l.sent.Get("auth_requestid")
	finish := func(state upstream.State, ret upstream.Return, want upstream.Reason) {
		t.Helper()
		_, err := l.Finish(t.Context(), state, ret)
		wantReason(t, err, want)
	}
	for code, want := range map[string]upstream.Reason{
		"100": upstream.Unknown, "101": upstream.Unknown, "102": upstream.Unavailable, "200": upstream.Rejected,
		"209": upstream.Rejected, "210": upstream.Unknown, "2001": upstream.Unknown, "604": upstream.LevelTooLow,
		"": upstream.Unknown, number: upstream.Unknown,
	} {
		finish(l.state, upstream.Return{Segment: "reject", Params: query(ours + "&error_message=" + number + "&error_code=" + code)}, want)
	}
	finish(l.state, upstream.Return{Segment: "cancel", Params: query(ours)}, upstream.Cancelled)
	for _, ret := range []upstream.Return{
		{Segment: "cancel"},
		{Segment: "reject", Params: query("inresponseto=another&error_code=200")},
		{Segment: "other", Params: query(ours)},
		{Segment: "return", Params: l.response(nil)},
		{Segment: "cancel", Post: true, Params: l.response(nil)},
	} {
		finish(l.state, ret, upstream.Unverified)
	}
	finish(upstream.State("{}"), upstream.Return{Segment: "cancel", Params: query("inresponseto=")}, upstream.Unverified)
}

// FuzzResponse signs arbitrary parameters. If the response is accepted,
// no other set of parameters may have the same signed text.
func FuzzResponse(f *testing.F) {
	f.Add("auth_a_givenname=Test&auth_detail_not_after=2030-01-01T00:00:00%2B01:00")
	f.Add("auth_authnmethod=diglias&auth_a_email=a&auth_a_email=b&auth_z=x%26auth_userid%3Dy")
	f.Add("auth_authnmethod=norbankid&auth_a_name=,")
	l := begin(f, "", upstream.Request{})
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := l.post(t, query(text)); err == nil {
			t.Fatal("accepted without a MAC")
		}
		params := l.response(query(text))
		identity, err := l.post(t, params)
		if err != nil {
			return
		}
		for name, values := range params {
			pair := name + "=" + joinValues(values)
			if read, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, "auth_") && (read != name || strings.Contains(pair, paramBoundary)) {
				t.Fatalf("accepted the ambiguous %q", pair)
			}
		}
		if _, err := json.Marshal(identity); err != nil || identity.Key == "" {
			t.Fatalf("accepted %+v, %v", identity, err)
		}
	})
}

func BenchmarkLogin(b *testing.B) {
	l := begin(b, "authn_method: bankid", upstream.Request{})
	params := l.response(query("auth_a_givenname=TEST&auth_a_surname=PERSON"))
	for b.Loop() {
		_, _, _ = l.Begin(b.Context(), upstream.Request{Reference: "txn", ReturnURL: "https://id.example/callback/1"})
		if _, err := l.post(b, params); err != nil {
			b.Fatal(err)
		}
	}
}
