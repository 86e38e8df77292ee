package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

const (
	deployingGuide = "docs/guides/deploying.md"
	// issuerPath is the path under which the guide's nginx serves the provider.
	issuerPath = "/id"
	// debianConnections is how many connections Debian's nginx allows for each worker.
	debianConnections = 768
)

// nginxSettings stands for Debian's nginx.conf, with the two limits that the guide says to raise for a crowd.
const nginxSettings = `daemon off;
worker_processes auto;
worker_rlimit_nofile %[1]d;
pid nginx.pid;
error_log stderr crit;
events { worker_connections %[1]d; }
http {
    access_log off;
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
    %[2]s
}
`

var (
	nginxExample = regexp.MustCompile("(?s)```nginx\n(.*?)```")
	// nginxAddress captures each address that a configuration listens on or connects to.
	nginxAddress = regexp.MustCompile(`(?m)^\s*(?:listen|server) +([^{\s;]+)`)
)

// documentedNginx returns the guide's example for a single server, on loopback and without TLS.
func documentedNginx(r *run, listen, replica string) string {
	guide, err := os.ReadFile(deployingGuide)
	assert.Check(r, err)
	block := nginxExample.FindStringSubmatch(string(guide))
	if block == nil {
		r.Fatalf("%s has no example for nginx", deployingGuide)
	}
	example := strings.NewReplacer(
		"10.0.0.11:8080", replica,
		"server 10.0.0.12:8080", "# the second server",
		"443 ssl", listen,
		"ssl_certificate", "# ssl_certificate",
	).Replace(block[1])
	for _, match := range nginxAddress.FindAllStringSubmatch(example, -1) {
		if address := match[1]; address != listen && address != replica {
			r.Fatalf("the example in %s has the address %s, which the benchmark does not know", deployingGuide, address)
		}
	}
	return example
}

// startNginx starts nginx in front of one replica, with room for a number of people. It does not wait until nginx listens.
func (r *run) startNginx(listen, replica string, people int) (stop func()) {
	program := testenv.Program(r, "apt-get install nginx-light, or brew install nginx", "nginx")
	dir, err := os.MkdirTemp("", "op-nginx-")
	assert.Check(r, err)
	r.Cleanup(func() { os.RemoveAll(dir) })
	settings := fmt.Appendf(nil, nginxSettings, max(debianConnections, 2*people), documentedNginx(r, listen, replica))
	assert.Check(r, os.WriteFile(filepath.Join(dir, "nginx.conf"), settings, 0o600))

	cmd := exec.Command(program, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	cmd.Stderr = os.Stderr
	assert.Check(r, cmd.Start())
	stop = sync.OnceFunc(func() {
		// SIGKILL would leave the workers running.
		_ = cmd.Process.Signal(syscall.SIGTERM) // it may have ended already
		_ = cmd.Wait()
	})
	r.Cleanup(stop)
	return stop
}
