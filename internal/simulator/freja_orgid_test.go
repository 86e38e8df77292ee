package simulator_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const (
	management = "/organisation/management/orgId/"
	toAccents  = `{"userInfoType":"EMAIL","userInfo":"tva@example.se"}`
	card       = `{"title":"Exempel AB","identifierName":"Nummer","identifier":"E1"}`
)

func offerOf(card string) string { return with(toAccents, `"organisationId":`+card) }

func (w *fixture) manage(call, request string) response {
	parameter := map[string]string{
		"initAdd": "initAddOrganisationIdRequest", "getOneResult": "getOneOrganisationIdResultRequest",
		"cancelAdd": "cancelAddOrganisationIdRequest", "update": "updateOrganisationIdRequest", "delete": "deleteOrganisationIdRequest",
	}[call]
	return w.freja(management+"1.0/"+call, parameter+"="+b64(request))
}

func (w *fixture) offerResult(ref string) response {
	return w.manage("getOneResult", `{"orgIdRef":"`+ref+`"}`)
}

func TestFrejaRefusesABadOffer(t *testing.T) {
	t.Parallel()
	w := newFixture(t)
	replaced := func(old, text string) string { return offerOf(strings.Replace(card, old, text, 1)) }
	expiring := func(after time.Duration) string {
		return with(offerOf(card), fmt.Sprintf(`"expiry":%d`, w.now().Add(after).UnixMilli()))
	}
	const line = `{"key":"k","displayText":"K","value":"v"}`
	for request, code := range map[string]string{
		toAccents:                                                         "4006",
		replaced("E1", ""):                                                "4000",
		replaced("E1", strings.Repeat("1", 129)):                          "4000",
		replaced("E1", "org-ett"):                                         "4002",
		expiring(time.Minute):                                             "4003",
		expiring(31 * 24 * time.Hour):                                     "4003",
		replaced("Exempel AB", strings.Repeat("å", 23)):                   "4004",
		replaced("Exempel AB", strings.Repeat("å", 22)):                   "",
		replaced("Nummer", strings.Repeat("n", 31)):                       "4005",
		offerOf(with(card, `"identifierDisplayTypes":["BARCODE"]`)):       "4008",
		offerOf(with(card, `"additionalAttributes":[{"key":"k"}]`)):       "4009",
		offerOf(with(card, `"additionalAttributes":[`+line+`,`+line+`]`)): "4009",
		with(offerOf(card), `"minRegistrationLevel":"BASIC"`):             "1007",
		strings.Replace(offerOf(card), "tva@", "nobody@", 1):              "1012",
		strings.Replace(offerOf(card), "EMAIL", "ORG_ID", 1):              "1001",
		with(offerOf(card), `"expiry":null,"text":null`):                  "",
	} {
		equal(t, request, w.manage("initAdd", request).field("code"), code)
	}
}

