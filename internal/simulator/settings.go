package simulator

import (
	"cmp"
	"fmt"

	"portvakt/internal/simulator/bankidsim"
)

// Credentials are what the simulated services expect from their one customer.
// The defaults never change, so saved settings survive a restart.
type Credentials struct {
	EAPICompany, EAPIKey string
	// FrejaRelyingParties are the values of relyingPartyId that Freja accepts.
	FrejaRelyingParties                                 []string
	SignicatClientID, SignicatSecret, SignicatAccountID string
}

func (c Credentials) withDefaults() Credentials {
	c.EAPICompany = cmp.Or(c.EAPICompany, "acme")
	// Like a real EAPI key, this one looks like Base64 but must be used without decoding.
	c.EAPIKey = cmp.Or(c.EAPIKey, "c2ltdWxhdG9yLW9ubHkhIQ==")
	c.SignicatClientID = cmp.Or(c.SignicatClientID, "acme")
	c.SignicatSecret = cmp.Or(c.SignicatSecret, "simulator-only-secret")
	c.SignicatAccountID = cmp.Or(c.SignicatAccountID, "a-sdge-simulator")
	if c.FrejaRelyingParties == nil {
		c.FrejaRelyingParties = []string{"acme"}
	}
	return c
}

const settingsFormat = `upstreams:
  idfyed:
    type: eapi
    url: %s
    company: %q
    mac_key: %q
  freja:
    type: freja
    url: %s
    client_cert: %q
    client_key: %q
    ca: %q
    signing_certs: [%q]
  signicat:
    type: signicat
    url: %s
    client_id: %q
    client_secret: %q
    account_id: %q
  bankid:
    type: bankid
    url: %s
    client_cert: %q
    client_cert_password: %q
    ca: %q
    signature_roots: [%q]
`

// Settings returns the upstreams block of op.yaml that points at the simulators.
func (s *Simulator) Settings() string {
	c, f, b := s.Credentials, s.FrejaFiles, s.BankIDFiles
	return fmt.Sprintf(settingsFormat,
		s.EAPIURL, c.EAPICompany, c.EAPIKey,
		s.FrejaURL, f.ClientCert, f.ClientKey, f.Root, f.SigningCert,
		s.URL, c.SignicatClientID, c.SignicatSecret, c.SignicatAccountID,
		s.BankIDURL, b.ClientCert, bankidsim.ClientPassword, b.Root, b.SignatureRoot)
}
