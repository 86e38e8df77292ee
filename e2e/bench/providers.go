package main

import (
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const peerScript = "e2e/bench/peer/peer.js"

// A contender is a running provider, and the driver of one of its clients.
type contender struct {
	name string
	pids []int
	*driver
	// work is what a round repeats. It is a login if nil.
	work func() error
}

func (r *run) newDatabase(server *testenv.Cluster) string {
	name := "bench_" + strings.ToLower(rand.Text())
	execute(r, server.URL, "CREATE DATABASE "+name)
	address, err := url.Parse(server.URL)
	assert.Check(r, err)
	address.Path = "/" + name
	return address.String()
}

func (r *run) preparePortvakt(algorithm string) *harness.World {
	return r.prepareOn(r.postgres, algorithm)
}

// prepareOn leaves every setting at its default, but for the limit per address.
func (r *run) prepareOn(server *testenv.Cluster, algorithm string) *harness.World {
	return harness.Prepare(r, harness.Options{
		Database: r.newDatabase(server),
		Settings: "log: {level: info}\nkeys: {algorithms: [" + algorithm + "]}",
		Upstreams: func(*simulator.Simulator) string {
			return fmt.Sprintf("  driver: {type: eapi, url: %q, company: bench, mac_key: %s}", eapiURL, eapiKey)
		},
		Methods: "  driven: {upstream: driver, authn_method: bankid}",
		Clients: harness.Client("driven", "methods: [driven]") + harness.Client("bankid", "methods: [bankid]") + harness.Client("freja", "methods: [freja]"),
	})
}

// directBankID matches the settings of BankID's own API, which the last release does not have.
var directBankID = regexp.MustCompile(`(?m)^  bankid:\n(    .*\n)+|^  bankid-direct.*\n`)

// prepareRelease is preparePortvakt for the last release.
func (r *run) prepareRelease(server *testenv.Cluster) *harness.World {
	if r.release == "" {
		r.Fatalf("-release is missing; run make bench")
	}
	w := r.prepareOn(server, "RS256")
	w.Binary, w.Adapt = r.release, func(settings string) string { return directBankID.ReplaceAllString(settings, "") }
	return w
}

func (r *run) startPortvakt(name string, w *harness.World) contender {
	w.Replica.Start()
	return contender{name: name, pids: []int{w.PID()}, driver: r.newDriver(w.Issuer, "driven")}
}

func (r *run) startPair(name string, w *harness.World) (pair contender, stop func()) {
	pair, second := r.startPortvakt(name, w), w.NewReplica()
	second.Start()
	pair.pids, pair.returnTo = append(pair.pids, second.PID()), second.URL
	return pair, func() {
		w.Stop()
		second.Stop()
	}
}

func (r *run) startPeer() (peer contender, stop func()) {
	port := strconv.Itoa(testenv.FreePort(r))
	cmd := exec.Command(testenv.Program(r, "install Node.js", "node"), peerScript)
	cmd.Env = append(os.Environ(), "NODE_ENV=production", "PORT="+port, "DATABASE_URL="+r.newDatabase(r.postgres),
		"CLIENT_ID=driven", "CLIENT_SECRET="+harness.Secret, "REDIRECT_URI="+harness.RedirectURI)
	cmd.Stderr = os.Stderr
	assert.Check(r, cmd.Start())
	stop = func() {
		_ = cmd.Process.Kill() // it may have been stopped already
		_ = cmd.Wait()
	}
	r.Cleanup(stop)
	return contender{name: "oidc-provider, RS256", pids: []int{cmd.Process.Pid}, driver: r.newDriver("http://127.0.0.1:"+port, "driven")}, stop
}
