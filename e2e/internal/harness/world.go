package harness

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"portvakt/internal/seal"
	"portvakt/internal/simulator"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// The settings of the client that every World has, unless Options.Clients replaces it.
const (
	ClientID = "shop"
	Secret   = "a-secret-for-tests-0123456789abcdef"
	// RedirectURI is never contacted: a Browser stops when it is sent there.
	RedirectURI = "http://127.0.0.1:9/callback"
)

// Methods has every kind of method, by the ids that tests use.
const Methods = `
  eapi-bankid: {upstream: idfyed, authn_method: bankid}
  eapi-otherunit: {upstream: idfyed, authn_method: bankid-otherunit}
  eapi-norbankid: {upstream: idfyed, authn_method: norbankid}
  eapi-telia: {upstream: idfyed, authn_method: telia}
  eapi-diglias: {upstream: idfyed, authn_method: diglias, attributes: [givenname, sn, email, mobile, personalIdentificationNumber]}
  eapi-any: {upstream: idfyed, authn_method: any}
  bankid: {upstream: signicat, flow: headless}
  bankid-redirect: {upstream: signicat, flow: redirect}
  bankid-phone: {upstream: signicat, flow: phone}
  bankid-phone-redirect: {upstream: signicat, flow: phone_redirect}
  bankid-direct: {upstream: bankid}
  bankid-direct-phone: {upstream: bankid, flow: phone}
  nbid: {upstream: signicat, flow: redirect, provider: nbid}
  freja: {upstream: freja, level: PLUS}
  freja-extended: {upstream: freja, level: EXTENDED}
  freja-basic: {upstream: freja, level: BASIC}
  freja-email: {upstream: freja, level: EXTENDED, identify_by: email}
  freja-orgid: {upstream: freja, service: organisation}
`

// MethodIDs lists the ids in Methods.
func MethodIDs() (ids []string) {
	for line := range strings.Lines(strings.TrimSpace(Methods)) {
		id, _, _ := strings.Cut(strings.TrimSpace(line), ":")
		ids = append(ids, id)
	}
	return ids
}

// Client returns one entry of clients:, with Secret, RedirectURI, every method and the standard scopes.
// Each of settings is "key: value" and adds or replaces one; "key:" removes it.
func Client(id string, settings ...string) string {
	values := map[string]string{}
	var keys []string
	defaults := []string{
		"id: " + id,
		"secret: " + Secret,
		"redirect_uris: [" + RedirectURI + "]",
		"methods: [" + strings.Join(MethodIDs(), ", ") + "]",
		"scopes: [profile, email, phone, address, nin, attributes, evidence]",
	}
	for _, setting := range append(defaults, settings...) {
		key, value, _ := strings.Cut(setting, ":")
		if _, known := values[key]; !known {
			keys = append(keys, key)
		}
		values[key] = value
	}
	entry := ""
	indent := "  - "
	for _, key := range keys {
		if values[key] != "" {
			entry += indent + key + ":" + values[key] + "\n"
			indent = "    "
		}
	}
	return entry
}

// Options says how a World differs from the default one. The zero value works.
type Options struct {
	// Issuer is for a provider behind a proxy. If it is empty, the issuer is the first replica's address followed by Path.
	Issuer, Path string
	// Database is a new one on Postgres if it is empty.
	Database string
	// Settings is YAML for the top level. Unless it has them, rate limits are off and the log is at debug.
	Settings string
	// Upstreams and Methods are entries to add, indented by two spaces. Upstreams is given the simulators.
	Upstreams func(*simulator.Simulator) string
	Methods   string
	// Clients replaces the default client. See Client.
	Clients string
	// Binary is another build to run, such as an earlier release.
	Binary string
}

// A World is one installation of Portvakt for a test: a configuration, its database,
// simulators of the eID services, and the replicas that serve it.
type World struct {
	// Options and MasterKey can be changed. A change applies to the next command or start.
	Options
	MasterKey string
	Dir       string
	Sim       *simulator.Simulator
	// Replica is the first replica. NewReplica adds more.
	*Replica

	t testenv.T
}

// Start returns a World with one replica running. All of it ends with the test.
func Start(t testenv.T, options Options) *World {
	t.Helper()
	w := Prepare(t, options)
	w.Replica.Start()
	return w
}

// Prepare is like Start, but leaves the first replica stopped.
func Prepare(t testenv.T, options Options) *World {
	t.Helper()
	dir, err := os.MkdirTemp("", "op-world-")
	assert.Check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	w := &World{Options: options, MasterKey: seal.NewKey().Base64(), Dir: dir, t: t}
	if w.Database == "" {
		w.Database = testenv.Database(t)
	}
	w.Sim, err = simulator.Start(context.Background(), simulator.Options{Dir: filepath.Join(dir, "freja")})
	assert.Check(t, err)
	t.Cleanup(func() { w.Sim.Close() })
	w.Replica = w.NewReplica()
	w.Issuer = cmp.Or(w.Issuer, w.Replica.URL+w.Path)
	return w
}

// settings returns the op.yaml of one replica.
func (w *World) settings(r *Replica) string {
	text := fmt.Sprintf("issuer: %s\nlisten: %s\nadmin_listen: %s\ndatabase: %q\nmaster_key: %s\n%s\n",
		w.Issuer, strings.TrimPrefix(r.URL, "http://"), strings.TrimPrefix(r.Admin, "http://"),
		w.Database, w.MasterKey, w.Settings)
	for _, setting := range []string{"rate_limit: 0", "person_rate_limit: 0", "log: {level: debug}"} {
		if key, _, _ := strings.Cut(setting, ":"); !strings.Contains(text, "\n"+key+":") {
			text += setting + "\n"
		}
	}
	text += w.Sim.Settings()
	if w.Upstreams != nil {
		text += w.Upstreams(w.Sim) + "\n"
	}
	return text + "methods:" + Methods + w.Methods + "\nclients:\n" + cmp.Or(w.Clients, Client(ClientID))
}

// command returns op with the present settings, as they are for one replica.
func (w *World) command(r *Replica, args ...string) *exec.Cmd {
	file, err := os.CreateTemp(w.Dir, "op-*.yaml")
	assert.Check(w.t, err)
	defer file.Close()
	_, err = file.WriteString(w.settings(r))
	assert.Check(w.t, err)
	cmd := exec.Command(cmp.Or(w.Binary, os.Getenv(testenv.BinaryVariable)), args...)
	cmd.Dir = w.Dir
	cmd.Env = append(os.Environ(), "OP_CONFIG="+file.Name(), "GORACE=atexit_sleep_ms=0")
	return cmd
}

// Command returns op with the present settings, not yet started.
func (w *World) Command(args ...string) *exec.Cmd { return w.command(w.Replica, args...) }

// Op runs a command that must succeed, and returns its standard output.
func (w *World) Op(args ...string) string {
	w.t.Helper()
	cmd := w.Command(args...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		w.t.Fatalf("op %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return string(stdout)
}