func TestFrejaOrgIDLogsInFromAcceptanceUntilDeletion(t *testing.T) {
	t.Parallel()
	w := newFixture(t)
	byID := with(`{"userInfoType":"ORG_ID","userInfo":"E1"}`, attributesToReturn("ORGANISATION_ID"))
	ref := w.manage("initAdd", with(offerOf(card), `"text":"<b>Välkommen</b>"`)).field("orgIdRef")
	equal(t, "a login before acceptance", w.initiate(organisation, byID).field("code"), "1012")
	w.wantRefused(control.Action{Do: control.Approve, ID: ref, Person: "default"}, "someone else")

	contains(t, w.get(w.PhoneURL).body, "Exempel AB", "&lt;b&gt;Välkommen", ">Accept<")
	answered := w.post(w.PhoneURL, url.Values{"id": {ref}, "do": {"approve"}, "person": {"accents"}})
	contains(t, w.get(w.URL+answered.location().String()).body, "Accepted.")
	signed := assert.Must(w.verify(w.offerResult(ref)))
	equal(t, "the signed result", signed.field("orgIdRef")+" "+signed.field("minRegistrationLevel"), ref+" EXTENDED")
	equal(t, "a late cancel", w.manage("cancelAdd", `{"orgIdRef":"`+ref+`"}`).field("code"), "1100")

	update := func(lines string) string {
		return w.manage("update", `{"identifier":"E1","additionalAttributes":[`+lines+`]}`).field("updateStatus")
	}
	line := func(key, value string) string {
		return `{"key":"` + key + `","displayText":"K","value":"` + value + `"}`
	}
	equal(t, "the first update", update(line("a", "1")+","+line("b", "1")+","+line("c", "1")), `{"added":3,"updated":0,"deleted":0}`)
	equal(t, "the second update", update(line("a", "1")+","+line("b", "2")), `{"added":0,"updated":1,"deleted":1}`)

	login := w.initiate(organisation, byID).field("authRef")
	w.act(control.Action{Do: control.Approve, ID: login})
	contains(t, w.result(organisation, login).field("requestedAttributes", "organisationId"), `"E1"`, `"value":"2"`)
	contains(t, w.freja(management+"1.1/users/getAll", "").body, `"E1"`, "197902069272", `"org-ett"`)
	if others := w.freja(management+"1.1/users/getAll", "relyingPartyId=acme"); others.status != http.StatusOK || strings.Contains(others.body, `"E1"`) {
		t.Errorf("another relying party gets %d: %s", others.status, others.body)
	}

	waiting := w.initiate(organisation, byID).field("authRef")
	equal(t, "the deletion", w.manage("delete", `{"identifier":"E1"}`).status, http.StatusOK)
	equal(t, "a second deletion", w.manage("delete", `{"identifier":"E1"}`).field("code"), "4001")
	w.wantRefused(control.Action{Do: control.Approve, ID: waiting}, "no Organisation ID")
	equal(t, "a login by the ID", w.initiate(organisation, byID).field("code"), "1012")
	equal(t, "a login by e-mail address", w.initiate(organisation, toAccents).field("code"), "4001")
}

func TestFrejaOfferEndsWithoutAnID(t *testing.T) {
	t.Parallel()
	w := newFixture(t)
	for status, end := range map[string]func(ref string){
		"CANCELED":    func(ref string) { w.post(w.PhoneURL, url.Values{"id": {ref}, "do": {"decline"}}) },
		"RP_CANCELED": func(ref string) { w.manage("cancelAdd", `{"orgIdRef":"`+ref+`"}`) },
		"EXPIRED":     func(string) { w.advanceClock(7 * 24 * time.Hour) },
	} {
		ref := w.manage("initAdd", offerOf(card)).field("orgIdRef")
		end(ref)
		equal(t, "the status", w.offerResult(ref).field("status"), status)
		w.wantRefused(control.Action{Do: control.Approve, ID: ref}, "already "+status)
	}
	equal(t, "a login", w.initiate(organisation, toAccents).field("code"), "4001")

	atPlus := with(strings.Replace(offerOf(card), "tva@", "tre@", 1), `"minRegistrationLevel":"PLUS"`)
	w.wantRefused(control.Action{Do: control.Approve, ID: w.manage("initAdd", atPlus).field("orgIdRef")}, "needs level PLUS")
}

func TestFrejaOrgIDReplacesTheEarlierOneUntilReset(t *testing.T) {
	t.Parallel()
	w := newFixture(t)
	first := w.manage("initAdd", with(byEmail, `"organisationId":`+card)).field("orgIdRef")
	second := w.manage("initAdd", offerOf(card)).field("orgIdRef")
	w.act(control.Action{Do: control.Approve, ID: first})
	w.wantRefused(control.Action{Do: control.Approve, ID: second}, "someone else has been given")
	equal(t, "the earlier ID", w.manage("delete", `{"identifier":"org-ett"}`).field("code"), "4001")
	w.send(http.MethodPost, w.URL+"/api/reset", "", "")
	equal(t, "the built-in ID after a reset", w.manage("delete", `{"identifier":"org-ett"}`).status, http.StatusOK)
}
