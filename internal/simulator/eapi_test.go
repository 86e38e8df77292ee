package simulator_test

import (
	"crypto/hmac"
	"crypto/md5"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

func (w *fixture) mac(v url.Values) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(v)) {
		if strings.HasPrefix(name, "auth_") {
			pairs = append(pairs, name+"="+strings.Join(slices.Sorted(slices.Values(v[name])), ","))
		}
	}
	h := hmac.New(md5.New, []byte(w.Credentials.EAPIKey))
	h.Write([]byte(strings.Join(pairs, "&")))
	return fmt.Sprintf("%X", h.Sum(nil))
}

func (w *fixture) authnRequest(extra string) url.Values {
	v := url.Values{
		"auth_companyname": {"acme"}, "auth_requestid": {"a45b2ee710cfa743"},
		"auth_returnlink": {"http://127.0.0.1/return"}, "auth_cancellink": {"http://127.0.0.1/cancel?a=b"},
		"auth_rejectlink": {"http://127.0.0.1/reject"},
	}
	maps.Copy(v, assert.Must(url.ParseQuery(extra)))
	v.Set("mac", w.mac(v))
	return v
}

func hiddenFields(page response) url.Values {
	v := url.Values{}
	for _, m := range regexp.MustCompile(`type="hidden" name="(.*?)" value="(.*?)"`).FindAllStringSubmatch(page.body, -1) {
		v.Add(html.UnescapeString(m[1]), html.UnescapeString(m[2]))
	}
	return v
}

func (w *fixture) answerEAPI(request, choice string) response {
	form := hiddenFields(w.get(w.EAPIURL + "?" + w.authnRequest(request).Encode()))
	maps.Copy(form, assert.Must(url.ParseQuery(choice)))
	return w.post(w.URL+"/main-eapi/answer", form)
}

func TestEAPIResponses(t *testing.T) {
	w := newFixture(t)
	connect := "auth_rp_acme_card=7&auth_timestamp=" + w.now().UTC().Format(time.RFC3339)
	for _, c := range []struct{ request, choice, want string }{
		{"auth_authnmethod=bankid&RelayState=YWJj", "person=accents", "auth_userid=197902069272&auth_a_surname=PERSON TVÅ ÅÄÖ&RelayState=YWJj"},
		{"auth_authnmethod=bankid", "method=telia&number_form=10-hyphen", "auth_authnmethod=bankid&auth_userid=900101-2385"},
		{"auth_authnmethod=bankid-otherunit&auth_userid=197912129280", "", "auth_userid=197912129280"},
		{"auth_authnmethod=bankid-otherunit&auth_userid=197912129280", "person=default", "auth_userid=199001012385"},
		{"", "method=telia", "auth_authnmethod=telia&auth_userid=9001012385&auth_a_surname=Person Ett"},
		{"auth_authnmethod=norbankid", "", "auth_a_name=Person Norsk, Test&auth_a_personalIdentificationNumber=10915596784"},
		{"auth_authnmethod=diglias", "", "auth_a_sn=Person Ett&auth_a_email=ett@example.se&auth_a_email=ett@example.com&auth_a_personalIdentificationNumber=19900101-2385"},
		{"auth_authnmethod=diglias&auth_attributes=gender,c", "person=norwegian", "auth_a_gender=male&auth_a_c=NO"},
		{"auth_authnmethod=diglias&auth_attributes=gender", "person=no-number", "auth_a_gender="},
		{"auth_authnmethod=diglias&" + connect, "", "auth_a_acme_card=7"},
		{"auth_authnmethod=diglias&auth_attributes=c&" + connect, "", "auth_a_c=SE&auth_a_acme_card=&auth_a_sn="},
		{"auth_authnmethod=bankid&auth_responsedetails=device", "", "auth_detail_client_ip=127.0.0.1&auth_detail_ocsp="},
	} {
		got := hiddenFields(w.answerEAPI(c.request, c.choice))
		equal(t, "mac", got.Get("mac"), w.mac(got))
		equal(t, "request id", got.Get("auth_inresponseto"), "a45b2ee710cfa743")
		for name, want := range assert.Must(url.ParseQuery(c.want)) {
			equal(t, c.request+": "+name, strings.Join(got[name], "|"), strings.Join(want, "|"))
		}
	}
	equal(t, "a Swede with norbankid", w.answerEAPI("auth_authnmethod=norbankid", "person=default").status, http.StatusBadRequest)
	contains(t, w.post(w.EAPIURL, w.authnRequest("")).body, `id="method"`)
}

func TestEAPIFailures(t *testing.T) {
	w := newFixture(t)
	equal(t, "cancel", w.answerEAPI("", "do=cancel").location().String(), "http://127.0.0.1/cancel?a=b&inresponseto=a45b2ee710cfa743")
	contains(t, w.answerEAPI("", "do=fail&error_code=604").location().String(), "/reject?error_code=604&error_message=", "&inresponseto=a45b")
	assert.Check(t, w.Control.FailNext(t.Context(), control.EAPI, "102"))
	equal(t, "planned", w.post(w.EAPIURL, w.authnRequest("")).location().Query().Get("error_code"), "102")
	equal(t, "the one after", w.post(w.EAPIURL, w.authnRequest("")).status, http.StatusOK)
}

func TestEAPIFollowsNoUnauthenticatedLink(t *testing.T) {
	w := newFixture(t)
	lower, altered := w.authnRequest(""), w.authnRequest("")
	lower.Set("mac", strings.ToLower(lower.Get("mac")))
	altered.Set("auth_authnmethod", "telia")
	for _, v := range []url.Values{
		lower, altered, w.authnRequest("auth_companyname=other"), w.authnRequest("auth_cancellink="),
		w.authnRequest("auth_returnlink=/relative"), w.authnRequest("auth_userid=1&auth_userid=2"),
	} {
		equal(t, v.Encode(), w.post(w.EAPIURL, v).status, http.StatusBadRequest)
	}
}

func TestEAPIRejectsBadParameters(t *testing.T) {
	w := newFixture(t)
	for request, reason := range map[string]string{
		"auth_requestid=short":                                     "shorter",
		"auth_authnmethod=idfyed":                                  "unknown",
		"auth_authnmethod=bankid&auth_userid=199001012385":         "goes only with",
		"auth_authnmethod=bankid-otherunit&auth_userid=9001012385": "12 digits",
		"auth_authnmethod=norbankid&auth_userid=199001012385":      "11 digits",
		"auth_authnmethod=bankid&auth_register=true":               "only with diglias",
		"auth_responsedetails=device, pki":                         "unknown class",
		"auth_attributes=shoesize":                                 "contract",
		"auth_register=yes":                                        "true or false",
		"auth_rp_acme_card=7":                                      "auth_timestamp",
		"auth_rp_acme_card=7&auth_timestamp=2015-03-05T08:54:43Z":  "five minutes",
		"auth_rp_email=a":                                          "ambassador",
		"auth_timestamp=2015-03-05T08:54:43.1Z":                    "must look like",
		"auth_inresponseto=x":                                      "no request parameter",
		"RelayState=not base64":                                    "Base64",
	} {
		query := w.post(w.EAPIURL, w.authnRequest(request)).location().Query()
		equal(t, request, query.Get("error_code"), "101")
		contains(t, query.Get("error_message"), reason)
	}
}
