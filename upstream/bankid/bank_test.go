package bankid

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"fmt"
	"net"
	"sync"
	"time"

	"golang.org/x/crypto/ocsp"

	"portvakt/internal/testonly/assert"
)

const (
	testNumber  = "199001012385"
	otherNumber = "197902069272"
	ourNumber   = "5560000001"
	year        = 365 * 24 * time.Hour
)

type credential struct {
	cert *x509.Certificate
	key  *rsa.PrivateKey
}

// keys are slow to generate, so certificates share them wherever a test does not need different ones.
var keys = sync.OnceValue(func() (made [3]*rsa.PrivateKey) {
	for i := range made {
		made[i] = assert.Must(rsa.GenerateKey(rand.Reader, 2048))
	}
	return made
})

// issue makes a certificate that is valid for a year on each side of at. A zero c makes a root.
func (c credential) issue(template x509.Certificate, key int, at time.Time) credential {
	template.NotBefore, template.NotAfter, template.BasicConstraintsValid = at.Add(-year), at.Add(year), true
	template.IPAddresses = []net.IP{net.IPv4(127, 0, 0, 1)}
	if c.cert == nil {
		c = credential{&template, keys()[key]}
	}
	der := assert.Must(x509.CreateCertificate(rand.Reader, &template, c.cert, keys()[key].Public(), c.key))
	return credential{assert.Must(x509.ParseCertificate(der)), keys()[key]}
}

func (c credential) pem() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.cert.Raw})
}

func (c credential) sign(data []byte) []byte {
	sum := sha256.Sum256(data)
	return assert.Must(c.key.Sign(rand.Reader, sum[:], crypto.SHA256))
}

// A bank makes evidence in the shape of BankID's. A test changes its fields to get evidence that is wrong in one way.
type bank struct {
	root, issuer, person, responder credential
	at                              time.Time
	function, relyingParty          string
	// visible and hidden are in Base64.
	visible, hidden string
	status          int
	// nonceOf is hashed together with the signature.
	nonceOf string
	// before and after edit the XML before and after it is signed.
	before, after func(string) string
}

func newBank(at time.Time) *bank {
	same := func(text string) string { return text }
	b := &bank{at: at, function: "Identification", relyingParty: "cn=Shop,serialNumber=" + ourNumber + ",c=SE", before: same, after: same}
	b.root = credential{}.issue(x509.Certificate{Subject: pkix.Name{CommonName: "root"}, IsCA: true}, 0, at)
	b.issuer = b.root.issue(x509.Certificate{Subject: pkix.Name{CommonName: "issuer"}, IsCA: true}, 1, at)
	b.person, b.responder = b.personWith(testNumber, at), responderUnder(b.issuer, at)
	return b
}

func (b *bank) personWith(number string, at time.Time) credential {
	mobile := assert.Must(x509.ParseOID("1.2.3.4.25"))
	return b.issuer.issue(x509.Certificate{Subject: pkix.Name{SerialNumber: number}, Policies: []x509.OID{mobile}}, 2, at)
}

func responderUnder(issuer credential, at time.Time) credential {
	return issuer.issue(x509.Certificate{Subject: pkix.Name{CommonName: "ocsp"}, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}}, 0, at)
}

func (b *bank) signature() string {
	element := func(name, content string) string {
		if content == "" {
			return ""
		}
		return "<" + name + ">" + content + "</" + name + ">"
	}
	reference := func(id, target string) string {
		sum := sha256.Sum256([]byte(target))
		return fmt.Sprintf(`<Reference URI="#%s"><DigestMethod Algorithm=%q></DigestMethod>%s</Reference>`, id, digestSHA256, element("DigestValue", encodeBase64(string(sum[:]))))
	}
	data := b.before(`<bankIdSignedData Id="bidSignedData">` + element("usrVisibleData", b.visible) + element("usrNonVisibleData", b.hidden) +
		element("srvInfo", element("name", encodeBase64(b.relyingParty))) + element("clientInfo", element("funcId", b.function)) + `</bankIdSignedData>`)
	keyInfo := `<KeyInfo Id="bidKeyInfo"><X509Data>` + element("X509Certificate", encodeBase64(string(b.person.cert.Raw))) +
		element("X509Certificate", encodeBase64(string(b.issuer.cert.Raw))) + `</X509Data></KeyInfo>`
	info := b.before(fmt.Sprintf(`<SignedInfo><CanonicalizationMethod Algorithm=%q></CanonicalizationMethod><SignatureMethod Algorithm=%q></SignatureMethod>%s%s</SignedInfo>`,
		canonicalXML, rsaSHA256, reference("bidSignedData", data), reference("bidKeyInfo", keyInfo)))
	value := element("SignatureValue", encodeBase64(string(b.person.sign([]byte(info)))))
	return encodeBase64(b.after(`<?xml version="1.0" encoding="UTF-8" standalone="no"?>` + element("Signature", info+value+keyInfo+element("Object", data))))
}

// evidence returns a signature and its OCSP response. Package ocsp can set neither the
// nonce nor the time of production, so its response is taken apart and signed again.
func (b *bank) evidence() (signature, response string) {
	signature = b.signature()
	var outer struct {
		Status asn1.Enumerated
		Bytes  struct {
			Type  asn1.ObjectIdentifier
			Basic []byte
		} `asn1:"explicit,tag:0"`
	}
	var basic struct {
		Data struct {
			Responder  asn1.RawValue
			ProducedAt time.Time `asn1:"generalized"`
			Responses  asn1.RawValue
			Extensions []pkix.Extension `asn1:"optional,explicit,tag:1"`
		}
		Algorithm    asn1.RawValue
		Signature    asn1.BitString
		Certificates asn1.RawValue
	}
	template := ocsp.Response{Status: b.status, SerialNumber: b.person.cert.SerialNumber, ThisUpdate: b.at, RevokedAt: b.at, Certificate: b.responder.cert}
	assert.Must(asn1.Unmarshal(assert.Must(ocsp.CreateResponse(b.issuer.cert, b.responder.cert, template, b.responder.key)), &outer))
	assert.Must(asn1.Unmarshal(outer.Bytes.Basic, &basic))
	sum := sha1.Sum([]byte(signature + b.nonceOf))
	basic.Data.ProducedAt = b.at.UTC().Truncate(time.Second)
	basic.Data.Extensions = []pkix.Extension{{Id: ocspNonceOID, Critical: true, Value: append(sum[:], "twelve bytes"...)}}
	basic.Signature.Bytes = b.responder.sign(assert.Must(asn1.Marshal(basic.Data)))
	outer.Bytes.Basic = assert.Must(asn1.Marshal(basic))
	return signature, encodeBase64(string(assert.Must(asn1.Marshal(outer))))
}
