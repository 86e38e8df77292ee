package simulator_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const frejaSigning = "/sign/1.0/"

func toSign(request, text string) string {
	return with(request, `"signatureType":"SIMPLE","dataToSignType":"SIMPLE_UTF8_TEXT","dataToSign":{"text":"`+b64(text)+`"}`)
}

func (w *fixture) initFrejaSigning(request string) response {
	return w.freja(frejaSigning+"initSignature", "initSignRequest="+b64(request))
}

func TestFrejaSigns(t *testing.T) {
	t.Parallel()
	w := newFixture(t)
	const text = "Pay <b>100 kr</b>\nto Åsa"
	result := func(ref string) response {
		return w.freja(frejaSigning+"getOneResult", "getOneSignResultRequest="+b64(`{"signRef":"`+ref+`"}`))
	}
	login := w.initiate(personal, byEmail).field("authRef")
	ref := w.initFrejaSigning(toSign(byEmail, text)).field("signRef")
	later := w.initFrejaSigning(with(toSign(byEmail, "Later"), fmt.Sprintf(`"expiry":%d`, w.now().Add(time.Hour).UnixMilli()))).field("signRef")
	equal(t, "a login beside two signings", w.result(personal, login).field("status"), "STARTED")
	equal(t, "a signing at the login service", w.result(personal, ref).field("code"), "1100")
	contains(t, w.get(w.PhoneURL).body, "Pay &lt;b&gt;100 kr&lt;/b&gt;\nto Åsa")

	w.act(control.Action{Do: control.Approve, ID: ref})
	payload, err := w.verify(result(ref))
	assert.Check(t, err)
	equal(t, "signed reference", payload.field("signRef"), ref)
	contains(t, payload.field("signatureData", "userSignature"), "."+base64.RawURLEncoding.EncodeToString([]byte(text))+".")

	w.advanceClock(30 * time.Minute)
	all := w.freja(frejaSigning+"getResults", "getSignResultsRequest="+b64(`{"includePrevious":"ALL"}`))
	contains(t, all.field("signatureResults"), later+`","status":"STARTED"`)
	w.freja(frejaSigning+"cancel", "cancelSignRequest="+b64(`{"signRef":"`+later+`"}`))
	equal(t, "cancelled", result(later).field("status"), "RP_CANCELED")
}

func TestFrejaRefusesToSign(t *testing.T) {
	t.Parallel()
	w := newFixture(t)
	good := toSign(byQR, "Yes")
	for request, code := range map[string]string{
		toSign(byQR, strings.Repeat("å", 4096)): "",
		byQR:                                    "3000",
		toSign(byQR, ""):                        "3001",
		toSign(byQR, "\xff"):                    "3001",
		toSign(byQR, strings.Repeat("a", 4097)): "3001",
		strings.ReplaceAll(good, "SIMPLE", "EXTENDED"):                                      "3001",
		strings.Replace(good, `"text"`, `"binaryData":"AAAA","text"`, 1):                    "3001",
		strings.Replace(good, "SIMPLE", "EXTENDED", 1):                                      "3002",
		with(good, `"expiry":1`):                                                            "3003",
		with(good, `"pushNotification":{"title":"Only"}`):                                   "3004",
		with(good, attributesToReturn("SSN")):                                               "3005",
		with(toSign(bySSN("197902069272"), "Yes"), attributesToReturn("CUSTOM_IDENTIFIER")): "3006",
		with(good, `"title":""`):                                                            "3007",
	} {
		equal(t, fmt.Sprintf("%.200s", request), w.initFrejaSigning(request).field("code"), code)
	}
	equal(t, "a text in a login", w.initiate(personal, good).field("code"), "1010")
}
