// Package demo starts what `op demo` needs besides the provider: the simulators and the sample applications. It
// also writes a configuration that connects the provider to both. That is an ordinary configuration, and the
// provider has no special mode for the demo.
package demo

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"portvakt/internal/config"
	"portvakt/internal/server"
	"portvakt/internal/simulator"
	"portvakt/internal/simulator/sampleapp"
	"portvakt/internal/simulator/sampletown"
)

// DefaultPort is the provider's port, unless Options.Port is set. The sample application uses the port after the
// provider's, and the simulators the two after that, where those are free.
const DefaultPort = 8400

// The demo's credentials. They never change, so the settings that a developer has saved keep working.
const (
	ClientID       = "demo"
	ClientSecret   = "demo-only-secret-known-to-everyone"
	PublicClientID = "demo-public"
	// MasterKey is Base64 of "demo only and known to everyone!". Because it is fixed, the demo can open a database
	// from an earlier run.
	MasterKey = "ZGVtbyBvbmx5IGFuZCBrbm93biB0byBldmVyeW9uZSE="
)

// Options are the demo's flags.
type Options struct {
	// Database is a temporary SQLite file if empty.
	Database string
	// RedirectURIs and PostLogoutURIs are those of the developer's own application.
	RedirectURIs, PostLogoutURIs []string
	// Method is used for a request that names none, so that nobody has to choose.
	Method string
	// TLS puts the provider on https.
	TLS bool
	// Port is the provider's port. If it is nil, the default ports are used where they are free.
	Port *int
	// Simulators says who the test people are, and who approves. The demo sets the folder and the port.
	Simulators simulator.Options
}

// A Demo is the running simulators and sample application, and the configuration and listeners for the provider.
type Demo struct {
	Config     *config.Config
	ConfigPath string
	// Public and Admin are for the provider to serve on.
	Public, Admin net.Listener
	AppURL        string
	// RootPath is the certificate that an application must trust, if the provider is on https.
	RootPath string

	closers []func() error
}

// Start runs the simulators and the application, on loopback, until Close.
func Start(ctx context.Context, opts Options, host config.Host) (*Demo, error) {
	d := &Demo{}
	if err := d.start(ctx, opts, host); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// Close stops everything that Start started, and removes the temporary files.
func (d *Demo) Close() (err error) {
	for _, closer := range slices.Backward(d.closers) {
		if closeErr := closer(); !errors.Is(closeErr, net.ErrClosed) {
			err = errors.Join(err, closeErr)
		}
	}
	return err
}

func (d *Demo) start(ctx context.Context, opts Options, host config.Host) (err error) {
	// The ports of each list are tried in order, and 0 is any free port.
	providerPorts := []int{DefaultPort, 0}
	if opts.Port != nil {
		providerPorts = []int{*opts.Port}
	}
	appPorts := []int{0}
	simulatorPorts := []int{0}
	if port := providerPorts[0]; port != 0 {
		appPorts = []int{port + 1, 0}
		simulatorPorts = []int{port + 2, 0}
	}
	d.Public, err = d.listen(ctx, providerPorts)
	if err != nil {
		return err
	}
	app, err := d.listen(ctx, appPorts)
	if err != nil {
		return err
	}
	d.AppURL = "http://" + app.Addr().String()
	d.Admin, err = d.listen(ctx, []int{0})
	if err != nil {
		return err
	}

	dir, err := os.MkdirTemp("", "portvakt-demo-")
	if err != nil {
		return fmt.Errorf("making a temporary folder; set TMPDIR to one that can be written: %w", err)
	}
	d.closers = append(d.closers, func() error { return os.RemoveAll(dir) })
	dir, err = filepath.Abs(dir)
	if err != nil {
		return err
	}
	simulators, err := onFirstFree(simulatorPorts, func(port int) (*simulator.Simulator, error) {
		opts.Simulators.Dir = dir
		opts.Simulators.Port = port
		return simulator.Start(context.WithoutCancel(ctx), opts.Simulators)
	})
	if err != nil {
		return err
	}
	d.closers = append(d.closers, simulators.Close)

	var roots *x509.CertPool
	if opts.TLS {
		var certificates string
		certificates, roots, err = openCertificates(dir)
		if err != nil {
			return err
		}
		d.RootPath = filepath.Join(certificates, rootFile)
	}
	d.ConfigPath = filepath.Join(dir, "op.yaml")
	if err := d.configure(opts, simulators, host); err != nil {
		return err
	}
	d.serveApp(app, roots)
	return nil
}

func (d *Demo) serveApp(listener net.Listener, roots *x509.CertPool) {
	transport := &http.Transport{
		TLSClientConfig:   &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12},
		DisableKeepAlives: true,
	}
	mux := http.NewServeMux()
	mux.Handle("/", sampleapp.New(sampleapp.Config{
		Issuer: d.Config.Issuer, BaseURL: d.AppURL, ClientID: ClientID, ClientSecret: ClientSecret, Key: clientKey(),
		Methods:   d.Config.Clients[0].Methods,
		Scopes:    []string{"profile", "email", "phone", "address", "nin", "attributes", "evidence"},
		PhoneURL:  d.Config.Pages.PhoneURL,
		TownURL:   sampletown.Path,
		Transport: transport,
	}))
	mux.Handle(sampletown.Path, sampletown.New(sampletown.Config{
		Issuer: d.Config.Issuer, BaseURL: d.AppURL, ClientSecret: ClientSecret, Transport: transport,
	}))
	app := server.New(mux, d.Config.Log)
	d.closers = append(d.closers, app.Close)
	go func() { _ = app.Serve(listener) }() // It ends with Close.
}

func (d *Demo) listen(ctx context.Context, ports []int) (net.Listener, error) {
	listener, err := onFirstFree(ports, func(port int) (net.Listener, error) {
		return server.Listen(ctx, "--port", "127.0.0.1:"+strconv.Itoa(port))
	})
	if err == nil {
		d.closers = append(d.closers, listener.Close)
	}
	return listener, err
}

// onFirstFree calls open with each port in turn until one succeeds. If none does, it returns the last error.
func onFirstFree[T any](ports []int, open func(port int) (T, error)) (opened T, err error) {
	for _, port := range ports {
		opened, err = open(port)
		if err == nil {
			break
		}
	}
	return opened, err
}
