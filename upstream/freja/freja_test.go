package freja

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"software.sslmate.com/src/go-pkcs12"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

var _ upstream.Opener = Open

func TestSettingFaultsNameTheFix(t *testing.T) {
	s := newFakeServer(t)
	good := s.settings()
	swap := func(old, with string) string { return strings.Replace(good, old, with, 1) }
	for _, c := range []struct{ upstream, method, want string }{
		{"", "", "u.url: missing|u.client_cert: missing|u.ca: missing|u.signing_certs: missing"},
		{"client_kee: a, relying_party: b", "levl: a", `"client_key"?|"relying_party_id"?|"level"?`},
		{swap("https", "http"), "", "mutual TLS"},
		{swap(`/"`, `/authentication/1.0/initAuthentication"`), "", "write only " + s.url},
		{swap("client.key", "root.pem"), "", "holds no private key"},
		{swap("[jws.pem]", "[a.pem, client.key]"), "", "check the path|no certificate"},
		{good + ", app_url: app.example.se", "", "u.app_url"},
		{good, "level: pluss, service: work, identify_by: mail", `"PLUS"?|m.service|"email"?`},
		{good, "attributes: [foto]", `"PHOTO"?`},
		{good, "level: basic, attributes: [age], face_confirmation: true", "no AGE at level BASIC|m.face_confirmation"},
		{good, orgIDSettings + ", level: basic, organisation_number: 1", "never BASIC|ten digits"},
		{good, "identify_by: org_id, org_id_issuer: any, organisation_name: A", "m.identify_by|m.org_id_issuer|m.organisation_name"},
		{good, orgIDSettings + ", org_id_issuer: any, organisation_number: 0000001111", "every issuer"},
	} {
		service, _, err := s.tryOpen(c.upstream, c.method)
		service.Certificates()
		for want := range strings.SplitSeq(c.want, "|") {
			if !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("{%s} {%s}: got %v, want %q", c.upstream, c.method, err, want)
			}
		}
	}
}

func TestMethodsDescribeThemselves(t *testing.T) {
	s := newFakeServer(t)
	for settings, want := range map[string]string{
		"":                                  "freja  [3] ",
		"level: Extended, identify_by: SSN": "freja push [2 3] nin",
		"level: BASIC":                      "freja  [] ",
		"service: Organization":             "freja-orgid  [2] ",
		"org_id_issuer: any, attributes: organisation_id": "freja  [3] ",
	} {
		_, m, err := s.tryOpen(s.settings(), settings)
		if got := fmt.Sprintf("%s %s %v %s", m.Brand, m.Variant, m.Levels, m.IdentifyBy); err != nil || got != want {
			t.Errorf("{%s}: got %q, %v", settings, got, err)
		}
	}
}

func TestAppURL(t *testing.T) {
	s := newFakeServer(t)
	for settings, want := range map[string]string{
		strings.Replace(s.settings(), s.url, "https://"+testHost, 1): testAppURL,
		s.settings() + `, app_url: "https://app.example.se/"`:        "https://app.example.se",
	} {
		if opened, _, err := s.tryOpen(settings, ""); err != nil || opened.(*service).appURL != want {
			t.Errorf("want %s: %v", want, err)
		}
	}
}

func TestPKCS12(t *testing.T) {
	s := newFakeServer(t)
	own := selfSigned("bundled", newECKey(), year)
	s.save("client.crt", string(assert.Must(pkcs12.Modern.Encode(own.key, own.cert, nil, "007"))))
	_, m, err := s.tryOpen(strings.Replace(s.settings(), "client_key: client.key", "client_cert_password: 007", 1), "")
	if err != nil {
		t.Fatal(err)
	}
	if s.start(m.Poller.(*method), upstream.Request{}); s.last().client != "bundled" {
		t.Errorf("called as %s", s.last().client)
	}
}

