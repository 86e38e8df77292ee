package main

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	_ "embed"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"portvakt/internal/seal"
	"portvakt/internal/simulator"
)

//go:embed op.yaml
var providerSettings string

// localMethod is the one method in op.yaml.
const localMethod = "eid"

// startProvider starts the simulators and `op serve` on loopback, with a new database, and sets the target's issuer.
func startProvider(ctx context.Context, o options, suiteURL string, t *target) (stop func(), err error) {
	dir, err := os.MkdirTemp("", "op-conformance-")
	if err != nil {
		return nil, err
	}
	sim, err := simulator.Start(ctx, simulator.Options{Dir: filepath.Join(dir, "simulators")})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	cleanUp := func() {
		sim.Close()
		os.RemoveAll(dir)
	}
	defer func() {
		if err != nil {
			cleanUp()
		}
	}()
	clients, err := t.clients(suiteURL, localMethod)
	if err != nil {
		return nil, err
	}
	settings := filepath.Join(dir, "op.yaml")
	public, admin, err := freeAddresses()
	if err != nil {
		return nil, err
	}
	err = errors.Join(
		os.WriteFile(settings, []byte(providerSettings+sim.Settings()+clients), 0o600),
		writeCertificate(filepath.Join(dir, "tls.pem")),
		os.MkdirAll(o.dir, 0o700),
	)
	if err != nil {
		return nil, err
	}
	t.issuer = "https://" + public
	stopServer, err := serve(ctx, o, filepath.Join(o.dir, "op.log"), environment(dir, public, admin))
	if err != nil {
		return nil, err
	}
	return func() {
		stopServer()
		cleanUp()
	}, nil
}

// environment returns the variables of a new installation, whose op.yaml and database are in dir.
func environment(dir, public, admin string) []string {
	return []string{
		"OP_CONFIG=" + filepath.Join(dir, "op.yaml"), "OP_DATA_DIR=" + dir,
		"OP_LISTEN=" + public, "OP_ADMIN_LISTEN=" + admin,
		"OP_MASTER_KEY=" + seal.NewKey().Base64(),
	}
}

// command returns one of op's commands, not yet started.
func command(ctx context.Context, o options, variables []string, name string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, o.binary, name)
	cmd.Env = append(os.Environ(), variables...)
	return cmd
}

// serve runs `op serve`, and returns when it is ready.
func serve(ctx context.Context, o options, logPath string, variables []string) (stop func(), err error) {
	log, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	ctx, cancel := context.WithCancel(ctx)
	server := command(ctx, o, variables, "serve")
	server.Stdout, server.Stderr = log, log
	if err := server.Start(); err != nil {
		cancel()
		return nil, fmt.Errorf("starting the provider: %w", err)
	}
	exited := make(chan struct{})
	go func() {
		_ = server.Wait() // its log says why it ended
		close(exited)
	}()
	stop = func() {
		cancel()
		<-exited
	}
	startTimeout := time.AfterFunc(o.moduleTimeout, cancel)
	defer startTimeout.Stop()
	for command(ctx, o, variables, "ready").Run() != nil {
		select {
		case <-exited:
			stop()
			return nil, fmt.Errorf("the provider did not start; see %s", log.Name())
		case <-time.After(250 * time.Millisecond):
		}
	}
	return stop, nil
}

func freeAddresses() (first, second string, err error) {
	var addresses [2]string
	for i := range addresses {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return "", "", err
		}
		defer listener.Close()
		addresses[i] = listener.Addr().String()
	}
	return addresses[0], addresses[1], nil
}

// writeCertificate writes a self-signed certificate and its key. That is enough,
// since the suite checks ciphers and protocol versions but trusts any certificate.
func writeCertificate(path string) error {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Portvakt under test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(0, 2, 0),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}),
		pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})...,
	), 0o600)
}
