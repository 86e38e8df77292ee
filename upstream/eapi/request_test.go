package eapi

import (
	"fmt"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func TestMAC(t *testing.T) {
	for _, c := range []struct{ origin, key, query, want string }{
		{
			"idfyed/sample-node-app at 8df121a, with the sample key that it publishes", "LW4eUhQkJfwJGgQU8JCT/g==",
			"auth_companyname=playground&auth_requestid=xxxxxxxxxxxxxxxx&auth_returnlink=https://localhost:3000/authenticate/success" +
				"&auth_cancellink=https://localhost:3000/authenticate/cancel&auth_rejectlink=https://localhost:3000/authenticate/reject",
			"2AE3ACA4F918DD2ED0A562CA74031B5C",
		},
		{
			"the specification's repeated parameter, computed with Python's hmac", "example-key-not-a-vendor-key",
			"auth_a_sn=Doe&auth_a_email=john.doe@gmail.com&auth_a_givenname=John&auth_a_email=john.doe@acme.org&RelayState=YWJj",
			"53AA06977E78F367E8367882B2B94C1A",
		},
	} {
		params, _ := url.ParseQuery(c.query)
		if got := macKey(c.key).sign(params); got != c.want {
			t.Errorf("%s: got %s", c.origin, got)
		}
	}
}

func TestRequest(t *testing.T) {
	l := begin(t, "authn_method: bankid", upstream.Request{Wants: upstream.WantEvidence, Connect: map[string]string{"a": "b"}})
	id := l.sent.Get("auth_requestid")
	want := url.Values{
		"auth_companyname": {"acme"}, "auth_requestid": {id}, "auth_authnmethod": {"bankid"},
		"auth_returnlink":      {"https://id.example/callback/1/return"},
		"auth_cancellink":      {"https://id.example/callback/1/cancel"},
		"auth_rejectlink":      {"https://id.example/callback/1/reject"},
		"auth_responsedetails": {"validity,device,pki"}, "RelayState": {"dHhu"},
	}
	want.Set("mac", macKey(testKey).sign(want))
	if !reflect.DeepEqual(l.sent, want) {
		t.Errorf("sent %v", l.sent)
	}
	other := begin(t, "", upstream.Request{}).sent
	if len(id) < 16 || other.Get("auth_requestid") == id || other.Has("auth_authnmethod") || other.Has("auth_responsedetails") {
		t.Errorf("then sent %v", other)
	}
}

func TestRequestByPost(t *testing.T) {
	_, m, _ := load(t, account+", request_method: POST", "")
	redirect, _, err := m.Redirector.Begin(t.Context(), upstream.Request{})
	if err != nil || redirect.URL != "https://eapi.example/begin" || !macKey(testKey).verify(redirect.Form) {
		t.Errorf("got %v, %v", redirect, err)
	}
}

func TestOnlyAValidNumberIsSentAsUserID(t *testing.T) {
	lock := nin.Number{Country: "SE", Value: "197902069272"}
	for _, c := range []struct {
		authn string
		req   upstream.Request
		want  string
	}{
		{"bankid-otherunit", upstream.Request{Hint: "900101-2385"}, number},
		{"bankid-otherunit", upstream.Request{Hint: number, Lock: lock}, lock.Value},
		{"bankid-otherunit", upstream.Request{Hint: "199001012386"}, ""},
		{"bankid-otherunit", upstream.Request{Hint: "x&auth_inresponseto=y&auth_userid=" + number}, ""},
		{"norbankid", upstream.Request{Hint: "109155 96784"}, "10915596784"},
		{"norbankid", upstream.Request{Lock: lock}, ""},
		{"bankid", upstream.Request{Hint: number, Lock: lock}, ""},
		{"any", upstream.Request{Hint: number}, ""},
	} {
		if got := begin(t, "authn_method: "+c.authn, c.req).sent.Get("auth_userid"); got != c.want {
			t.Errorf("%s %+v: sent %q", c.authn, c.req, got)
		}
	}
}

func TestOnlyNeededAttributesAreAsked(t *testing.T) {
	const method = "authn_method: diglias, attributes: [sn, nickname, c, email, personalIdentificationNumber, acme_tier]"
	for _, c := range []struct {
		req  upstream.Request
		want string
	}{
		{upstream.Request{}, ""},
		{upstream.Request{Wants: upstream.WantName | upstream.WantAddress}, "sn,nickname,c"},
		{upstream.Request{Wants: upstream.WantEmail | upstream.WantAttributes}, "email,acme_tier"},
		{upstream.Request{Wants: upstream.WantName | upstream.WantAddress | upstream.WantNumber}, "sn," + numberAttribute},
		{upstream.Request{Lock: nin.Number{Country: "SE", Value: number}}, numberAttribute},
		{upstream.Request{Wants: upstream.WantBirthdate}, numberAttribute},
		{upstream.Request{Wants: upstream.WantBirthdate | upstream.WantName}, "sn,nickname"},
	} {
		if got := begin(t, method, c.req).sent.Get("auth_attributes"); got != c.want {
			t.Errorf("%+v: asked for %q", c.req, got)
		}
	}
}

func TestConnect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sent := begin(t, "authn_method: diglias, register: true, attributes: [email], connect: {tier: gold}",
			upstream.Request{Wants: upstream.WantEmail, Connect: map[string]string{"tier": "lead", "card": "A&B 1"}}).sent
		for name, want := range map[string]string{
			"auth_rp_tier": "gold", "auth_rp_card": "A&B 1", "auth_attributes": "email,card,tier",
			"auth_timestamp": "2000-01-01T00:00:00Z", "auth_register": "true",
		} {
			if sent.Get(name) != want {
				t.Errorf("%s = %q, want %q", name, sent.Get(name), want)
			}
		}
	})
}

func TestRequestsThatAreNotSigned(t *testing.T) {
	many := map[string]string{}
	for i := range maxConnectValues + 1 {
		many[fmt.Sprint("a", i)] = "b"
	}
	for name, req := range map[string]upstream.Request{
		"a parameter hidden in a value": {Connect: map[string]string{"a": "x&auth_userid=" + number}},
		"a parameter hidden in a name":  {Connect: map[string]string{"a=x&auth_userid": number}},
		"a control character":           {Connect: map[string]string{"a": "x\n"}},
		"broken UTF-8":                  {Connect: map[string]string{"a": "\xff"}},
		"an empty value":                {Connect: map[string]string{"a": ""}},
		"a long value":                  {Connect: map[string]string{"a": strings.Repeat("x", 257)}},
		"too many values":               {Connect: many},
		"a parameter hidden in a link":  {ReturnURL: "&auth_userid=" + number},
		"a lock with no number":         {Lock: nin.Number{Country: "SE", Value: number}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := tryBegin(t, "authn_method: diglias", req)
			wantReason(t, err, upstream.Unknown)
		})
	}
}
