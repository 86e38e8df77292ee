// Package simulator runs simulators of BankID, EAPI, Freja, Signicat and an OpenID Provider on loopback, for tests and the demo.
// They check requests strictly against the vendors' documents. A web page and a JSON API take the place of the
// app on the person's phone.
//
// The simulators share no code with the provider's clients for those services. If they did, a mistake in that
// code would be made on both sides, and no test would notice it.
package simulator

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strconv"
	"sync"
	"time"

	"portvakt/internal/simulator/bankidsim"
	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/eapisim"
	"portvakt/internal/simulator/frejasim"
	"portvakt/internal/simulator/oidcsim"
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/signicatsim"
	"portvakt/internal/simulator/simenv"
)

// bankIDPortOffset is added to Options.Port to get BankID's port. It is large, because the ports nearby are
// likely to be used by a provider or by more simulators.
const bankIDPortOffset = 1000

const loopback = "127.0.0.1"

// Options configures Start. The zero value is valid.
type Options struct {
	// Dir is where BankID's and Freja's certificates are written, and reused if present.
	// Without it they go in a temporary folder, which Close removes.
	Dir string
	// Port is the port for plain HTTP: EAPI, Signicat, the phone page and the control API. Freja uses Port+1 and
	// BankID Port+1000, or any free port if that one is taken. If Port is 0, all three are free ports.
	Port int
	// Host is the address for plain HTTP, and is loopback by default. A container that publishes the port must set
	// it.
	Host string
	// Credentials overrides the default credentials. Fields that are left empty keep their defaults.
	Credentials Credentials
	// Now is the clock that all time limits are measured by. The default is time.Now.
	Now func() time.Time
	// People replaces the built-in test people.
	People people.List
	// ApproveAs is the id or identity number of a test person who approves every login automatically.
	ApproveAs string
	// Log receives connection errors, such as a refused client certificate, and a warning for each login that the
	// person in ApproveAs cannot approve.
	Log *slog.Logger
}

// A Simulator is a running set of the simulated services.
type Simulator struct {
	// URL is the address of the plain HTTP server, and also Signicat's base URL. Its host is localhost, so that
	// browsers treat it as a different site from a provider on 127.0.0.1.
	URL       string
	PhoneURL  string
	EAPIURL   string
	FrejaURL  string
	BankIDURL string

	Credentials Credentials
	FrejaFiles  frejasim.Files
	// BankIDFiles are BankID's certificates. The password of its ClientCert is bankidsim.ClientPassword.
	BankIDFiles bankidsim.Files
	// Control is a client for the JSON API.
	Control *control.Client

	env      *simenv.Env
	bankID   *bankidsim.Server
	eapi     *eapisim.Server
	freja    *frejasim.Server
	signicat *signicatsim.Server
	pages    *page.Set
	stop     func() error

	approveAs string
	log       *slog.Logger
}

// Start runs the simulators until Close is called or ctx ends.
func Start(ctx context.Context, opts Options) (*Simulator, error) {
	if opts.People == nil {
		opts.People = people.All()
	}
	dir, removeDir, err := certificateDir(opts.Dir)
	if err != nil {
		return nil, err
	}
	frejaPKI, err := frejasim.OpenPKI(dir)
	if err != nil {
		return nil, errors.Join(err, removeDir())
	}
	log := cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	bankIDPKI, err := bankidsim.OpenPKI(dir)
	// The chosen folder may be read-only and hold only Freja's files.
	if errors.Is(err, bankidsim.ErrNotMade) && opts.Dir != "" {
		log.Warn("BankID's certificates cannot be written to the folder, so they go in a temporary folder and are removed at exit",
			"folder", dir)
		dir, removeDir, err = certificateDir("")
		if err != nil {
			return nil, err
		}
		bankIDPKI, err = bankidsim.OpenPKI(dir)
	}
	if err != nil {
		return nil, errors.Join(err, removeDir())
	}
	plain, frejaListener, bankIDListener, err := listen(ctx, cmp.Or(opts.Host, loopback), opts.Port)
	if err != nil {
		return nil, errors.Join(err, removeDir())
	}

	s := newSimulator(opts, frejaPKI, "http://"+localhost(plain), "https://"+localhost(frejaListener))
	s.bankID = bankidsim.New(s.env, bankIDPKI)
	s.BankIDFiles = bankIDPKI.Files
	s.BankIDURL = "https://" + localhost(bankIDListener) + bankidsim.BasePath
	s.approveAs = opts.ApproveAs
	s.log = log
	s.env.AutoApprove = s.approvePending
	s.resetBehaviour()
	stopPlain := serve(plain, s.routes(), log)
	stopFreja := serve(tls.NewListener(frejaListener, frejaPKI.TLS), s.freja.Handler(), log)
	stopBankID := serve(tls.NewListener(bankIDListener, bankIDPKI.TLS), s.bankID.Handler(), log)
	closed := make(chan struct{})
	s.stop = sync.OnceValue(func() error {
		close(closed)
		s.env.ClearFaults()
		return errors.Join(stopPlain(), stopFreja(), stopBankID(), removeDir())
	})
	go func() {
		select {
		case <-ctx.Done():
			_ = s.stop() // Close returns the same error.
		case <-closed:
		}
	}()
	return s, nil
}

