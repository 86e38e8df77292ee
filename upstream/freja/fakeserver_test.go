package freja

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/internal/settings"
	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

const (
	testRef     = "GOHPyJcoKLJ+zKCEy4abi6jOO+q5VK+S1+UO5OXRmOPu42ixvVnsVgs7ADYUfG8m"
	testNumber  = "199001012385"
	otherNumber = "197902069272"
	testEmail   = "test.person@example.com"
	testPhone   = "+46701740605"
	testUPI     = "0000-111111-2222"
	year        = 365 * 24 * time.Hour
)

type object = map[string]any

type credential struct {
	cert *x509.Certificate
	key  crypto.Signer
}

func newECKey() crypto.Signer { return assert.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

func selfSigned(name string, key crypto.Signer, life time.Duration) credential {
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-year), NotAfter: time.Now().Add(life),
	}
	der := assert.Must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	return credential{assert.Must(x509.ParseCertificate(der)), key}
}

func (c credential) certPEM() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.cert.Raw}))
}

func (c credential) keyPEM() string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: assert.Must(x509.MarshalPKCS8PrivateKey(c.key))}))
}

func b64(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

func (c credential) x5t() string {
	sum := sha1.Sum(c.cert.Raw)
	return b64(sum[:])
}

func (c credential) signAs(header object, payload []byte) string {
	input := b64(assert.Must(json.Marshal(header))) + "." + b64(payload)
	sum := sha256.Sum256([]byte(input))
	var options crypto.SignerOpts = crypto.SHA256
	if header["alg"] == "PS256" {
		options = &rsa.PSSOptions{Hash: crypto.SHA256, SaltLength: rsa.PSSSaltLengthEqualsHash}
	}
	return input + "." + b64(assert.Must(c.key.Sign(rand.Reader, sum[:], options)))
}

func (c credential) sign(payload object) string {
	return c.signAs(object{"alg": "RS256", "x5t": c.x5t()}, assert.Must(json.Marshal(payload)))
}

func lazySigner(name string) func() credential {
	return sync.OnceValue(func() credential { return selfSigned(name, assert.Must(rsa.GenerateKey(rand.Reader, 2048)), year) })
}

var signer, untrustedSigner = lazySigner("signer"), lazySigner("stranger")

// A recordedCall is one request to the fakeServer.
type recordedCall struct {
	path, body, client, remote string
}

func (c recordedCall) decoded() (parameter string, request object) {
	first, _, _ := strings.Cut(c.body, "&")
	parameter, value, _ := strings.Cut(first, "=")
	_ = json.Unmarshal(assert.Must(base64.StdEncoding.DecodeString(value)), &request)
	return parameter, request
}

// A fakeServer is a server with mutual TLS that answers what the test tells it to.
type fakeServer struct {
	t      testing.TB
	dir    string
	url    string
	own    credential
	mu     sync.Mutex
	routes map[string]http.HandlerFunc
	calls  []recordedCall
	logged strings.Builder
}

func newFakeServer(t testing.TB) *fakeServer {
	s := &fakeServer{t: t, dir: t.TempDir(), own: selfSigned("server", newECKey(), year), routes: map[string]http.HandlerFunc{}}
	server := httptest.NewUnstartedServer(s)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{
		ClientAuth:   tls.RequireAnyClientCert,
		Certificates: []tls.Certificate{{Certificate: [][]byte{s.own.cert.Raw}, PrivateKey: s.own.key}},
	}
	server.StartTLS()
	t.Cleanup(server.Close)
	s.url = server.URL
	s.saveClient(selfSigned("client", newECKey(), year))
	s.save("root.pem", s.own.certPEM())
	s.save("jws.pem", signer().certPEM())
	s.answer("init", 200, object{"authRef": testRef})
	s.answer("getOneResult", 422, object{"code": 1100})
	s.answer("cancel", 200, "")
	return s
}

func (s *fakeServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	s.mu.Lock()
	s.calls = append(s.calls, recordedCall{r.URL.Path, string(body), r.TLS.PeerCertificates[0].Subject.CommonName, r.RemoteAddr})
	route := s.routes[strings.TrimSuffix(strings.TrimSuffix(path.Base(r.URL.Path), "Authentication"), "Signature")]
	s.mu.Unlock()
	if route == nil || r.Method != http.MethodPost {
		route = http.NotFound
	}
	route(w, r)
}

// Write collects the log.
func (s *fakeServer) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.logged.Write(line)
}

func (s *fakeServer) handle(operation string, route http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.routes[operation] = route
}

func (s *fakeServer) answer(operation string, status int, body any) {
	text, ok := body.(string)
	if !ok {
		text = string(assert.Must(json.Marshal(body)))
	}
	s.handle(operation, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		w.Write([]byte(text))
	})
}

func (s *fakeServer) seen() []recordedCall {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls
}

func (s *fakeServer) last() recordedCall { return s.seen()[len(s.seen())-1] }

