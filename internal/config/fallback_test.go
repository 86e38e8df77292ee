package config

import (
	"strings"
	"testing"

	"portvakt/internal/clients"
	"portvakt/internal/testonly/assert"
)

const secondUpstreams = `upstreams:
  direct: {type: bankid, url: 'https://bankid.example.se/rp/v6.0', client_cert: a.crt, client_key: a.key, ca: ca.pem}
  direct2: {type: bankid, url: 'https://bankid.example.se/rp/v6.0', client_cert: a.crt, client_key: a.key, ca: ca.pem}
  signicat2: {type: signicat, url: 'https://signicat.example.se', client_id: other, client_secret: s}
  freja2: {type: freja, url: 'https://freja.example.se', client_cert: a.crt, client_key: a.key, ca: ca.pem, signing_certs: [jws.pem]}
`

func TestWhatCanBeAFallback(t *testing.T) {
	t.Parallel()
	const nbid = ", provider: nbid, sub_from: eid"
	for _, c := range []struct{ method, fallback, subject, fault string }{
		{"direct", "signicat, flow: headless", "public", ""},
		{"direct", "signicat, flow: redirect", "pairwise", ""},
		{"direct", "idfyed, authn_method: bankid", "upstream", ""},
		{"direct", "signicat", "nin", ""},
		{"direct", "signicat", "upstream", "with subject: upstream their subs differ"},
		{"signicat", "signicat2", "upstream", "with subject: upstream their subs differ"},
		{"direct", "freja", "public", "gives the eID freja"},
		{"direct", "direct", "public", "has the same upstream"},
		{"direct", "signicat, flow: phone", "public", "finds the person in another way"},
		{"direct, flow: phone", "signicat, flow: phone", "public", ""},
		{"direct, flow: phone", "signicat, flow: phone, phone_initiator: operator", "public", "phone_initiator"},
		{"direct, flow: phone, phone_initiator: operator", "signicat, flow: phone, phone_initiator: operator", "public", ""},
		{"direct, acr: 'urn:certified'", "signicat", "public", "does not give the acr urn:certified"},
		{"direct, acr: 'urn:certified'", "signicat, acr: 'urn:certified'", "public", ""},

		{"direct, pin_code: true", "signicat", "public", "pin_code"},
		{"direct, pin_code: true", "direct2, pin_code: true", "upstream", ""},
		{"direct, max_risk: moderate", "signicat", "public", "max_risk"},
		{"direct, max_risk: moderate", "direct2", "public", ""},
		{"direct, max_risk: low", "direct2", "public", "max_risk"},
		{"direct, max_risk: high", "signicat", "public", ""},
		{"direct, step_up: [document, face]", "direct2, step_up: document", "public", ""},
		{"direct, step_up: document", "direct2, step_up: [document, face]", "public", "step_up"},
		{"direct, certificate_policies: ['1.2.752.78.*']", "direct2, certificate_policies: [1.2.752.78.1.5]", "public", ""},
		{"direct, certificate_policies: [1.2.752.78.1.5]", "direct2, certificate_policies: ['1.2.752.78.*']", "public", "certificate_policies"},
		{"direct, check_device_address: true", "signicat, check_device_address: true", "public", ""},
		{"signicat, check_device_address: true", "direct", "public", "check_device_address"},

		{"idfyed, authn_method: norbankid", "signicat" + nbid, "upstream", ""},
		{"idfyed, authn_method: norbankid", "signicat, provider: nbid", "public", "its own ids"},
		{"idfyed, authn_method: norbankid", "signicat, provider: nbid", "nin", ""},
		{"signicat, level: substantial" + nbid, "signicat2, level: high" + nbid, "public", ""},
		{"signicat, level: high" + nbid, "signicat2, level: substantial" + nbid, "public", "a lower level"},
		{"signicat, level: high" + nbid, "idfyed, authn_method: norbankid", "public", "a lower level"},
		{"signicat, provider: one", "signicat2, provider: another", "nin", "not known to give the same eID"},

		{"freja", "freja2", "public", "its own ids"},
		{"freja, identify_by: nin", "freja2, identify_by: nin", "public", ""},
		{"freja, identify_by: nin", "freja2, identify_by: nin", "upstream", "with subject: upstream their subs differ"},
		{"freja", "freja2, level: EXTENDED", "nin", "a lower level"},
		{"freja, face_confirmation: true", "freja2", "nin", "face_confirmation"},
		{"freja, service: organisation", "freja2, service: organisation", "nin", "depends on the account"},
	} {
		_, err := load(t, secondUpstreams+"methods:\n  a: {upstream: "+c.method+", fallback: [b]}\n  b: {upstream: "+c.fallback+"}\n"+
			"clients: [{id: shop, methods: [a], redirect_uris: 'https://shop.example.se', subject: "+c.subject+"}]\n")
		if (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}

func TestAFallbackIsAnotherMethodNamedOnce(t *testing.T) {
	t.Parallel()
	for list, fault := range map[string]string{"bankd": `there is no method "bankd"`, "a": "this method itself", "[bankid, BankID]": "listed twice"} {
		if _, err := load(t, secondUpstreams+"methods:\n  a: {upstream: direct, fallback: "+list+"}\n"); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("%s gives %v", list, err)
		}
	}
}

func TestAnOlderClientGoesWithoutAFallbackThatChangesItsSub(t *testing.T) {
	t.Parallel()
	c := assert.Must(load(t, secondUpstreams+"methods:\n  a: {upstream: direct, fallback: [bankid]}\n"))
	for subject, want := range map[string]bool{clients.PublicSubject: true, clients.UpstreamSubject: false} {
		assert.Same(t, subject, c.AllowsRoute(&clients.Client{Subject: subject, Methods: []string{"a"}}, "a", "bankid"), want)
	}
}
