package bankid

import (
	"fmt"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestSettingFaultsNameTheFix(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	good := s.settings()
	at := func(url string) string { return strings.Replace(good, s.url, url, 1) }
	for _, c := range []struct{ upstream, method, want string }{
		{"", "", "u.url: missing|u.client_cert: missing|u.ca: missing"},
		{at("http://127.0.0.1/rp/v6.0"), "", "mutual TLS"},
		{at("https://127.0.0.1/rp/v5.1"), "", "write https://127.0.0.1/rp/v6.0"},
		{good + ", signature_roots: []", "", "u.signature_roots: missing"},
		{good, "flow: headless, max_risk: medium", "m.flow|m.max_risk"},
		{good, "flow: phone, max_risk: low, check_device_address: true", "m.max_risk: works only with flow: app|m.check_device_address"},
		{good, "phone_initiator: operator", "works only with flow: phone"},
		{good, "step_up: face", "write [document, face]"},
		{good, "step_up: [], certificate_policies: []", "m.step_up: is empty|m.certificate_policies: is empty"},
		{good, "certificate_policies: mobile", `"mobile" is no policy`},
		{good, `certificate_policies: "1.2.*"`, `"1.2.*" is no policy`},
		{at(productionEnvironment.url()), "certificate_policies: 1.2.3.4.25", "is for test BankIDs"},
		{at(testEnvironment.url()), "certificate_policies: 1.2.752.78.1.5", "is for real BankIDs"},
	} {
		m, err := s.tryOpen(c.upstream, c.method)
		m.Certificates()
		for want := range strings.SplitSeq(c.want, "|") {
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("{%s} {%s}: got %v, want %q", c.upstream, c.method, err, want)
			}
		}
	}
}

func TestRootsAreKnownByFingerprint(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		at                         environment
		setting, fingerprint, want string
		failed, warning            bool
	}{
		{testEnvironment, "ca", testEnvironment.serverRoot, "is BankID's test root", false, false},
		{productionEnvironment, "ca", productionEnvironment.serverRoot, "is BankID's production root", false, false},
		{environment{}, "signature_roots", productionEnvironment.signatureRoot, "is BankID's production root", false, false},
		{productionEnvironment, "ca", testEnvironment.serverRoot, "test root, but url is the production environment", true, false},
		{productionEnvironment, "signature_roots", testEnvironment.signatureRoot, "test root, but url is the production environment", true, false},
		{testEnvironment, "signature_roots", testEnvironment.serverRoot, "but the one for ca", true, false},
		{productionEnvironment, "ca", "00", "is neither", false, true},
		{environment{}, "ca", "00", "is neither", false, false},
	} {
		f := (&service{environment: c.at}).checkRoot(c.setting, c.fingerprint)
		if !strings.Contains(f.Detail, c.want) || f.Failed != c.failed || f.Warning != c.warning {
			t.Errorf("%+v: got %+v", c, f)
		}
	}
}

func TestProbeNamesTheCause(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	m := s.open("", "")
	for status, want := range map[int]string{405: "accepts the client certificate", 403: "does not accept client_cert", 404: "check url", 200: "check url"} {
		s.expect(answer{status, "<html>"})
		if f := m.probe(t.Context()); !strings.Contains(f.Detail, want) || f.Failed != (status != 405) {
			t.Errorf("%d: got %+v", status, f)
		}
	}
	m = assert.Must(s.tryOpen(strings.Replace(s.settings(), "ca.pem", "bank.pem", 1), ""))
	if f := m.probe(t.Context()); !f.Failed || !strings.Contains(f.Detail, "set ca") {
		t.Errorf("with another root: got %+v", f)
	}
}

func TestCAIsOptionalAtBankIDsOwnHosts(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	without := func(url string) string { return `client_cert: rp.pem, url: "` + url + `"` }
	for _, e := range []environment{productionEnvironment, testEnvironment} {
		m := assert.Must(s.tryOpen(without(e.url()), ""))
		roots := m.connection.Roots()
		assert.Same(t, "the number of roots", len(roots), 1)
		assert.Same(t, "the root", fingerprint(roots[0]), e.serverRoot)
		assert.Same(t, "op check names it", strings.Contains(fmt.Sprint(m.CheckOffline()), "is BankID's "+e.name+" root"), true)

		// The built-in root does not vouch for another server.
		m.url = s.url
		if f := m.probe(t.Context()); !f.Failed || !strings.Contains(f.Detail, "set ca") {
			t.Errorf("at another server: got %+v", f)
		}

		roots = assert.Must(s.tryOpen(without(e.url())+", ca: ca.pem", "")).connection.Roots()
		assert.Same(t, "ca replaces the built-in root", len(roots) == 1 && fingerprint(roots[0]) != e.serverRoot, true)
	}
	_, err := s.tryOpen(without(s.url), "")
	assert.Same(t, "ca is required at another host", strings.Contains(fmt.Sprint(err), "u.ca: missing"), true)
}
