package signicat

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

const (
	pid  = "9578-6000-4-000001"
	uuid = "00000000-0000-4000-8000-00000000000a"
	hetu = "070770-905D"
)

// encrypting encrypts an answer to the key of the last create, if that had one.
func (s *fakeServer) encrypting(cipher jose.ContentEncryption, plain http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var sent createRequest
		if s.sent(&sent); sent.EncryptionKey == nil {
			plain(w, r)
			return
		}
		if !sent.EncryptionKey.IsPublic() {
			s.t.Error("the private key was sent")
		}
		recorded := httptest.NewRecorder()
		plain(recorded, r)
		encrypter := assert.Must(jose.NewEncrypter(cipher, jose.Recipient{Algorithm: jose.RSA_OAEP, Key: sent.EncryptionKey.Key}, nil))
		text := assert.Must(assert.Must(encrypter.Encrypt(recorded.Body.Bytes())).CompactSerialize())
		answer(recorded.Code, text, "Content-Type", "application/jose")(w, r)
	}
}

// logIn goes through a redirect login whose result has members. method is what follows the provider in the settings.
func (s *fakeServer) logIn(provider, method, members string) (*upstream.Identity, error) {
	s.on("get", s.encrypting(jose.A256GCM, succeeded("redirect", fmt.Sprintf(`"provider":%q%s`, provider, members))))
	req := browserRequest()
	req.Wants = ^upstream.Wants(0)
	return s.start("flow: redirect, provider: "+provider+method, req).end(s.t)
}

func TestTheLevelMustBeProved(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	for _, c := range []struct {
		provider, method, loa, asked string
		// want is -1 for a login that is refused.
		want upstream.Level
	}{
		{"nbid", "acr: " + eidas + "high", "substantial", "high", -1},
		{"nbid", "acr: " + eidas + "high", "high", "high", 4},
		{"nbid", "acr: " + eidas + "NotNotified/high", "substantial", "high", -1},
		{"nbid", "acr: http://id.swedenconnect.se/loa/1.0/uncertified-eidas-sub", "low", "substantial", -1},
		{"nbid", "level: high, acr: " + eidas + "low", "substantial", "high", -1},
		{"nbid", "level: high", "HIGH", "high", 4},
		{"nbid", "level: substantial", "substancial", "substantial", 3}, //nolint:misspell // As in the API description.
		{"mitid", "level: substantial", "high", "substantial", 4},
		{"mitid", "level: substantial", "low", "substantial", -1},
		{"mitid", "level: low", "", "low", -1},
		{"mitid", "level: low", "highest", "low", -1},
		{"mitid", "acr: own", "", "", 0},
		{"idin", "level: low", "", "low", -1},
		{"sbid", "acr: " + eidas + "substantial", "", "", 3},
		{"sbid", "level: substantial", "other", "", -1},
		{"sbid", "acr: own", "other", "", 3},
		{"sbid", "acr: own", "high", "", 3},
		{"sbid", "acr: own", "low", "", -1},
		{"ftn", "level: substantial", "", "", 3},
	} {
		t.Run(c.provider+" "+c.method+" "+c.loa, func(t *testing.T) {
			got, err := s.logIn(c.provider, ", "+c.method, fmt.Sprintf(`,"loa":%q`, c.loa))
			var sent createRequest
			if s.sent(&sent); sent.RequestedLoA != c.asked {
				t.Errorf("asked for %q", sent.RequestedLoA)
			}
			if c.want < 0 {
				wantReason(t, err, upstream.LevelTooLow)
			} else if err != nil || got.Level != c.want {
				t.Errorf("got %+v, %v", got, err)
			}
		})
	}
}

