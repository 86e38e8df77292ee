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

// bank issues people's certificates, signs for them, and vouches for them by OCSP.
type bank struct {
	issuer *holder
	// keys are made at the first approval, since RSA keys take long and most runs need none.
	keys func() rsaKeys
}

// rsaKeys has one key for all people.
type rsaKeys struct {
	person, responder *rsa.PrivateKey
	err               error
}

func newBank(issuer *holder) *bank {
	return &bank{issuer: issuer, keys: sync.OnceValue(func() (k rsaKeys) {
		if k.person, k.err = rsa.GenerateKey(rand.Reader, rsaBits); k.err == nil {
			k.responder, k.err = rsa.GenerateKey(rand.Reader, rsaBits)
		}
		return k
	})}
}

// statement is what a person puts their BankID to.
type statement struct {
	person          people.Person
	policy, uhi     string
	issued, at      time.Time
	signing         bool
	visible, hidden string // Base64, as the order had them
}

// attest returns the XML signature and the OCSP response, in Base64. Each
// tamper breaks one thing and leaves the rest sound, so that it meets one check.
func (b *bank) attest(st statement, tamper string) (signature, status string, err error) {
	if tamper != "" && !slices.Contains(control.BankIDTampers(), tamper) {
		return "", "", fmt.Errorf("tamper is %q: use one of %s", tamper, strings.Join(control.BankIDTampers(), ", "))
	}
	keys, issuer := b.keys(), b.issuer
	if keys.err != nil {
		return "", "", fmt.Errorf("make the bank's keys: %w", keys.err)
	}
	switch tamper {
	case control.TamperOtherRoot:
		if _, issuer, err = newHierarchy(); err != nil {
			return "", "", err
		}
	case control.TamperExpired:
		st.issued = st.issued.AddDate(-1, 0, 0)
	case control.TamperOtherPerson:
		st.person = someoneElse(st.person)
	}
	person, err := certify(issuer, st, keys.person)
	if err != nil {
		return "", "", err
	}
	if tamper == control.TamperOtherKey {
		person.key = keys.responder
	}
	if signature, err = signXML(st, person, tamper); err != nil {
		return "", "", err
	}
	status, err = ocspResponse(issuer, keys, person.cert, signature, st.at, tamper)
	switch tamper {
	case control.TamperUnsigned:
		signature = ""
	case control.TamperOCSPMissing:
		status = ""
	}
	return signature, status, err
}

// someoneElse keeps the name, so that only the number gives the change away.
func someoneElse(p people.Person) people.Person {
	const one, another = "191212121212", "199001012385"
	if p.Number == one {
		p.Number = another
	} else {
		p.Number = one
	}
	return p
}

// certify issues a certificate for a year, with the subject that a bank gives a person.
func certify(issuer *holder, st statement, key crypto.Signer) (*holder, error) {
	policy, err := x509.ParseOID(st.policy)
	if err != nil {
		return nil, fmt.Errorf("policy %q: %w", st.policy, err)
	}
	attribute := func(id int, value string) pkix.AttributeTypeAndValue {
		return pkix.AttributeTypeAndValue{Type: asn1.ObjectIdentifier{2, 5, 4, id}, Value: value}
	}
	const commonName, surname, serialNumber, country, organisation, name, givenName = 3, 4, 5, 6, 10, 41, 42
	p := st.person
	return issue(issuer, &x509.Certificate{
		Subject: pkix.Name{ExtraNames: []pkix.AttributeTypeAndValue{
			attribute(country, "SE"), attribute(organisation, bankName),
			attribute(surname, p.Surname), attribute(givenName, p.GivenName), attribute(serialNumber, p.Number),
			attribute(name, st.issued.Format("(060102 15.04) ")+p.Name()+" - BankID"), attribute(commonName, p.Name()),
		}},
		NotBefore: st.issued, NotAfter: st.issued.AddDate(1, 0, 0),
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
