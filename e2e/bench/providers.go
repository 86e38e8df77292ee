package main

import (
	"crypto/rand"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/simulator"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const peerScript = "e2e/bench/peer/peer.js"

// A contender is one row of a comparison: a running provider, and the work that a round repeats against it.
type contender struct {
	name string
	pid  int
	*driver
	work func() error
}

// loginContender returns a contender whose work is a whole login.
func (r *run) loginContender(name string, pid int, issuer string) contender {
	d := r.newDriver(issuer, "driven")
	logIn := func() error {
		_, err := d.logIn(usualPerson)
		return err
	}
	return contender{name: name, pid: pid, driver: d, work: logIn}
}

func (r *run) newDatabase(server *testenv.Cluster) string {
	name := "bench_" + strings.ToLower(rand.Text())
	execute(r, server.URL, "CREATE DATABASE "+name)
	address, err := url.Parse(server.URL)
	assert.Check(r, err)
	address.Path = "/" + name
	return address.String()
}

// preparePortvakt returns this build on a new database, not yet started.
func (r *run) preparePortvakt(algorithms string) *harness.World {
	return r.prepare(r.binary, r.postgres, algorithms)
}

// prepareRelease is preparePortvakt for the build to compare with.
func (r *run) prepareRelease(server *testenv.Cluster) *harness.World {
	if r.release == "" {
		r.Fatalf("-release is missing; run make bench")
	}
	return r.prepare(r.release, server, "RS256")
}

func (r *run) releaseName() string { return filepath.Base(r.release) }

// prepare leaves every setting at its default, except that the rate limits are off.
// The client and the method named driven log in through the EAPI that the driver plays.
func (r *run) prepare(binary string, server *testenv.Cluster, algorithms string) *harness.World {
	// The harness runs the binary in another folder.
	binary, err := filepath.Abs(binary)
	assert.Check(r, err)
	return harness.Prepare(r, harness.Options{
		Binary:   binary,
		Database: r.newDatabase(server),
		Settings: "log: {level: info}\nkeys: {algorithms: [" + algorithms + "]}",
		Upstreams: func(*simulator.Simulator) string {
			return fmt.Sprintf("  driver: {type: eapi, url: %q, company: bench, mac_key: %s}", eapiURL, eapiKey)
		},
		Methods: "  driven: {upstream: driver, authn_method: bankid}",
		Clients: harness.Client("driven", "methods: [driven]"),
	})
}

func (r *run) startPortvakt(name string, w *harness.World) contender {
	w.Replica.Start()
	return r.loginContender(name, w.PID(), w.Issuer)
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
	return r.loginContender("oidc-provider, RS256", cmd.Process.Pid, "http://127.0.0.1:"+port), stop
}
