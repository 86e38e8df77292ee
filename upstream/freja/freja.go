// Package freja logs people in, and has them sign, through Freja eID: its
// Authentication Service, its Signature Service and their Organisation ID twins.
//
// A method starts an order and polls it. An identity is made only from the
// payload that Freja signs, never from the rest of a reply. An order pushed to
// someone whom Freja does not know becomes a decoy that nobody ever answers.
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

// A product is one of Freja's two services. They differ little but in their paths.
type product struct {
	name string
	// brand is also the amr.
	brand upstream.Brand
	// namespace is part of every sub, and can never change.
	namespace string
	path      string
	// init and initSign are the calls that start a login and a signature.
	init, initSign string
}

var (
	personal     = product{"personal", upstream.Freja, "freja", "", "initAuthentication", "initSignature"}
	organisation = product{"organisation", upstream.FrejaOrgID, "freja-orgid", "/organisation", "init", "init"}
)

// A service is one account at Freja. A certificate field is nil if its setting is at fault.
type service struct {
	env            upstream.Env
	url            string
	appURL         string
	relyingPartyID string
	connection     *mtls.Connection
	signers        *certfile.List
	// products holds the products that some method uses. It is filled while the settings are read.
	products map[product]bool
	decoys   decoys
}

// Open reads one entry of upstreams:. It is an upstream.Opener.
func Open(section *settings.Section, env upstream.Env) upstream.Service {
	s := &service{env: env, products: map[product]bool{}}
	s.url = readURL(section)
	s.connection = mtls.Read(section, env, "Freja")
	s.signers = mtls.ReadCertificates(section, env, "signing_certs", "the files of the certificates that Freja signs its results with")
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
	switch u, err := url.Parse(text); {
	case text == "" || err != nil:
	case u.Scheme != "https":
		section.Problem("url", "Freja needs mutual TLS; use https")
	case strings.Contains(u.Path, "/authentication/1."):
		section.Problem("url", "names one call of the API; write only https://%s", u.Host)
	}
	return text
}
