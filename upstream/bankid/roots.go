package bankid

import (
	"crypto/x509"
	"embed"
	"encoding/pem"
	"fmt"
)

// rootFiles holds the root of BankID's server certificate in each environment, in a file named after it.
//
//go:embed roots/*.pem
var rootFiles embed.FS

// builtInRoots returns the roots to trust when ca is not set. That is the environment's own server root, so that
// production never trusts the test root. A host that is not BankID's has none.
func (e environment) builtInRoots() ([]*x509.Certificate, error) {
	if e == (environment{}) {
		return nil, nil
	}
	text, err := rootFiles.ReadFile("roots/" + e.name + ".pem")
	if err != nil {
		return nil, fmt.Errorf("reading the built-in root: %w", err)
	}
	block, _ := pem.Decode(text)
	if block == nil {
		return nil, fmt.Errorf("the built-in %s root is not PEM", e.name)
	}
	return x509.ParseCertificates(block.Bytes)
}
