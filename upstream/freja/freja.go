// Package freja logs people in, and has them sign, through Freja eID. It uses Freja's Authentication Service and
// Signature Service, and the versions of both for Organisation ID. It also issues Organisation IDs.
//
// A method starts an order (a "transaction" in Freja's documents) and polls it. An identity is made only from the
// payload that Freja signs, never from the rest of a reply.
//
// An order either shows a QR code or an app link, or is pushed to the phone of a person whom the request names. If
// Freja does not know that person, the package pretends that it started an order, which then times out. Such an
// order is called a decoy. It keeps a visitor from finding out who has a Freja account.
package freja

import (
	"net/url"
	"strings"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/mtls"
)

const (
	testHost      = "services.test.frejaeid.com"
	testAppURL    = "https://app.test.frejaeid.com"
	defaultAppURL = "https://app.prod.frejaeid.com"
)

// A product is Freja's personal eID or its Organisation ID. Their APIs differ in little but their paths.
type product struct {
	name string
	// brand is also used as the amr value.
	brand upstream.Brand
	// namespace is part of the person key, from which sub is made. It must never change.
	namespace string
	path      string
	// init and initSign name the API calls that start a login and a signature.
	init, initSign string
}

var (
	personal     = product{"personal", upstream.Freja, "freja", "", "initAuthentication", "initSignature"}
	organisation = product{"organisation", upstream.FrejaOrgID, "freja-orgid", "/organisation", "init", "init"}
)

// A service is one relying party account at Freja. A certificate field is nil if its setting is invalid.
type service struct {
	env            upstream.Env
	url            string
	appURL         string
	relyingPartyID string
	connection     *mtls.Connection
	signers        *certfile.List
	// products holds the products that some method uses. It is filled while the settings are read.
	products map[product]bool
	// orgIDsArePlus says that some Organisation ID method has level: PLUS.
	orgIDsArePlus bool
	decoys        decoys
}

// Open reads one entry of upstreams:. It is an upstream.Opener.
func Open(section *settings.Section, env upstream.Env) upstream.Service {
	s := &service{env: env, products: map[product]bool{}}
	s.url = readURL(section)
	s.connection = mtls.Read(section, env, "Freja")
	s.signers = mtls.ReadCertificates(section, env, "signing_certs",
		"the files of the certificates that Freja signs its results with")
	s.relyingPartyID = section.String("relying_party_id", "")
	switch {
	case section.Has("app_url"):
		s.appURL = section.URL("app_url", "the address that opens the app")
	case strings.EqualFold(s.url, "https://"+testHost):
		s.appURL = testAppURL
	default:
		s.appURL = defaultAppURL
	}
	return s
}

func readURL(section *settings.Section) string {
	text := section.URL("url", "https://"+testHost+" or https://services.prod.frejaeid.com")
	u, err := url.Parse(text)
	if text == "" || err != nil {
		// section.URL has already recorded the problem.
		return text
	}
	switch {
	case u.Scheme != "https":
		section.Problem("url", "Freja needs mutual TLS; use https")
	case strings.Contains(u.Path, "/authentication/1."):
		section.Problem("url", "names one call of the API; write only https://%s", u.Host)
	}
	return text
}
