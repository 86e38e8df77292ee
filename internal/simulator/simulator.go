// Package simulator runs strict stand-ins for BankID, EAPI, Freja and Signicat on
// loopback, with a page and a JSON API that play the person's phone.
//
// The stand-ins share no code with the provider's clients for those services,
// so that one mistake cannot pass on both sides.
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
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/rig"
	"portvakt/internal/simulator/signicatsim"
)

// bankIDPortOffset keeps BankID clear of the ports that are likely to go to a provider, or to more simulators.
const bankIDPortOffset = 1000

const loopback = "127.0.0.1"

// Options says how to start. The zero value works.
type Options struct {
	// Dir is where BankID's and Freja's certificates are written, and reused if present.
	// Without it they go in a temporary folder, which Close removes.
	Dir string
	// Port is for plain HTTP, Freja takes the next one, and BankID 1000 more. 0 picks free ones.
	Port int
	// Host is the address that plain HTTP listens on in place of loopback, as a container's published port needs.
	Host string
	// Credentials replaces those of the defaults that it sets.
	Credentials Credentials
	// Now replaces the clock behind every time limit.
	Now func() time.Time
	// People replaces the built-in test people.
	People people.List
	// ApproveAs is the id or number of a person who approves every login unasked.
	ApproveAs string
	// Log receives connection errors, such as a refused client certificate, and the logins that ApproveAs cannot approve.
	Log *slog.Logger
}

// Simulator is the services, running.
type Simulator struct {
	// URL names localhost, so that browsers take it for another site than a
	// provider on 127.0.0.1. It is also Signicat's base URL.
	URL       string
	PhoneURL  string
	EAPIURL   string
	FrejaURL  string
	BankIDURL string

	Credentials Credentials
	FrejaFiles  frejasim.Files
	// BankIDFiles.ClientCert opens with bankidsim.ClientPassword.
	BankIDFiles bankidsim.Files
	// Control is a client for the JSON API.
	Control *control.Client

	rig      *rig.Rig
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
	pki, err := frejasim.OpenPKI(dir)
	if err != nil {
		return nil, errors.Join(err, removeDir())
	}
	log := cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	bankPKI, err := bankidsim.OpenPKI(dir)
	// A read-only folder may hold Freja's files alone.
	if errors.Is(err, bankidsim.ErrNotMade) && opts.Dir != "" {
		log.Warn("BankID's certificates cannot be written to the folder, so they go in a temporary folder and are removed at exit", "folder", dir)
		if dir, removeDir, err = certificateDir(""); err != nil {
			return nil, err
		}
		bankPKI, err = bankidsim.OpenPKI(dir)
	}
	if err != nil {
		return nil, errors.Join(err, removeDir())
	}
	plain, secure, bank, err := listen(ctx, cmp.Or(opts.Host, loopback), opts.Port)
	if err != nil {
		return nil, errors.Join(err, removeDir())
	}

	s := assemble(opts, pki, "http://"+localhost(plain), "https://"+localhost(secure))
	s.bankID, s.BankIDFiles = bankidsim.New(s.rig, bankPKI), bankPKI.Files
	s.BankIDURL = "https://" + localhost(bank) + bankidsim.BasePath
	s.approveAs, s.log, s.rig.CatchUp = opts.ApproveAs, log, s.approvePending
	s.resetBehaviour()
	stopPlain := serve(plain, s.routes(), log)
	stopSecure := serve(tls.NewListener(secure, pki.TLS), s.freja.Handler(), log)
	stopBank := serve(tls.NewListener(bank, bankPKI.TLS), s.bankID.Handler(), log)
	closed := make(chan struct{})
	s.stop = sync.OnceValue(func() error {
		close(closed)
		s.rig.ClearFaults()
		return errors.Join(stopPlain(), stopSecure(), stopBank(), removeDir())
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

func assemble(opts Options, pki *frejasim.PKI, url, frejaURL string) *Simulator {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	g := rig.New(opts.Now, opts.People)
	c := opts.Credentials.withDefaults()
	return &Simulator{
		URL: url, PhoneURL: url + phonePath, EAPIURL: url + eapisim.BeginPath, FrejaURL: frejaURL,
		Credentials: c, FrejaFiles: pki.Files, Control: control.NewClient(url),

		rig:   g,
		eapi:  eapisim.New(g, c.EAPICompany, c.EAPIKey),
		freja: frejasim.New(g, pki, c.FrejaRelyingParties),
		signicat: signicatsim.New(g, url, signicatsim.Account{
			ID: c.SignicatAccountID, ClientID: c.SignicatClientID, ClientSecret: c.SignicatSecret,
		}),
		pages: page.New("Phone simulator", phonePage),
	}
}

func (s *Simulator) routes() http.Handler {
	mux := http.NewServeMux()
	s.eapi.Register(mux)
	s.signicat.Register(mux)
	mux.Handle("GET /{$}", http.RedirectHandler(phonePath, http.StatusFound))

	// Other sites that the developer has open may not approve logins.
	guard := http.NewCrossOriginProtection()
	mux.HandleFunc("GET "+phonePath, s.showPhone)
	mux.Handle("POST "+phonePath, guard.Handler(http.HandlerFunc(s.answerPhone)))
	mux.Handle("/api/", guard.Handler(s.api()))
	return mux
}

func certificateDir(chosen string) (dir string, remove func() error, err error) {
	if chosen != "" {
		return chosen, func() error { return nil }, nil
	}
	if dir, err = os.MkdirTemp("", "portvakt-simulator-"); err != nil {
		return "", nil, fmt.Errorf("make a folder for the certificates: %w", err)
	}
	return dir, func() error { return os.RemoveAll(dir) }, nil
}

func listen(ctx context.Context, host string, port int) (plain, freja, bankID net.Listener, err error) {
	on := func(host string, port int) (net.Listener, error) {
		return new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(port)))
	}
	preferring := func(offset int) (net.Listener, error) {
		if port != 0 {
			if l, err := on(loopback, port+offset); err == nil {
				return l, nil
			}
		}
		return on(loopback, 0)
	}
	if plain, err = on(host, port); err != nil {
		return nil, nil, nil, fmt.Errorf("start the simulators: %w", err)
	}
	if freja, err = preferring(1); err != nil {
		return nil, nil, nil, errors.Join(fmt.Errorf("start the Freja simulator: %w", err), plain.Close())
	}
	if bankID, err = preferring(bankIDPortOffset); err != nil {
		return nil, nil, nil, errors.Join(fmt.Errorf("start the BankID simulator: %w", err), plain.Close(), freja.Close())
	}
	return plain, freja, bankID, nil
}

func localhost(l net.Listener) string {
	_, port, _ := net.SplitHostPort(l.Addr().String())
	return "localhost:" + port
}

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
