package bankidsim

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
)

const (
	bankName     = "Simulated Bank"
	relyingParty = "Simulated Relying Party"
	rsaBits      = 2048
)

// A bank issues the test people's certificates, signs on their behalf, and gives OCSP responses about them.
type bank struct {
	issuer *keyPair
	// keys generates the RSA keys at its first call. That is slow, and most runs approve no BankID order.
	keys func() rsaKeys
}

// rsaKeys are the key that all test people share and the OCSP responder's key, or the error from generating them.
type rsaKeys struct {
	person, responder *rsa.PrivateKey
	err               error
}

func newBank(issuer *keyPair) *bank {
	return &bank{issuer: issuer, keys: sync.OnceValue(func() (k rsaKeys) {
		k.person, k.err = rsa.GenerateKey(rand.Reader, rsaBits)
		if k.err == nil {
			k.responder, k.err = rsa.GenerateKey(rand.Reader, rsaBits)
		}
		return k
	})}
}

// An approval is what goes into a BankID signature: who approved what, when, and with which certificate.
type approval struct {
	person          people.Person
	policy, uhi     string    // the certificate's policy OID, and the device's unique hardware id
	issued, at      time.Time // when the certificate was issued, and when the person approved
	signing         bool
	visible, hidden string // the order's userVisibleData and userNonVisibleData, in Base64
}

// signApproval returns the XML signature and the OCSP response for an approval, both in Base64. Each value of
// tamper corrupts one thing and leaves the rest valid, so that it tests one check in the client.
func (b *bank) signApproval(approved approval, tamper string) (signature, status string, err error) {
	if tamper != "" && !slices.Contains(control.BankIDTampers(), tamper) {
		return "", "", fmt.Errorf("tamper is %q: use one of %s", tamper, strings.Join(control.BankIDTampers(), ", "))
	}
	keys := b.keys()
	issuer := b.issuer
	if keys.err != nil {
		return "", "", fmt.Errorf("make the bank's keys: %w", keys.err)
	}
	switch tamper {
	case control.TamperOtherRoot:
		_, issuer, err = newHierarchy()
		if err != nil {
			return "", "", err
		}
	case control.TamperExpired:
		approved.issued = approved.issued.AddDate(-1, 0, 0)
	case control.TamperOtherPerson:
		approved.person = withOtherNumber(approved.person)
	}
	person, err := issuePersonCertificate(issuer, approved, keys.person)
	if err != nil {
		return "", "", err
	}
	if tamper == control.TamperOtherKey {
		person.key = keys.responder
	}
	signature, err = signXML(approved, person, tamper)
	if err != nil {
		return "", "", err
	}
	status, err = ocspResponse(issuer, keys, person.cert, signature, approved.at, tamper)
	switch tamper {
	case control.TamperUnsigned:
		signature = ""
	case control.TamperOCSPMissing:
		status = ""
	}
	return signature, status, err
}

// withOtherNumber returns p with a different identity number. The name stays, so that a client can notice the
// change only by comparing numbers.
func withOtherNumber(p people.Person) people.Person {
	const one, another = "191212121212", "199001012385"
	if p.Number == one {
		p.Number = another
	} else {
		p.Number = one
	}
	return p
}

// issuePersonCertificate issues a certificate that is valid for a year, with the subject that a bank gives a
// person.
func issuePersonCertificate(issuer *keyPair, approved approval, key crypto.Signer) (*keyPair, error) {
	policy, err := x509.ParseOID(approved.policy)
	if err != nil {
		return nil, fmt.Errorf("policy %q: %w", approved.policy, err)
	}
	attribute := func(id int, value string) pkix.AttributeTypeAndValue {
		return pkix.AttributeTypeAndValue{Type: asn1.ObjectIdentifier{2, 5, 4, id}, Value: value}
	}
	// The last components of the X.520 attribute types, under 2.5.4.
	const (
		commonName   = 3
		surname      = 4
		serialNumber = 5
		country      = 6
		organisation = 10
		name         = 41
		givenName    = 42
	)
	p := approved.person
	return issue(issuer, &x509.Certificate{
		Subject: pkix.Name{ExtraNames: []pkix.AttributeTypeAndValue{
			attribute(country, "SE"), attribute(organisation, bankName),
			attribute(surname, p.Surname), attribute(givenName, p.GivenName), attribute(serialNumber, p.Number),
			attribute(name, approved.issued.Format("(060102 15.04) ")+p.Name()+" - BankID"), attribute(commonName, p.Name()),
		}},
		NotBefore: approved.issued, NotAfter: approved.issued.AddDate(1, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, Policies: []x509.OID{policy},
	}, key)
}

func signSHA256(key crypto.Signer, data []byte) ([]byte, error) {
	digest := sha256.Sum256(data)
	signature, err := key.Sign(rand.Reader, digest[:], crypto.SHA256)
	if err != nil {
		return nil, fmt.Errorf("sign: %w", err)
	}
	return signature, nil
}