func (s *fakeServer) save(name, content string) {
	if err := os.WriteFile(filepath.Join(s.dir, name), []byte(content), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

func (s *fakeServer) saveClient(c credential) {
	s.save("client.crt", c.certPEM())
	s.save("client.key", c.keyPEM())
}

func (s *fakeServer) settings() string {
	return fmt.Sprintf(`url: "%s/", client_cert: client.crt, client_key: client.key, ca: root.pem, signing_certs: [jws.pem]`, s.url)
}

func (s *fakeServer) tryOpen(upstreamSettings, methodSettings string) (upstream.Service, upstream.Method, error) {
	root := assert.Must(settings.Parse(filepath.Join(s.dir, "op.yaml"), "u: {"+upstreamSettings+"}\nm: {"+methodSettings+"}", os.LookupEnv))
	service := Open(root.Section("u"), upstream.Env{Log: slog.New(slog.NewTextHandler(s, nil))})
	described := service.Method(root.Section("m"))
	return service, described, root.Err()
}

// open returns a method of a newly opened service, which shares no memory with earlier ones, as on another
// replica.
func (s *fakeServer) open(methodSettings string) *method {
	s.t.Helper()
	_, described, err := s.tryOpen(s.settings(), methodSettings)
	if err != nil {
		s.t.Fatal(err)
	}
	return described.Poller.(*method)
}

func (s *fakeServer) start(m *method, req upstream.Request) upstream.State {
	s.t.Helper()
	_, state, err := m.Start(s.t.Context(), req)
	if err != nil {
		s.t.Fatal(err)
	}
	return state
}

func (s *fakeServer) poll(m *method, state upstream.State) (upstream.Progress, error) {
	return m.Poll(s.t.Context(), state)
}

func olderBy(state upstream.State, by time.Duration) upstream.State {
	o := assert.Must(readOrder(state))
	o.Started = o.Started.Add(-by)
	return assert.Must(json.Marshal(o))
}

// approval is the payload that Freja would sign for the last init, for a person with PLUS.
func (s *fakeServer) approval() (payload, attributes object) {
	_, request := s.last().decoded()
	attributes = object{
		"relyingPartyUserId": "RP1", "ssn": object{"country": "SE", "ssn": testNumber},
		"registrationLevel": "PLUS", "loaLevel": "LOA3", "organisationIdIdentifier": "staff7",
	}
	return object{
		"authRef": testRef, "status": "APPROVED", "userInfoType": request["userInfoType"], "userInfo": request["userInfo"],
		"minRegistrationLevel": cmp.Or(request["minRegistrationLevel"], any("EXTENDED")),
		"requestedAttributes":  attributes, "timestamp": time.Now().UnixMilli(),
	}, attributes
}

// A login describes a test login that is started on one replica and polled on another. Its objects are merged into
// Freja's reply, where a nil value removes a member.
type login struct {
	method                        string
	req                           upstream.Request
	payload, attributes, unsigned object
	sign                          func(payload object) string
	nonResidents                  bool
}

func (l login) run(s *fakeServer) (*upstream.Identity, error) {
	s.t.Helper()
	open := func() *method {
		m := s.open(l.method)
		m.nonResidents = l.nonResidents
		return m
	}
	state := s.start(open(), l.req)
	payload, attributes := s.approval()
	change(payload, l.payload)
	change(attributes, l.attributes)
	if l.sign == nil {
		l.sign = signer().sign
	}
	s.answer("getOneResult", 200, object{
		"status": "APPROVED", "details": l.sign(payload), "requestedAttributes": l.unsigned, "new": 1,
	})
	progress, err := s.poll(open(), state)
	if (err == nil) == (progress.Identity == nil) {
		s.t.Fatalf("got %+v and %v", progress, err)
	}
	return progress.Identity, err
}

func change(target, changes object) {
	for key, value := range changes {
		target[key] = value
		if value == nil {
			delete(target, key)
		}
	}
}

func by(kind upstream.IdentifierKind, value string) upstream.Request {
	return upstream.Request{Identifier: upstream.Identifier{Kind: kind, Value: value}}
}

// transient stands for an error that is not a Failure.
const transient upstream.Reason = "transient"

func expect(t *testing.T, err error, want upstream.Reason) {
	t.Helper()
	var got upstream.Reason
	if reason, ok := upstream.ReasonOf(err); ok {
		got = reason
	} else if err != nil {
		got = transient
	}
	if got != want {
		t.Errorf("got %q (%v), want %q", got, err, want)
	}
	expectNoPersonalDataIn(t, fmt.Sprint(err))
}

func expectNoPersonalDataIn(t *testing.T, text string) {
	t.Helper()
	for _, personal := range []string{testNumber[2:11], otherNumber[2:11], testEmail, testPhone[3:], testUPI, "staff7"} {
		if strings.Contains(text, personal) {
			t.Errorf("%q is in %q", personal, text)
		}
	}
}