func TestCertificatesReload(t *testing.T) {
	t.Parallel()
	s := newFakeServer(t)
	m := s.open("")
	const look = 1100 * time.Millisecond
	s.start(m, upstream.Request{})
	state := s.start(m, upstream.Request{})
	if calls := s.seen(); calls[0].remote != calls[1].remote {
		t.Error("the connection was not kept")
	}
	payload, _ := s.approval()
	s.answer("getOneResult", 200, object{"status": "APPROVED", "details": untrustedSigner().sign(payload)})
	_, err := s.poll(m, state)
	expect(t, err, upstream.Unverified)

	// The old connection is busy during the change, and free again afterwards.
	arrived, release, done := make(chan struct{}), make(chan struct{}), make(chan error)
	s.handle("cancel", func(http.ResponseWriter, *http.Request) {
		close(arrived)
		<-release
	})
	go func() { done <- m.Cancel(t.Context(), state) }()
	<-arrived
	s.saveClient(selfSigned("renewed", newECKey(), year))
	s.save("jws.pem", untrustedSigner().certPEM())
	time.Sleep(look)
	_, err = s.poll(m, state)
	expect(t, err, "")
	close(release)
	expect(t, <-done, "")
	if s.start(m, upstream.Request{}); s.last().client != "renewed" {
		t.Errorf("called as %s", s.last().client)
	}

	s.save("root.pem", untrustedSigner().certPEM())
	time.Sleep(look)
	_, _, err = m.Start(t.Context(), upstream.Request{})
	expect(t, err, upstream.Unavailable)
}

func TestCheck(t *testing.T) {
	lapsed := selfSigned("lapsed", signer().key, -time.Hour)
	for name, c := range map[string]struct {
		prepare    func(s *fakeServer)
		want, says string
	}{
		"well":            {func(*fakeServer) {}, "", "accepts the client certificate"},
		"expiring":        {func(s *fakeServer) { s.saveClient(selfSigned("a", newECKey(), 29*24*time.Hour)) }, "warn client_cert", "expires on"},
		"expired":         {func(s *fakeServer) { s.saveClient(lapsed) }, "fail client_cert", "expired on"},
		"an old signer":   {func(s *fakeServer) { s.save("jws.pem", lapsed.certPEM()+signer().certPEM()) }, "warn signing_certs", lapsed.x5t()},
		"only old":        {func(s *fakeServer) { s.save("jws.pem", lapsed.certPEM()) }, "fail signing_certs", "next signing certificate"},
		"not RSA":         {func(s *fakeServer) { s.save("jws.pem", s.own.certPEM()) }, "fail signing_certs", "RSA"},
		"another root":    {func(s *fakeServer) { s.save("root.pem", signer().certPEM()) }, "fail organisation service", "set ca"},
		"unknown party":   {func(s *fakeServer) { s.answer("getOneResult", 422, object{"code": 1008}) }, "fail organisation service", "environment"},
		"not Freja":       {func(s *fakeServer) { s.answer("getOneResult", 200, "<html>") }, "fail organisation service", "check url"},
		"knows every one": {func(s *fakeServer) { s.answer("getOneResult", 200, object{"status": "STARTED"}) }, "fail organisation service", "check url"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newFakeServer(t)
			c.prepare(s)
			service := s.open(orgIDSettings).service
			findings := service.Check(t.Context())
			var got []string
			for _, f := range findings {
				if f.Failed {
					got = append(got, "fail "+f.Check)
				}
				if f.Warning {
					got = append(got, "warn "+f.Check)
				}
			}
			if strings.Join(got, ", ") != c.want || !strings.Contains(fmt.Sprint(findings), c.says) || len(findings) != len(service.Certificates())+1 {
				t.Errorf("got %+v", findings)
			}
			if slices.ContainsFunc(s.seen(), func(call recordedCall) bool { return call.path != "/organisation/authentication/1.0/getOneResult" }) {
				t.Errorf("calls: %v", s.seen())
			}
		})
	}
}
