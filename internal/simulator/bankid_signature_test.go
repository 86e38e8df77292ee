package simulator_test

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"portvakt/internal/simulator"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
)

const visibleText, hiddenText = "Jag godkänner", "binding"

// evidence is what collect returned for an order with visibleText and hiddenText.
type evidence struct {
	signature, xml, number string
	ocsp                   []byte
}

func (w *fixture) signed(path string, a control.Action) evidence {
	a.Do = control.Approve
	a.ID = w.order(path, with(fromBrowser, `"userVisibleData":"`+b64(visibleText)+`","userNonVisibleData":"`+b64(hiddenText)+`"`))
	w.act(a)
	data := response{body: w.collect(a.ID).field("completionData")}
	return evidence{data.field("signature"), string(decoded(data.field("signature"))), data.field("user", "personalNumber"), decoded(data.field("ocspResponse"))}
}

func decoded(text string) []byte { return assert.Must(base64.StdEncoding.DecodeString(text)) }

// elements returns each element of a name: its whole text, and then its content.
func (e evidence) elements(name string) [][]string {
	return regexp.MustCompile(`<`+name+`(?: [^>]*)?>(.*?)</`+name+`>`).FindAllStringSubmatch(e.xml, -1)
}

func (e evidence) chain() (chain []*x509.Certificate) {
	for _, element := range e.elements("X509Certificate") {
		chain = append(chain, assert.Must(x509.ParseCertificate(decoded(element[1]))))
	}
	return chain
}

// failedChecks names every check that the evidence fails.
func (e evidence) failedChecks(roots *x509.CertPool, function string) string {
	if e.xml == "" {
		return "no signature"
	}
	var faults []string
	check := func(name string, ok bool) {
		if !ok {
			faults = append(faults, name)
		}
	}
	has := func(name, content string) bool {
		return slices.ContainsFunc(e.elements(name), func(element []string) bool { return element[1] == content })
	}
	for _, name := range []string{"bankIdSignedData", "KeyInfo"} {
		digest := sha256.Sum256([]byte(e.elements(name)[0][0]))
		check("digest", has("DigestValue", b64(string(digest[:]))))
		check("duplicate", len(e.elements(name)) == 1)
	}
	chain, intermediates := e.chain(), x509.NewCertPool()
	for _, c := range chain[1:] {
		intermediates.AddCert(c)
	}
	person := chain[0]
	check("signature", person.CheckSignature(x509.SHA256WithRSA, []byte(e.elements("SignedInfo")[0][0]), decoded(e.elements("SignatureValue")[0][1])) == nil)
	_, err := person.Verify(x509.VerifyOptions{Roots: roots, Intermediates: intermediates})
	check("chain", err == nil)
	check("person", person.Subject.SerialNumber == e.number)
	check("text", has("usrVisibleData", b64(visibleText)))
	check("hidden", has("usrNonVisibleData", b64(hiddenText)))
	check("function", has("funcId", function))
	check("party", has("displayName", b64("Simulated Relying Party")))

	status, err := ocsp.ParseResponse(e.ocsp, nil)
	check("ocsp", err == nil)
	if err == nil {
		nonce := sha1.Sum([]byte(e.signature))
		check("nonce", bytes.Contains(status.TBSResponseData, nonce[:]))
		check("status", status.Status == ocsp.Good)
		check("serial", status.SerialNumber.Cmp(person.SerialNumber) == 0)
		check("age", time.Since(status.ProducedAt) < time.Hour)
		check("responder", len(chain) < 2 || status.Certificate.CheckSignatureFrom(chain[1]) == nil)
		check("authority", slices.Contains(status.Certificate.ExtKeyUsage, x509.ExtKeyUsageOCSPSigning))
	}
	return strings.Join(faults, ", ")
}

func TestEachBankIDTamperBreaksOneCheck(t *testing.T) {
	w := newBankIDFixture(t, simulator.Options{})
	roots := pool(w.BankIDFiles.SignatureRoot)
	sound := w.signed("auth", control.Action{Person: "accents", Policy: "1.2.3.4.10"})
	equal(t, "identification", sound.failedChecks(roots, "Identification"), "")
	equal(t, "certificates", len(sound.chain()), 3)
	equal(t, "policy", sound.chain()[0].Policies[0].String(), "1.2.3.4.10")
	equal(t, "name", sound.chain()[0].Subject.CommonName, "Test Person Två Åäö")
	equal(t, "under the root of TLS", sound.failedChecks(pool(w.BankIDFiles.Root), "Identification"), "chain")

	want := map[string]string{
		"altered": "digest", "unsigned": "no signature", "other-key": "signature", "wrapped": "duplicate",
		"other-login": "hidden", "other-text": "text", "no-text": "text", "other-function": "function", "other-party": "party",
		"other-person": "person", "other-root": "chain", "no-chain": "chain", "expired": "chain",
		"ocsp-missing": "ocsp", "ocsp-revoked": "status", "ocsp-unknown": "status", "ocsp-old": "age", "ocsp-nonce": "nonce",
		"ocsp-other-cert": "serial", "ocsp-other-key": "ocsp", "ocsp-other-issuer": "responder", "ocsp-no-authority": "authority",
	}
	equal(t, "tampers", len(control.BankIDTampers()), len(want))
	for tamper, fault := range want {
		equal(t, tamper, w.signed("sign", control.Action{Tamper: tamper}).failedChecks(roots, "Signing"), fault)
	}
	w.wantRefused(control.Action{Do: control.Approve, ID: w.order("auth", fromBrowser), Tamper: control.TamperUnknownX5T}, "use one of")
}
