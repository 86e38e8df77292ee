package simulator_test

import (
	"crypto/sha1"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const (
	personal     = "/authentication/1.0/"
	organisation = "/organisation/authentication/1.0/"
	byQR         = `{"userInfoType":"INFERRED","userInfo":"N/A"}`
	byEmail      = `{"userInfoType":"EMAIL","userInfo":"ett@example.se"}`
)

func b64(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

func with(object, members string) string {
	return strings.TrimSuffix(object, "}") + "," + members + "}"
}

func attributesToReturn(names ...string) string {
	return `"attributesToReturn":[{"attribute":"` + strings.Join(names, `"},{"attribute":"`) + `"}]`
}

func bySSN(number string) string {
	return `{"userInfoType":"SSN","userInfo":"` + b64(`{"country":"SE","ssn":"`+number+`"}`) + `"}`
}

func (w *fixture) freja(path, body string) response {
	return w.send(http.MethodPost, w.FrejaURL+path, "application/json", body)
}

func (w *fixture) initiate(service, request string) response {
	path := map[string]string{personal: "initAuthentication", organisation: "init"}[service]
	return w.freja(service+path, "initAuthRequest="+b64(request))
}

func (w *fixture) result(service, ref string) response {
	return w.freja(service+"getOneResult", "getOneAuthResultRequest="+b64(`{"authRef":"`+ref+`"}`))
}

// verify checks details with a JOSE library, and returns its payload.
func (w *fixture) verify(r response) (response, error) {
	block, _ := pem.Decode(assert.Must(os.ReadFile(w.FrejaFiles.SigningCert)))
	jws, err := jose.ParseSignedCompact(r.field("details"), []jose.SignatureAlgorithm{jose.RS256})
	if err != nil {
		return response{}, err
	}
	thumbprint := sha1.Sum(block.Bytes)
	if x5t := jws.Signatures[0].Protected.ExtraHeaders["x5t"]; x5t != base64.RawURLEncoding.EncodeToString(thumbprint[:]) {
		return response{}, fmt.Errorf("unknown x5t %v", x5t)
	}
	payload, err := jws.Verify(assert.Must(x509.ParseCertificate(block.Bytes)).PublicKey)
	return response{body: string(payload)}, err
}

func TestFrejaNeedsAClientCertificate(t *testing.T) {
	w := newFixture(t)
	transport := w.client.Transport.(*http.Transport)
	transport.TLSClientConfig = &tls.Config{RootCAs: transport.TLSClientConfig.RootCAs}
	if _, err := w.client.Post(w.FrejaURL+personal+"getResults", "text/plain", nil); err == nil {
		t.Error("a client without a certificate got in")
	}
}

func TestFrejaApproves(t *testing.T) {
	w := newFixture(t)
	for _, c := range []struct{ service, request, person, want string }{
		{personal, with(byEmail, `"minRegistrationLevel":"EXTENDED",`+attributesToReturn("BASIC_USER_INFO", "SSN")), "", `"ssn":"199001012385"`},
		{personal, `{"userInfoType":"PHONE","userInfo":"+46701740605","minRegistrationLevel":"BASIC"}`, "", `"minRegistrationLevel":"BASIC"`},
		{personal, with(bySSN("197902069272"), `"minRegistrationLevel":"PLUS"`), "", `"userInfo":"{\"country\":\"SE\",\"ssn\":\"197902069272\"}"`},
		{personal, with(byQR, `"attributesToReturn":null,"orgIdIssuer":null,"originDeviceDetails":null,"useDynamicQrCode":false`), "basic", `"userInfo":"N/A"`},
		{personal, with(byQR, `"minRegistrationLevel":"PLUS","userConfirmationMethod":"DEFAULT_AND_FACE",`+attributesToReturn("LOA_LEVEL")), "norwegian", "LOA3_NR"},
		{personal, with(byQR, `"minRegistrationLevel":"EXTENDED",`+attributesToReturn("SSN")), "no-number", `"requestedAttributes":{}`},
		{personal, with(byQR, `"minRegistrationLevel":"EXTENDED",`+attributesToReturn("PHOTO")), "", `"requestedAttributes":{"photoFileInfo":{"fileHash":"`},
		{organisation, `{"userInfoType":"ORG_ID","userInfo":"org-ett", ` + attributesToReturn("BASIC_USER_INFO", "SSN") + `}`, "", `"surname":"Person Ett"`},
		{organisation, `{"userInfoType":"UPI","userInfo":"0000-000000-0003",` + attributesToReturn("ORGANISATION_ID") + `}`, "", `"issuerCode":null`},
		{organisation, with(byQR, `"orgIdIssuer":"ANY","minRegistrationLevel":"PLUS"`), "other-org", `"minRegistrationLevel":"PLUS"`},
	} {
		ref := w.initiate(c.service, c.request).field("authRef")
		equal(t, c.request, w.result(c.service, ref).field("status"), "STARTED")
		w.act(control.Action{Do: control.Approve, ID: ref, Person: c.person})
		payload, err := w.verify(w.result(c.service, ref))
		assert.Check(t, err)
		equal(t, "signed reference", payload.field("authRef"), ref)
		contains(t, payload.body, c.want, `"status":"APPROVED"`)
	}
}

func TestFrejaRefuses(t *testing.T) {
	w := newFixture(t)
	for _, c := range []struct{ service, request, code string }{
		{personal, `{"userInfoType":"CUST","userInfo":"x"}`, "1001"},
		{personal, `{"userInfoType":"ORG_ID","userInfo":"org-ett"}`, "1001"},
		{personal, `{"userInfoType":"INFERRED"}`, "1002"},
		{personal, `{"userInfoType":"PHONE","userInfo":"+460701740605"}`, "1002"},
		{personal, `{"userInfoType":"SSN","userInfo":"199001012385"}`, "1002"},
		{personal, bySSN("9001012385"), "1002"},
		{personal, with(byQR, `"userConfirmationMethod":"DEFAULT_AND_FACE"`), "1000"},
		{personal, with(byQR, `"minRegistrationLevel":"plus"`), "1007"},
		{personal, with(byQR, attributesToReturn("INTEGRATOR_SPECIFIC_USER_ID")), "1009"},
		{personal, `{"userinfotype":"INFERRED","userInfo":"N/A"}`, "1010"},
		{personal, with(byQR, `"attributesToReturn":["SSN"]`), "1010"},
		{personal, `{"userInfoType":"EMAIL","userInfo":"nobody@example.com"}`, "1012"},
		{personal, with(byQR, attributesToReturn("SSN")), "2002"},
		{personal, with(byQR, `"attributesToReturn":[]`), "2002"},
		{personal, with(bySSN("197902069272"), attributesToReturn("CUSTOM_IDENTIFIER")), "2003"},
		{organisation, bySSN("197902069272"), "4001"},
		{organisation, bySSN("199001162388"), "4001"},
		{organisation, with(byQR, `"orgIdIssuer":"acme"`), "4007"},
	} {
		equal(t, c.request, w.initiate(c.service, c.request).field("code"), c.code)
	}
	all := "getAuthResultsRequest=eyJpbmNsdWRlUHJldmlvdXMiOiJBTEwifQ=="
	for body, code := range map[string]string{
		all: "", all + "&relyingPartyId=acme": "", all + "&relyingPartyId=other": "1008", all + "&relyingPartyId=": "1011",
		strings.ReplaceAll(all, "==", "%3D%3D"): "1010", strings.TrimRight(all, "="): "1010", all + "\n": "1010",
		"getAuthResultsRequest=" + b64(`{"includePrevious":"OUTSTANDING_AND_NEW"}`): "1200",
	} {
		equal(t, body, w.freja(personal+"getResults", body).field("code"), code)
	}

	assert.Check(t, w.Control.FailNext(t.Context(), control.Freja, "1005"))
	planned := w.initiate(personal, byQR)
	equal(t, "planned", fmt.Sprint(planned.status, " ", planned.field("code")), "422 1005")
	assert.Check(t, w.Control.SetBehaviour(t.Context(), control.Behaviour{FrejaAcceptsUnknown: true}))
	ref := w.initiate(personal, `{"userInfoType":"EMAIL","userInfo":"nobody@example.com"}`).field("authRef")
	w.wantRefused(control.Action{Do: control.Approve, ID: ref}, "someone else")
}

func TestFrejaTimeLimitsAndCancel(t *testing.T) {
	w := newFixture(t)
	ref, cancelled := w.initiate(personal, byQR).field("authRef"), w.initiate(personal, byQR).field("authRef")
	payload := b64(`{"authRef":"` + cancelled + `"}`)
	equal(t, "wrong parameter", w.freja(personal+"cancel", "cancelAuth="+payload).status, http.StatusBadRequest)
	reply := w.freja(personal+"cancel", "cancelAuthRequest="+payload)
	equal(t, "cancel", fmt.Sprint(reply.status, " ", strings.TrimSpace(reply.body)), "200 {}")
	equal(t, "other service", w.result(organisation, ref).field("code"), "1100")

	w.advanceClock(2 * time.Minute)
	w.wantRefused(control.Action{Do: control.Approve, ID: ref}, "EXPIRED")
	all := w.freja(personal+"getResults", "getAuthResultsRequest="+b64(`{"includePrevious":"ALL"}`))
	contains(t, all.field("authenticationResults"), ref+`","status":"EXPIRED"`, cancelled+`","status":"RP_CANCELED"`)
	w.advanceClock(8 * time.Minute)
	equal(t, "after ten minutes", w.result(personal, ref).field("code"), "1100")
}

func TestFrejaAllowsOneLoginPerPerson(t *testing.T) {
	w := newFixture(t)
	first := w.initiate(personal, byEmail).field("authRef")
	equal(t, "second", w.initiate(organisation, bySSN("199001012385")).field("code"), "2000")
	equal(t, "first", w.result(personal, first).field("status"), "REJECTED")

	third := w.initiate(personal, byEmail).field("authRef")
	equal(t, "by person", w.act(control.Action{Do: control.Open, Person: "199001012385"}).ID, third)
	w.wantRefused(control.Action{Do: control.Open, ID: w.initiate(personal, byQR).field("authRef")}, "both are rejected")
	equal(t, "third", w.result(personal, third).field("status"), "REJECTED")
}

func TestFrejaApp(t *testing.T) {
	w := newFixture(t)
	ref := w.initiate(personal, with(byQR, `"minRegistrationLevel":"PLUS"`)).field("authRef")
	contains(t, ref, "+", "/")
	const link = "frejaeid://bindUserToTransaction?transactionReference="
	w.wantRefused(control.Action{Do: control.Open, QR: link + ref}, "wrongly escaped")
	w.wantRefused(control.Action{Do: control.Open, ID: ref, Person: "extended"}, "needs level PLUS")
	equal(t, "scanned", w.act(control.Action{Do: control.Open, QR: link + url.QueryEscape(ref)}).Status, "DELIVERED_TO_MOBILE")
	universal := "https://app.test.frejaeid.com/freja?action=bindUserToTransaction&transactionReference=" + url.QueryEscape(ref)
	equal(t, "declined", w.act(control.Action{Do: control.Decline, Link: universal}).Status, "CANCELED")

	for _, tamper := range []string{
		control.TamperAltered, control.TamperUnsigned, control.TamperOtherKey, control.TamperUnknownX5T, control.TamperOtherLogin,
	} {
		ref := w.initiate(personal, byQR).field("authRef")
		w.act(control.Action{Do: control.Approve, Newest: true, Tamper: tamper})
		if payload, err := w.verify(w.result(personal, ref)); err == nil && payload.field("authRef") == ref {
			t.Errorf("%s: details are still good", tamper)
		}
	}
}
