package simulator_test

import (
	"crypto/x509"
	"encoding/pem"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"portvakt/internal/simulator"
	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/simulator/control"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const bankIDClients = "testdata/bankid-clients"

// seenByBothClients is what each script prints, call by call.
const seenByBothClients = `pending outstandingTransaction
pending userSign
complete Test Person Två Åäö
invalidParameters
complete Test Person Ett
Jag godkänner
alreadyInProgress
failed cancelled
invalidParameters
maintenance
`

func TestBankIDWithTheNpmClient(t *testing.T) {
	t.Parallel()
	node := testenv.Program(t, "https://nodejs.org", "node")
	if _, err := os.Stat(bankIDClients + "/node_modules/bankid"); err != nil {
		testenv.Missing(t, "bankid from npm", "npm ci --prefix internal/simulator/"+bankIDClients)
	}
	equal(t, "seen", runClientScript(t, node, "drive.js"), seenByBothClients)
}

func TestBankIDWithPybankid(t *testing.T) {
	t.Parallel()
	python := testenv.Program(t, "apt-get install python3", "/usr/bin/python3", "python3")
	if _, err := os.Stat(bankIDClients + "/python-packages/bankid"); err != nil {
		testenv.Missing(t, "pybankid", "in internal/simulator/"+bankIDClients+", run pip install --target python-packages -r requirements.txt")
	}
	const byPhone = "pending userCallConfirm\nfailed userDeclinedCall\ncomplete Test Person Ett\n"
	equal(t, "seen", runClientScript(t, python, "drive.py"), seenByBothClients+byPhone)
}

// runClientScript runs a third-party client against the simulators.
// They use the real clock, because the script computes its QR codes from it.
func runClientScript(t *testing.T, interpreter, script string) string {
	s := assert.Must(simulator.Start(t.Context(), simulator.Options{Dir: t.TempDir()}))
	defer s.Close()
	assert.Check(t, s.Control.SetBehaviour(t.Context(), control.Behaviour{QRSeconds: 30}))
	pair := bankClientPair(s.BankIDFiles)
	key := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: assert.Must(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))})

	cmd := exec.CommandContext(t.Context(), interpreter, script)
	cmd.Dir = bankIDClients
	cmd.Stderr = t.Output()
	// The script inherits no environment, so that no proxy setting can send a call away from loopback.
	cmd.Env = []string{
		"BANKID_URL=" + s.BankIDURL, "SIMULATORS=" + s.URL, "CA=" + s.BankIDFiles.Root,
		"CLIENT_P12=" + s.BankIDFiles.ClientCert, "PASSWORD=" + bankidsim.ClientPassword,
		"CLIENT_PEM=" + tempFile(t, append(certificatePEM(pair.Certificate[0]), key...)),
		"PYTHONPATH=python-packages", "PYTHONUTF8=1",
	}
	out, err := cmd.Output()
	if err != nil {
		t.Errorf("%s: %v", script, err)
	}
	return string(out)
}

// Two independent tools check the evidence. xmlsec1 does its own canonicalisation of the XML, and OpenSSL verifies
// the OCSP responder's chain up to the root.
func TestBankIDEvidenceSatisfiesXMLSecAndOpenSSL(t *testing.T) {
	xmlsec := testenv.Program(t, "apt-get install xmlsec1", "xmlsec1")
	openssl := testenv.Program(t, "apt-get install openssl", "openssl")
	w := newBankIDFixture(t, simulator.Options{})
	root := w.BankIDFiles.SignatureRoot
	run := func(program string, args ...string) (string, bool) {
		out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
		return string(out), err == nil
	}
	for tamper, sound := range map[string]bool{"": true, control.TamperAltered: false, control.TamperOtherRoot: false} {
		xml := tempFile(t, []byte(w.signed("sign", control.Action{Person: "accents", Tamper: tamper}).xml))
		out, ok := run(xmlsec, "--verify", "--trusted-pem", root, "--enabled-key-data", "x509", "--id-attr:Id", "bankIdSignedData", xml)
		equal(t, "xmlsec1 on "+tamper+": "+out, ok, sound)
	}
	for tamper, want := range map[string]string{
		"": ": good", control.TamperOCSPRevoked: ": revoked", control.TamperOCSPOtherIssuer: "Response Verify Failure",
	} {
		e := w.signed("auth", control.Action{Tamper: tamper})
		chain := e.chain()
		trusted := append(assert.Must(os.ReadFile(root)), append(certificatePEM(chain[1].Raw), certificatePEM(chain[2].Raw)...)...)
		out, ok := run(openssl, "ocsp", "-respin", tempFile(t, e.ocsp), "-no_nonce", "-CAfile", tempFile(t, trusted),
			"-issuer", tempFile(t, certificatePEM(chain[1].Raw)), "-cert", tempFile(t, certificatePEM(chain[0].Raw)))
		contains(t, out, want)
		equal(t, "openssl on "+tamper+": "+out, ok, tamper != control.TamperOCSPOtherIssuer)
	}
}

func certificatePEM(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}

func tempFile(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	assert.Check(t, os.WriteFile(path, content, 0o600))
	return path
}
