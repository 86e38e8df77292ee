package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"portvakt/internal/cluster"
	"portvakt/internal/demo"
	"portvakt/internal/simulator"
	"portvakt/internal/vault"
)

// simulatorPort is the default port of `op simulate`. The configuration that `op init` writes points at it.
const simulatorPort = 8410

func (p *program) demo() *cobra.Command {
	var opts demo.Options
	var testPeople testPeopleFlags
	var port uint16
	cmd := &cobra.Command{
		Use: "demo", Short: "Try Portvakt, with simulated eIDs and a sample application",
		Long: "Run the provider, simulators of the eID services and a sample application, all on loopback.\n" +
			"It reads no configuration, and leaves nothing behind but a database that you give it, and the certificate of --tls.",
		Example: `  op demo
  op demo --redirect-uri http://localhost:3000/callback
  op demo --tls --method bankid --approve-as accents
  op demo --database postgres://localhost/demo`,
		Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("port") {
				opts.Port = new(int(port))
			}
			var err error
			opts.Simulators, err = testPeople.options()
			if err != nil {
				return err
			}
			d, err := demo.Start(cmd.Context(), opts, p.host())
			if err != nil {
				return err
			}
			runErr := p.runDemo(cmd.Context(), d)
			return errors.Join(runErr, d.Close())
		},
	}
	cmd.Flags().StringVar(&opts.Database, "database", "", "a Postgres `URL` or an SQLite file, in place of a temporary one")
	cmd.Flags().StringArrayVar(&opts.RedirectURIs, "redirect-uri", nil,
		"the callback `URI` of your own application; may be repeated")
	cmd.Flags().StringArrayVar(&opts.PostLogoutURIs, "post-logout-redirect-uri", nil,
		"the `URI` that your application returns to after a logout; may be repeated")
	cmd.Flags().StringVar(&opts.Method, "method", "",
		"skip the choice of eID, and use the method with this `ID` unless a request names another")
	cmd.Flags().BoolVar(&opts.TLS, "tls", false, "serve the provider on https, for libraries that refuse http")
	cmd.Flags().Uint16Var(&port, "port", demo.DefaultPort,
		"the provider's `PORT`, with the sample application on the next and the simulators on the one after; 0 picks free ones")
	testPeople.add(cmd)
	return cmd
}

// runDemo starts the provider on the demo's listeners, prints how to use it, and serves until ctx ends.
func (p *program) runDemo(ctx context.Context, d *demo.Demo) error {
	replica, err := cluster.Join(ctx, d.Config, true)
	if errors.Is(err, vault.ErrWrongMasterKey) {
		return errors.New("this database is sealed with another master key than the demo's, and nothing was changed; " +
			"give --database an empty one")
	}
	if err != nil {
		return err
	}
	s := p.newServer(d.Config)
	stop, err := p.startProvider(ctx, d.Config, replica, s)
	if err != nil {
		return err
	}
	defer stop()
	s.Public = d.Public
	s.Admin = d.Admin
	// Keep the shutdown short, or the unused connections that a browser holds open would delay Ctrl-C.
	s.Drain = time.Second

	p.printLine("Portvakt is running, with simulated eIDs.")
	rows := [][]string{
		{},
		{"Open", d.AppURL},
		{},
		{"For your own application, whose callback you name with --redirect-uri:"},
		{"  Issuer", d.Config.Issuer},
		{"  Client ID", demo.ClientID},
		{"  Client secret", demo.ClientSecret},
		{"  Public client ID", demo.PublicClientID},
		{"  Redirect URIs", strings.Join(d.Config.Clients[0].RedirectURIs, " ")},
		{"  After logout", strings.Join(d.Config.Clients[0].PostLogoutURIs, " ")},
		{"  Scopes", "openid profile email nin"},
	}
	if d.RootPath != "" {
		rows = append(rows, []string{"  Certificate to trust", d.RootPath})
	}
	p.printTable(append(rows, [][]string{
		{},
		{"Also:"},
		{"  Simulated phone", d.Config.Pages.PhoneURL},
		{"  Metrics", "http://" + d.Admin.Addr().String() + "/metrics"},
		{"  Other commands", "op audit list --config " + d.ConfigPath},
		{},
		{"Stop with Ctrl-C."},
	}...))
	if err := p.out.Flush(); err != nil {
		return err
	}
	return s.Run(ctx)
}

func (p *program) simulate() *cobra.Command {
	var dir, host string
	var testPeople testPeopleFlags
	var port uint16
	cmd := &cobra.Command{
		Use: "simulate", Short: "Run simulators of BankID, EAPI, Freja and Signicat",
		Long:    "Run the simulators on loopback, and print the upstreams block to put in op.yaml.",
		Example: "  op simulate --dir simulator\n  op simulate --people people.yaml --approve-as customer", Args: exactArgs(),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if dir != "" {
				dir, err = filepath.Abs(dir)
				if err != nil {
					return err
				}
			}
			opts, err := testPeople.options()
			if err != nil {
				return err
			}
			opts.Dir = dir
			opts.Host = host
			opts.Port = int(port)
			s, err := simulator.Start(cmd.Context(), opts)
			if err != nil {
				return fmt.Errorf("%w; try another --host, --port or --dir", err)
			}
			fmt.Fprint(p.out, s.Settings())
			if dir == "" {
				p.printLine("# The certificates are removed at exit. Keep them with --dir.")
			}
			p.printLine("# The simulated phone is at %s. Stop with Ctrl-C.", s.PhoneURL)
			err = p.out.Flush()
			if err == nil {
				<-cmd.Context().Done()
			}
			return errors.Join(err, s.Close())
		},
	}
	cmd.Flags().StringVar(&dir, "dir", "",
		"the `FOLDER` for BankID's and Freja's certificates, which are reused if present (default a temporary one)")
	cmd.Flags().StringVar(&host, "host", "127.0.0.1", "the `ADDRESS` that --port is on; 0.0.0.0 in a container")
	cmd.Flags().Uint16Var(&port, "port", simulatorPort,
		"the `PORT` of all but Freja, which takes the next, and BankID, which adds 1000; 0 picks free ones")
	testPeople.add(cmd)
	return cmd
}
