package bankid

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func replacing(pattern, with string) func(string) string {
	return func(text string) string { return regexp.MustCompile(pattern).ReplaceAllString(text, with) }
}

var contract = &upstream.Signing{Message: upstream.Message{Text: "I pay 100 kr"}, Data: encodeBase64("hash")}

func TestFaultyEvidenceIsRefused(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	rooted, rootless := s.open(withRoots, `certificate_policies: "1.2.3.4.*"`), s.open("", "")
	req := browserRequest()
	req.Sign = contract
	_, state, _ := s.start(rooted, req)
	s.bank.function = "Signing"
	good, now := *s.bank, time.Now()
	for name, c := range map[string]struct {
		change     func(b *bank)
		want       string
		needsRoots bool
	}{
		"nothing":            {func(*bank) {}, "<nil>", false},
		"another text":       {func(b *bank) { b.visible = encodeBase64("I pay 900 kr") }, "another text", false},
		"no text":            {func(b *bank) { b.visible = "" }, "another text", false},
		"other data":         {func(b *bank) { b.hidden = encodeBase64("other") }, "other hidden data", false},
		"a login":            {func(b *bank) { b.function = "Identification" }, "not that of a signing", false},
		"another function":   {func(b *bank) { b.function = "Signature" }, "not that of a signing", false},
		"another person":     {func(b *bank) { b.person = b.personWith(otherNumber, now) }, "someone else's", false},
		"another key":        {func(b *bank) { b.person.key = b.root.key }, "value is wrong", false},
		"edited data":        {func(b *bank) { b.after = replacing("<clientInfo>", " $0") }, "digest of #bidSignedData", false},
		"edited chain":       {func(b *bank) { b.after = replacing("<X509Data>", " $0") }, "digest of #bidKeyInfo", false},
		"a second data":      {func(b *bank) { b.after = replacing("<Object>.*</Object>", "$0$0") }, "twice", false},
		"a decoy":            {func(b *bank) { b.after = replacing("<Object>.*</Object>", "<Object><a>$0</a></Object>$0") }, "out of place", false},
		"an unsigned text":   {func(b *bank) { b.after = replacing("<Object>", "$0<usrVisibleData>AA==</usrVisibleData>") }, "out of place", false},
		"a second text":      {func(b *bank) { b.before = replacing("<usrVisibleData>.*</usrVisibleData>", "$0$0") }, "twice", false},
		"uncovered data":     {func(b *bank) { b.before = replacing(`<Reference URI="#bidSignedData".*?</Reference>`, "") }, "does not cover", false},
		"another algorithm":  {func(b *bank) { b.before = replacing("rsa-sha256", "rsa-sha1") }, "not RSA with SHA-256", false},
		"a document type":    {func(b *bank) { b.after = replacing("<Signature>", "<!DOCTYPE a>$0") }, "not BankID's XML", false},
		"half a document":    {func(b *bank) { b.after = replacing("</Signature>", "") }, "not BankID's XML", false},
		"expired":            {func(b *bank) { b.person = b.personWith(testNumber, now.Add(-2*year)) }, "not valid at the time", true},
		"a stranger's chain": {func(b *bank) { b.issuer = b.person.issue(*b.issuer.cert, 1, now) }, "does not lead", true},
		"revoked":            {func(b *bank) { b.status = ocsp.Revoked }, "not call the certificate good", true},
		"unknown to the CA":  {func(b *bank) { b.status = ocsp.Unknown }, "not call the certificate good", true},
		"another nonce":      {func(b *bank) { b.nonceOf = "other" }, "nonce", true},
		"vouched by oneself": {func(b *bank) { b.responder = b.person }, "not signed by a responder", true},
		"a foreign voucher":  {func(b *bank) { b.responder = responderUnder(b.root, now) }, "not signed by a responder", true},
		"an expired voucher": {func(b *bank) { b.responder = responderUnder(b.issuer, now.Add(-2*year)) }, "not signed by a responder", true},
		"a forged response":  {func(b *bank) { b.responder.key = b.person.key }, "not rightly signed", true},
		"an old approval":    {func(b *bank) { b.at = now.Add(-48 * time.Hour) }, "not the time of the order", true},
	} {
		*s.bank = good
		c.change(s.bank)
		kept := upstream.Kept{Time: now, AMR: amrOtherDevice, Number: locked, Signing: contract}
		kept.Evidence.Signature, kept.Evidence.OCSPResponse = s.bank.evidence()
		errs := map[string]error{"later": rooted.Verify(kept)}
		_, errs["with roots"] = s.complete(rooted, state, nil)
		if !c.needsRoots {
			_, errs["without roots"] = s.complete(rootless, state, nil)
		}
		for when, err := range errs {
			if text := fmt.Sprint(err); !strings.Contains(text, c.want) || strings.Contains(text, testNumber) {
				t.Errorf("%s, %s: got %v, want %q", name, when, err, c.want)
			}
		}
	}
}

