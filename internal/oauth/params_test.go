package oauth

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"strings"
	"testing"
)

func TestParseParams(t *testing.T) {
	long := strings.Repeat("x", maxValue)
	for _, c := range []struct {
		encoded string
		want    Params
		fault   string
	}{
		{"", nil, ""},
		{"a=1+2%2B&&b=%C3%A5;c=d&e=&f", Params{"a": "1 2+", "b": "å;c=d"}, ""},
		{"state=&state=1", Params{"state": "1"}, ""},
		{"resource=a&resource=&resource=b", Params{"resource": "a b"}, ""},
		{"resource=a&resource=%00&resource=b", Params{"resource": "#"}, ""},
		{"resource=a&resource=" + long, Params{"resource": "#"}, ""},
		{"state=" + long, Params{"state": long}, ""},
		{"request=x" + long, Params{"request": "x" + long}, ""},
		{"a=1&state=x" + long, Params{"a": "1"}, "state is too long"},
		{"request=" + strings.Repeat("x", MaxSigning+1), nil, "request is too long"},
		{"token=" + strings.Repeat("x", MaxJWT+1), nil, "token is too long"},
		{"state=1&a=1&state=1&state=1", Params{"a": "1"}, "state is given more than once"},
		{"state=1&STATE=2", nil, "STATE is given more than once"},
		{"state=1&%C5%BFtate=2", nil, "a parameter is given more than once"},
		{"state=%00&state=1", nil, "state holds a NUL byte or broken UTF-8"},
		{"state=%ff&a=1", Params{"a": "1"}, "state holds a NUL byte or broken UTF-8"},
		{"state=%zz&a=1", Params{"a": "1"}, "state has broken percent-encoding"},
		{"199001012385=%00", nil, "a parameter holds a NUL byte or broken UTF-8"},
		{"<b>=%00", nil, "a parameter holds a NUL byte or broken UTF-8"},
	} {
		got, fault := ParseParams(c.encoded)
		if !maps.Equal(got, c.want) || (fault == nil) != (c.fault == "") || fault != nil && *fault != (Error{InvalidRequest, c.fault, 400, ""}) {
			t.Errorf("%.40s: got %.40v, %v", c.encoded, got, fault)
		}
	}
}

func TestTheNumberOfParametersIsLimited(t *testing.T) {
	var b ParamsBuilder
	for i := range maxParams + 1 {
		if _, fault := b.Result(); fault != nil {
			t.Fatalf("after %d: %v", i, fault)
		}
		b.Add(fmt.Sprint(i), "x")
	}
	if params, fault := b.Result(); len(params) != maxParams || fault == nil {
		t.Errorf("got %d and %v", len(params), fault)
	}
}

// descriptionText is what RFC 6749 allows in error_description.
var descriptionText = regexp.MustCompile(`^[\x20\x21\x23-\x5b\x5d-\x7e]+$`)

func FuzzParseParams(f *testing.F) {
	for _, seed := range []string{"a=1&b=%C3%A5+c", "a=1&A=2", "a=%", "=x&&=", "a=%00;b", "\xff=\xc5\xbf&K=1&%E2%84%AA=2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, encoded string) {
		params, fault := ParseParams(encoded)
		standard, err := url.ParseQuery(encoded)
		for name, value := range params {
			if value == "" || !IsText(name) || !IsText(value) || len(value) > limitOf(name) {
				t.Errorf("let through %q=%q", name, value)
			}
			if fault == nil && err == nil && name != Resource && strings.Join(standard[name], "") != value {
				t.Errorf("%q is %q, but net/url reads %q", name, value, standard[name])
			}
			for other := range params {
				if other != name && name != Resource && other != Resource && strings.EqualFold(other, name) {
					t.Errorf("let through both %q and %q", name, other)
				}
			}
		}
		if fault != nil && !descriptionText.MatchString(fault.Description) {
			t.Errorf("the description is %q", fault.Description)
		}
		values := url.Values{}
		for name, value := range params {
			values.Set(name, value)
		}
		if again, fault := ParseParams(values.Encode()); fault != nil || !maps.Equal(again, params) {
			t.Errorf("%q became %q, %v", params, again, fault)
		}
	})
}

func TestDecodeJSON(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	for text, want := range map[string]string{
		nested(32):                             "<nil>",
		`["\"` + nested(40) + `"]`:             "<nil>",
		"[" + strings.Repeat("[],", 40) + "1]": "<nil>",
		nested(33):                             "is nested more than 32 deep",
		`["\\",` + nested(32) + `]`:            "is nested more than 32 deep",
		`{"199001012385": 1}`:                  "is not JSON of the expected shape",
		`[] []`:                                "is not JSON of the expected shape",
	} {
		if got := fmt.Sprint(DecodeJSON([]byte(text), new([]any))); got != want {
			t.Errorf("%s: got %s", text, got)
		}
	}
}

func TestErrorf(t *testing.T) {
	for code, status := range map[Code]int{InvalidGrant: 400, InvalidClient: 401, InvalidToken: 401, ServerError: 500, TemporarilyUnavailable: 503} {
		err := Errorf(code, "%s", "\"å\"\r\n\\\xff\x7f ~")
		if other := err.WithStatus(429); *err != (Error{code, "'?'????? ~", status, ""}) || other.Status != 429 {
			t.Errorf("got %+v and %+v", *err, *other)
		}
	}
}