// A change to any key here gives people new accounts at every client.
func TestKeysNeverChange(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	finn := `"nin":{"value":"` + hetu + `","issuingCountry":"FI"}`
	for _, c := range []struct{ provider, method, subject, key, userID string }{
		{"nbid", "", `"idpId":"` + pid + `"`, "id:signicat-nbid:u-1", "u-1"},
		{"nbid", ", level: low, attributes: [idpId]", `"idpId":"` + pid + `"`, "id:signicat-nbid:u-1", "u-1"},
		{"mitid", "", `"idpId":"` + uuid + `","nin":{"value":"2512489996","issuingCountry":"DK"}`, "id:signicat-mitid:u-1", "u-1"},
		{"mitid", "", `"nin":{"value":"1","issuingCountry":"DK"}`, "id:signicat-mitid:u-1", "u-1"},
		{"ftn", "", finn, "id:signicat-ftn:u-1", "u-1"},

		{"nbid", ", sub_from: eid", `"idpId":"` + pid + `"`, "id:eapi-norbankid:" + pid, pid},
		{"nbid", ", sub_from: eid", `"idpId":"` + uuid + `","nbidAlternativeSubject":"` + pid + `"`, "id:eapi-norbankid:" + pid, pid},
		{"mitid", ", sub_from: eid", `"idpId":"` + strings.ToUpper(uuid) + `","mitidUuid":"` + uuid + `"`, "id:mitid:" + uuid, uuid},
		{"ftn", ", sub_from: eid", finn + `,"idpId":"transient"`, "nin:FI:" + hetu, hetu},
		{"ftn", ", sub_from: eid", `"idpId":"070770-905d"`, "nin:FI:" + hetu, hetu},
	} {
		got, err := s.logIn(c.provider, c.method, `,"loa":"substantial","subject":{"id":"u-1",`+c.subject+`}`)
		if err != nil || string(got.Key) != c.key || got.UserID != c.userID {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

func TestTheOwnIDHasNoStandIn(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	for _, c := range []struct{ provider, subject string }{
		{"nbid", `"nbidSubjectUuid":"` + uuid + `"`},
		{"nbid", `"idpId":"` + uuid + `"`},
		{"nbid", `"idpId":"` + pid + `","nbidAlternativeSubject":"9578-6000-4-000002"`},
		{"mitid", `"idpId":"2512489996"`},
		{"mitid", `"idpId":"00000000-0000-0000-0000-000000000000"`},
		{"ftn", `"idpId":"` + hetu + `","nin":{"value":"070770-905X"}`},
		{"ftn", `"idpId":"` + hetu + `","nin":{"value":"070770Y905D"}`},
	} {
		_, err := s.logIn(c.provider, ", sub_from: eid", `,"subject":{"id":"u-1",`+c.subject+`}`)
		wantReason(t, err, upstream.Unverified)
	}
}

func TestALoginKeepsTheSettingsThatItBeganWith(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	l := s.start("provider: nbid", browserRequest())
	l.Method = s.method("provider: nbid, sub_from: eid")
	s.on("get", succeeded("redirect", `"provider":"nbid","subject":{"id":"u-1","idpId":"`+pid+`"}`))
	if got, err := l.end(t); err != nil || got.Key != "id:signicat-nbid:u-1" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestNordicNumbers(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		provider, number string
		want             nin.Number
	}{
		{"mitid", `{"value":"251248-9996","issuingCountry":"DK"}`, nin.Number{Country: "DK", Value: "2512489996"}},
		{"mitid", `{"value":"2512489996"}`, nin.Number{Country: "DK", Value: "2512489996"}},
		{"mitid", "null", nin.Number{}},
		{"ftn", `{"value":"070770-905X","issuingCountry":"FI"}`, nin.Number{}},
		{"nbid", `{"value":"10915596785","issuingCountry":"NO"}`, nin.Number{}},
	} {
		s := newFakeServer(t)
		got, err := s.logIn(c.provider, "", `,"subject":{"id":"u-1","nin":`+c.number+`}`)
		log, dropped := s.log.String(), c.want.Value == "" && c.number != "null"
		if err != nil || got.Person.Number != c.want || strings.Contains(log, "left out") != dropped || strings.Contains(log, "070770") || strings.Contains(log, "109155") {
			t.Errorf("%s: got %+v, %v, and the log %q", c.number, got, err, log)
		}
	}
}

func TestIDPIDIsAnAttribute(t *testing.T) {
	t.Parallel()
	got, err := newFakeServer(t).logIn("nbid", ", attributes: [idpId]", `,"subject":{"id":"u-1","idpId":"`+pid+`"}`)
	if err != nil || string(assert.Must(json.Marshal(got.Attributes))) != `{"idpId":"`+pid+`"}` {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestEncryptedReplies(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	s.on("create", s.encrypting(jose.A128CBC_HS256, answer(200, created)))
	l, success := s.start("provider: ftn", browserRequest()), succeeded("redirect", `"provider":"ftn"`)
	// Another replica has a key of its own.
	l.Method = s.method("provider: ftn")
	for _, cipher := range []jose.ContentEncryption{jose.A128CBC_HS256, jose.A256CBC_HS512, jose.A128GCM, jose.A256GCM} {
		s.on("get", s.encrypting(cipher, success))
		if got, err := l.end(t); err != nil || got.AMR != "ftn" {
			t.Errorf("%s: got %+v, %v", cipher, got, err)
		}
	}
	for _, c := range []struct {
		get  http.HandlerFunc
		want upstream.Reason
	}{
		{success, upstream.Unverified},
		{answer(404, `{"code":"not_found"}`), upstream.Timeout},
		{s.encrypting(jose.A256GCM, answer(404, `{"code":"not_found"}`)), upstream.Timeout},
	} {
		s.on("get", c.get)
		_, err := l.end(t)
		wantReason(t, err, c.want)
	}

	assert.Must(s.try(l.Method, browserRequest()))
	s.on("get", s.encrypting(jose.A256GCM, success))
	if _, err := l.end(t); err == nil || !strings.Contains(err.Error(), "cannot be decrypted") {
		t.Errorf("to another key: %v", err)
	}
}
