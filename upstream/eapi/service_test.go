package eapi

import (
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

const (
	testKey = "test-key"
	account = "url: https://eapi.example/begin, company: acme, mac_key: " + testKey
	number  = "199001012385"
)

// load reads an upstream and a method, each written as the inside of { }.
func load(t testing.TB, account, method string) (upstream.Service, upstream.Method, error) {
	t.Helper()
	root, err := settings.Parse("op.yaml", "u: {"+account+"}\nm: {"+method+"}", nil)
	if err != nil {
		t.Fatal(err)
	}
	service := Open(root.Section("u"), upstream.Env{Log: slog.New(slog.DiscardHandler)})
	m := service.Method(root.Section("m"))
	return service, m, root.Err()
}

// A login is a login that has begun, with the parameters of its request.
type login struct {
	upstream.Redirector
	state upstream.State
	sent  url.Values
}

func tryBegin(t testing.TB, method string, req upstream.Request) (login, error) {
	t.Helper()
	_, m, err := load(t, account, method)
	if err != nil {
		t.Fatal(err)
	}
	req.Reference, req.ReturnURL = "txn", "https://id.example/callback/1"+req.ReturnURL
	redirect, state, err := m.Redirector.Begin(t.Context(), req)
	sent, _ := url.ParseQuery(strings.TrimPrefix(redirect.URL, "https://eapi.example/begin?"))
	return login{m.Redirector, state, sent}, err
}

func begin(t testing.TB, method string, req upstream.Request) login {
	t.Helper()
	l, err := tryBegin(t, method, req)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// response returns a signed BankID response. changes replace its parameters, and a nil value removes one.
func (l login) response(changes url.Values) url.Values {
	params := url.Values{"auth_userid": {number}, "auth_authnmethod": {"bankid"}, "auth_inresponseto": l.sent["auth_requestid"]}
	maps.Copy(params, changes)
	maps.DeleteFunc(params, func(_ string, values []string) bool { return values == nil })
	params.Set("mac", macKey(testKey).sign(params))
	return params
}

func (l login) post(t testing.TB, params url.Values) (*upstream.Identity, error) {
	return l.Finish(t.Context(), l.state, upstream.Return{Segment: "return", Post: true, Params: params})
}

func wantReason(t *testing.T, err error, want upstream.Reason) {
	t.Helper()
	if got, ok := upstream.ReasonOf(err); !ok || got != want {
		t.Errorf("got %v, want %s", err, want)
	} else if strings.Contains(err.Error(), number[2:]) {
		t.Errorf("the error holds the number: %v", err)
	}
}

func TestSettingsFaults(t *testing.T) {
	for _, c := range []struct{ account, method, want string }{
		{"", "", "u.mac_key: missing"},
		{"company: a&auth_b", "", "u.company: must hold no"},
		{account + ", request_method: put", "", "u.request_method"},
		{account, "authn_method: bankdi", `did you mean "bankid"`},
		{account, "authn_method: bankid, registr: true", `did you mean "register"`},
		{account, "authn_method: bankid, connect: {a: b}", "only with authn_method: diglias"},
		{account, "authn_method: bankid, allow: [telia]", "only with authn_method: any"},
		{account, "allow: []", "m.allow: is empty"},
		{account, "authn_method: diglias, attributes: ['a,b']", "not an attribute name"},
		{account, "authn_method: diglias, connect: {a: x&auth_userid=y}", "m.connect: a: the value"},
	} {
		if _, _, err := load(t, c.account, c.method); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s / %s: got %v, want %q", c.account, c.method, err, c.want)
		}
	}
}

func TestLevels(t *testing.T) {
	for method, want := range map[string][]upstream.Level{
		"authn_method: BankID":              {upstream.Level3},
		"authn_method: telia":               {upstream.NoLevel},
		"authn_method: any":                 {upstream.NoLevel, upstream.Level3},
		"allow: [bankid, bankid-otherunit]": {upstream.Level3},
	} {
		if _, m, err := load(t, account, method); err != nil || !slices.Equal(m.Levels, want) {
			t.Errorf("%s: got %v, %v", method, m.Levels, err)
		}
	}
}

func TestCheck(t *testing.T) {
	for status, failed := range map[int]bool{200: false, 400: false, 404: true, 502: true} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
		service, _, _ := load(t, "company: a, mac_key: b, url: "+server.URL, "")
		if found := service.Check(t.Context()); found[0].Failed != failed {
			t.Errorf("HTTP %d: %+v", status, found)
		}
		server.Close()
	}
}