// Close stops the simulators at once. It may be called more than once.
func (s *Simulator) Close() error { return s.stop() }

// newSimulator builds every simulated service except BankID, which Start adds.
func newSimulator(opts Options, frejaPKI *frejasim.PKI, url, frejaURL string) *Simulator {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	env := simenv.New(opts.Now, opts.People)
	c := opts.Credentials.withDefaults()
	return &Simulator{
		URL: url, PhoneURL: url + phonePath, EAPIURL: url + eapisim.BeginPath, FrejaURL: frejaURL,
		Credentials: c, FrejaFiles: frejaPKI.Files, Control: control.NewClient(url),

		env:   env,
		eapi:  eapisim.New(env, c.EAPICompany, c.EAPIKey),
		freja: frejasim.New(env, frejaPKI, c.FrejaRelyingParties),
		signicat: signicatsim.New(env, url, signicatsim.Account{
			ID: c.SignicatAccountID, ClientID: c.SignicatClientID, ClientSecret: c.SignicatSecret,
		}),
		pages: page.New("Phone simulator", phonePage),
	}
}

func (s *Simulator) routes() http.Handler {
	mux := http.NewServeMux()
	s.eapi.Register(mux)
	s.signicat.Register(mux)
	oidcsim.New(s.env, s.URL).Register(mux)
	mux.Handle("GET /{$}", http.RedirectHandler(phonePath, http.StatusFound))

	// Reject cross-origin requests, so that another site in the developer's browser cannot approve logins.
	guard := http.NewCrossOriginProtection()
	mux.HandleFunc("GET "+phonePath, s.showPhone)
	mux.Handle("POST "+phonePath, guard.Handler(http.HandlerFunc(s.answerPhone)))
	mux.Handle("/api/", guard.Handler(s.api()))
	return mux
}

// certificateDir returns the chosen folder, or a new temporary one if none was chosen. remove deletes the folder
// only if it is temporary.
func certificateDir(chosen string) (dir string, remove func() error, err error) {
	if chosen != "" {
		return chosen, func() error { return nil }, nil
	}
	dir, err = os.MkdirTemp("", "portvakt-simulator-")
	if err != nil {
		return "", nil, fmt.Errorf("make a folder for the certificates: %w", err)
	}
	return dir, func() error { return os.RemoveAll(dir) }, nil
}

// listen opens the three listeners, on the ports that Options.Port describes. Freja and BankID are always on
// loopback.
func listen(ctx context.Context, host string, port int) (plain, freja, bankID net.Listener, err error) {
	listenOn := func(host string, port int) (net.Listener, error) {
		return new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(port)))
	}
	listenAtOffset := func(offset int) (net.Listener, error) {
		if port != 0 {
			if l, err := listenOn(loopback, port+offset); err == nil {
				return l, nil
			}
		}
		return listenOn(loopback, 0)
	}
	plain, err = listenOn(host, port)
	if err != nil {
		return nil, nil, nil, fmt.Errorf("start the simulators: %w", err)
	}
	freja, err = listenAtOffset(1)
	if err != nil {
		return nil, nil, nil, errors.Join(fmt.Errorf("start the Freja simulator: %w", err), plain.Close())
	}
	bankID, err = listenAtOffset(bankIDPortOffset)
	if err != nil {
		return nil, nil, nil, errors.Join(fmt.Errorf("start the BankID simulator: %w", err), plain.Close(), freja.Close())
	}
	return plain, freja, bankID, nil
}

func localhost(l net.Listener) string {
	_, port, _ := net.SplitHostPort(l.Addr().String())
	return "localhost:" + port
}

// serve serves h in the background. stop closes the server and waits for it to return.
func serve(l net.Listener, h http.Handler, log *slog.Logger) (stop func() error) {
	server := &http.Server{
		Handler: h, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	done := make(chan error, 1)
	go func() { done <- server.Serve(l) }()
	return func() error {
		closeErr := server.Close()
		if err := <-done; !errors.Is(err, http.ErrServerClosed) {
			return errors.Join(err, closeErr)
		}
		return closeErr
	}
}
