// Package bankid logs people in, and has them sign, through Swedish BankID's own Relying Party API v6.0.
//
// A method starts an order and then polls it, which BankID calls collecting. BankID gives the final result of an
// order only once, so the caller of Poll must store what it gets, and keep to the method's Timing.
package bankid

import (
	"net/url"
	"strings"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/mtls"
)

const apiPath = "/rp/v6.0"

// An environment is BankID's production or test system. Each has its own host and its own root certificates.
type environment struct {
	name, host string
	// serverRoot and signatureRoot are the SHA-256 fingerprints of the root certificates for TLS and for people's
	// signatures.
	serverRoot, signatureRoot string
}

var (
	productionEnvironment = environment{
		"production", "appapi2.bankid.com",
		"e6a2d45c0a1051c959428649f86a09a9b2152cd551993cc2eb4cf094bdacbecb",
		"ca32588e385b961d58e26010c6f8c839f7ca071e497de6b7841640a61506fd31",
	}
	testEnvironment = environment{
		"test", "appapi2.test.bankid.com",
		"f3d0740ebfb3700e3b81aa791fee451472698c84e199c2eb48a443ff1d5b405c",
		"c6faeaf8ccadcfd0738dc99140ca788c1a19a93f843c5a9ec1369872d50e45f2",
	}
)

func (e environment) url() string { return "https://" + e.host + apiPath }

// A service is one relying party at BankID.
type service struct {
	env upstream.Env
	url string
	// environment is zero if url is not one of BankID's own hosts, as with a simulator.
	environment environment
	connection  *mtls.Connection
	// signatureRoots is nil unless signatures are to be verified.
	signatureRoots *certfile.List
}

// Open reads one entry of upstreams:. It is an upstream.Opener.
func Open(section *settings.Section, env upstream.Env) upstream.Service {
	s := &service{env: env}
	s.readURL(section)
	builtInRoots, err := s.environment.builtInRoots()
	if err != nil {
		section.Problem("ca", "%v", err)
	}
	s.connection = mtls.Read(section, env, "BankID", builtInRoots...)
	if section.Has("signature_roots") {
		s.signatureRoots = mtls.ReadCertificates(section, env, "signature_roots",
			"the files of the roots that people's BankIDs are issued under")
	}
	return s
}

func (s *service) readURL(section *settings.Section) {
	s.url = section.URL("url", testEnvironment.url()+" or "+productionEnvironment.url())
	u, err := url.Parse(s.url)
	switch {
	case s.url == "" || err != nil:
		return
	case u.Scheme != "https":
		section.Problem("url", "BankID needs mutual TLS; use https")
	case !strings.HasSuffix(u.Path, apiPath):
		section.Problem("url", "must end in the API's version; write https://%s%s", u.Host, apiPath)
	}
	for _, known := range []environment{productionEnvironment, testEnvironment} {
		if strings.EqualFold(u.Hostname(), known.host) {
			s.environment = known
		}
	}
}
