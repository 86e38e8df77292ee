package eapisim

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/simulator/random"
)

const numberAttribute = "personalIdentificationNumber"

// contractAttributes are those that auth_attributes may name.
func contractAttributes() []string {
	return []string{"givenname", "sn", "surname", "email", "mobile", numberAttribute, "nickname", "c", "gender"}
}

// response builds the signed AuthnResponse.
func (q request) response(a approval, key string, now time.Time) url.Values {
	v := url.Values{"auth_inresponseto": {q.get("auth_requestid")}, "auth_authnmethod": {a.method}}
	p := a.person
	switch a.method {
	case bankID, otherUnit:
		v.Set("auth_userid", a.number("12"))
		v.Set("auth_a_givenname", strings.ToUpper(p.GivenName))
		v.Set("auth_a_surname", strings.ToUpper(p.Surname))
	case telia:
		v.Set("auth_userid", a.number("10"))
		v.Set("auth_a_givenname", p.GivenName)
		v.Set("auth_a_surname", p.Surname)
	case norBankID:
		v.Set("auth_userid", fmt.Sprintf("9578-6000-4-%06d", p.Digest(norBankID)[0]))
		v.Set("auth_a_name", p.Surname+", "+p.GivenName)
		v.Set("auth_a_"+numberAttribute, p.Number)
	case diglias:
		v.Set("auth_userid", random.UUID(p.Digest(diglias)))
		q.addIdfyedAttributes(v, a)
	}
	q.addDetails(v, a, now)
	v.Set("mac", mac(key, v))
	if q.values.Has("RelayState") {
		v.Set("RelayState", q.get("RelayState"))
	}
	return v
}

// number returns the person's identity number. A Swedish one is written in the form chosen on the login page, or
// else in the form usual: 10 or 12 digits, with or without a hyphen.
func (a approval) number(usual string) string {
	n, form := a.person.Number, cmp.Or(a.numberForm, usual)
	if a.person.Country != "SE" {
		return n
	}
	if strings.HasPrefix(form, "10") {
		n = n[2:]
	}
	if strings.HasSuffix(form, "-hyphen") {
		n = n[:len(n)-4] + "-" + n[len(n)-4:]
	}
	return n
}

func (q request) addIdfyedAttributes(v url.Values, a approval) {
	p := a.person
	genders := map[string]string{"FEMALE": "female", "MALE": "male"}
	known := url.Values{
		"givenname": {p.GivenName}, "sn": {p.Surname}, "surname": {p.Surname},
		"email": p.Emails, "mobile": {p.Phone}, numberAttribute: {a.number("12-hyphen")},
		"nickname": {p.ID}, "c": {p.Country}, "gender": {genders[p.Gender]},
	}
	byDefault := []string{"givenname", "sn", "email", "mobile", numberAttribute}
	for name, values := range q.values {
		if attribute, ok := strings.CutPrefix(name, connectPrefix); ok {
			known[attribute] = values
			byDefault = append(byDefault, attribute)
		}
	}
	wanted := q.list("auth_attributes")
	if wanted == nil {
		wanted = byDefault
	}
	for _, name := range wanted {
		switch {
		case known.Get(name) == "":
		case a.joined:
			v.Set("auth_a_"+name, strings.Join(known[name], ","))
		default:
			v["auth_a_"+name] = known[name]
		}
	}
}

func (q request) addDetails(v url.Values, a approval, now time.Time) {
	classes := q.list("auth_responsedetails")
	if slices.Contains(classes, "device") {
		v.Set("auth_detail_client_ip", a.clientIP)
	}
	if slices.Contains(classes, "validity") {
		day := now.UTC().Truncate(24 * time.Hour)
		v.Set("auth_detail_not_before", day.AddDate(-1, 0, 0).Format(time.RFC3339))
		v.Set("auth_detail_not_after", day.AddDate(1, 0, 0).Format(time.RFC3339))
	}
	if slices.Contains(classes, "pki") {
		v.Set("auth_detail_signature", base64.StdEncoding.EncodeToString([]byte("<Signature>simulated</Signature>")))
		v.Set("auth_detail_ocsp", bankidsim.UnsignedOCSP(now))
	}
}