func TestALoginIsBoundToItsOrderAndPolicy(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	for policy, want := range map[string]upstream.Reason{"1.2.3.4.25": "", "1.2.3.4.2": "unverified"} {
		m := s.open(withRoots, "certificate_policies: "+policy)
		_, state, _ := s.start(m, browserRequest())
		_, err := s.complete(m, state, nil)
		assert.Same(t, policy, outcome(err), want)
		s.bank.hidden = encodeBase64("txn txn-2")
		_, err = s.complete(m, state, nil)
		assert.Same(t, "another order's signature", outcome(err), upstream.Unverified)
	}
}

func TestASignatureMustNameThisRelyingParty(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	m := s.open(withRoots, "")
	_, state, _ := s.start(m, browserRequest())
	for relyingParty, want := range map[string]upstream.Reason{
		"cn=Shop,serialNumber=" + ourNumber: "",
		"":                                  upstream.Unverified,
		"cn=Not " + ourNumber + ",c=SE":     upstream.Unverified,
		"serialNumber=" + ourNumber + "7":   upstream.Unverified,
	} {
		s.bank.relyingParty = relyingParty
		_, err := s.complete(m, state, nil)
		assert.Same(t, relyingParty, outcome(err), want)
	}
}

func TestStoredEvidenceProvesOnlyItsOwnRecord(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	m, approval := s.open(withRoots, ""), &upstream.Signing{Message: contract.Message}
	for name, c := range map[string]struct {
		signing      *upstream.Signing
		hidden       string
		checkContent bool
	}{
		"its own login":           {nil, "txn txn-1", true},
		"a broker's login":        {nil, "the broker's data", true},
		"another login":           {nil, "txn txn-2", false},
		"its own approval":        {approval, "txn txn-1", true},
		"another approval":        {approval, "txn txn-2", false},
		"a signature of its text": {approval, "a document's hash", false},
	} {
		s.bank.visible, s.bank.hidden, s.bank.function = encodeBase64(contract.Message.Text), encodeBase64(c.hidden), "Identification"
		if c.signing != nil {
			s.bank.function = "Signing"
		}
		kept := upstream.Kept{Txn: "txn-1", Time: time.Now(), AMR: amrOtherDevice, Number: locked, Signing: c.signing}
		kept.Evidence.Signature, kept.Evidence.OCSPResponse = s.bank.evidence()
		assert.Same(t, name, m.Verify(kept) == nil, c.checkContent)
	}
}

func TestEvidenceOutlivesItsCertificates(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	then := newBank(time.Now().Add(-8 * year))
	s.save("bank.pem", then.root.pem())
	kept := upstream.Kept{Time: then.at, AMR: amrPhone, Number: locked}
	kept.Evidence.Signature, kept.Evidence.OCSPResponse = then.evidence()
	assert.Check(t, s.open(withRoots, "").Verify(kept))
	assert.Same(t, "no roots", errors.Is(s.open("", "").Verify(kept), upstream.ErrNoTrust), true)
	kept.AMR = "telia"
	assert.Same(t, "another eID", s.open(withRoots, "").Verify(kept), upstream.ErrOtherEvidence)
	assert.Same(t, "calls", len(s.seen()), 0)
}
