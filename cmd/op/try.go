package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/spf13/cobra"

	"portvakt/internal/clients"
	"portvakt/internal/server"
	"portvakt/internal/simulator/sampleapp"
)

func (p *program) try() *cobra.Command {
	var listen string
	var scopes []string
	var wait time.Duration
	cmd := &cobra.Command{
		Use: "try", Short: "Log in to the running provider from a sample application",
		Long: "Run a sample application against the running provider, and print the address to open.\n" +
			"It registers a client that may use every method, and removes it again when you stop it.\n" +
			"If a method can sign, the application also offers to sign a sample text.",
		Example: "  op try\n  op try --scope profile,nin", Args: exactArgs(),
		RunE: p.withDatabase(func(ctx context.Context, c databaseCommand) (err error) {
			listener, err := server.Listen(ctx, "--listen", listen)
			if err != nil {
				return err
			}
			defer listener.Close()
			app := sampleapp.Config{
				Issuer:   c.config.Issuer,
				BaseURL:  browserURL(listener.Addr()),
				ClientID: "op-try-" + strings.ToLower(rand.Text()[:6]),
				Methods:  slices.Sorted(maps.Keys(c.config.Methods)),
				Scopes:   scopes,
			}
			client := &clients.Client{
				ID: app.ClientID, Name: "Sample application", Methods: app.Methods, Scopes: scopes,
				RedirectURIs:   []string{app.BaseURL + sampleapp.CallbackPath},
				PostLogoutURIs: []string{app.BaseURL + sampleapp.LoggedOutPath},
			}
			if slices.ContainsFunc(app.Methods, func(id string) bool { return c.config.Methods[id].Signer != nil }) {
				app.Key, err = allowSigning(client)
				if err != nil {
					return err
				}
			}
			// Only this process knows the secret, so a client that a crash leaves behind is of no use to anyone.
			app.ClientSecret = client.NewSecret(time.Now(), time.Now())
			// Skip the check that a fallback method gives a person the same sub. The sample application keeps no accounts,
			// so it can do without any fallback that would change the sub.
			offer := c.config.Offer()
			offer.Fallbacks = nil
			if err := checkClient(client, offer); err != nil {
				return err
			}
			if err := c.AddClient(ctx, client); err != nil {
				return err
			}
			defer func() { err = errors.Join(err, c.RemoveClient(context.WithoutCancel(ctx), client.ID)) }()
			if err := awaitClient(ctx, c.config.URL, app, wait); err != nil {
				return err
			}

			site := server.New(sampleapp.New(app), c.config.Log)
			defer site.Close()
			go func() { _ = site.Serve(listener) }() // It ends with Close.
			p.printLine("Open %s and log in. Stop with Ctrl-C.", app.BaseURL)
			err = p.out.Flush()
			if err == nil {
				<-ctx.Done()
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:8400", "the sample application's `ADDRESS`")
	cmd.Flags().StringSliceVar(&scopes, "scope", []string{"profile"}, "a `SCOPE` to ask for beside openid; may be repeated")
	cmd.Flags().DurationVar(&wait, "wait", 30*time.Second, "how long to wait for the provider to start")
	return cmd
}

// allowSigning registers a new key for client, with the scopes that the sample application signs with, and returns the key.
func allowSigning(client *clients.Client) (*ecdsa.PrivateKey, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, fmt.Errorf("making the sample application's key: %w", err)
	}
	client.JWKS, err = json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}})
	if err != nil {
		return nil, fmt.Errorf("encoding the sample application's key: %w", err)
	}
	scopes := slices.Concat(client.Scopes, sampleapp.SigningScopes())
	slices.Sort(scopes)
	client.Scopes = slices.Compact(scopes)
	return key, nil
}

// browserURL returns the URL at which a browser reaches a listener. For one that listens on every address, as in
// a container with a published port, the host is 127.0.0.1.
func browserURL(listening net.Addr) string {
	host, port, _ := net.SplitHostPort(listening.String())
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port)
}

// awaitClient waits until the provider is running and accepts the new client's credentials.
func awaitClient(ctx context.Context, provider string, app sampleapp.Config, wait time.Duration) error {
	const pause = 500 * time.Millisecond
	deadline := time.Now().Add(wait)
	for {
		err := checkCredentials(ctx, provider, app)
		if err == nil || ctx.Err() != nil {
			return ctx.Err()
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("cannot use the provider at %s; start `op serve` with this configuration, "+
				"and check that the issuer leads to it: %w", app.Issuer, err)
		}
		time.Sleep(pause)
	}
}

// checkCredentials tests the client's credentials by introspecting a made-up token.
func checkCredentials(ctx context.Context, provider string, app sampleapp.Config) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, provider+"/introspect", strings.NewReader("token=none"))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.SetBasicAuth(app.ClientID, app.ClientSecret)
	resp, err := (&http.Client{Timeout: 5 * time.Second}).Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("it answers %s", resp.Status)
	}
	return nil
}
