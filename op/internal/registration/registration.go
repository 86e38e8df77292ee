// Package registration lets a control plane register, read, change and remove clients, as RFC 7591 and RFC 7592 describe.
//
// It decides which settings a caller may send at all, and turns them into a client. The values are checked by
// clients.Client.Check, which also refuses what the caller's entry in the configuration does not allow.
package registration

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"time"

	"portvakt/internal/clients"
	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/oauth"
)

// Path is the registration endpoint, under the issuer. Each client's configuration endpoint is Path/ID.
const Path = "/register"

// A Service serves one request of a caller that has authenticated.
// Its errors are cluster.ErrNotRegistered, Faults or an *oauth.Error if the request is wrong.
type Service struct {
	config    *config.Config
	caller    *clients.Caller
	registrar cluster.Registrar
}

// For returns the Service of a caller whose request came from address.
func For(cfg *config.Config, replica *cluster.Replica, caller *clients.Caller, address string) *Service {
	return &Service{cfg, caller, cluster.Registrar{Replica: replica, Caller: caller.Name, Address: address}}
}

// Register stores a new client. Its id is random, so it inherits nothing that names an earlier client.
func (s *Service) Register(ctx context.Context, sent Metadata) (Metadata, error) {
	for _, key := range []string{"client_id", "id", "client_secret", "secret", "old_secret"} {
		if sent.has(key) {
			return nil, Faults{{Key: key, Message: "is made by Portvakt; leave it out, and read it from the response"}}
		}
	}
	id := s.caller.Name + "-" + strings.ToLower(rand.Text())
	var response Metadata
	err := s.registrar.Add(ctx, id, func(view *cluster.View, c *clients.Client) (err error) {
		if len(s.ownClients(view)) >= s.caller.MaxClients {
			return oauth.Errorf(oauth.AccessDenied, "the caller has as many clients as its max_clients allows; remove one").
				WithStatus(http.StatusForbidden).WithSettingHint("max_clients")
		}
		response, err = s.replace(view, c, sent)
		return err
	})
	return response, err
}

// Read returns a client's metadata.
func (s *Service) Read(ctx context.Context, id string) (Metadata, error) {
	view, err := s.newestView(ctx)
	if err != nil {
		return nil, err
	}
	c, err := view.Registered(s.caller.Name, id)
	if err != nil {
		return nil, err
	}
	return s.describe(view, c, ""), nil
}

// Update replaces a client's settings with those that were sent.
func (s *Service) Update(ctx context.Context, id string, sent Metadata) (Metadata, error) {
	var response Metadata
	err := s.registrar.Update(ctx, id, "updated", func(view *cluster.View, c *clients.Client) (detail string, err error) {
		if faults := checkCredentials(c, sent); faults != nil {
			return "", faults
		}
		before := *c
		response, err = s.replace(view, c, sent)
		return strings.Join(changedKeys(&before, c), ", "), err
	})
	return response, err
}

// checkCredentials requires that an update names the client, and chooses no secret (RFC 7592, section 2.2).
func checkCredentials(c *clients.Client, sent Metadata) (faults Faults) {
	if sent.text("client_id") != c.ID {
		faults.add("client_id", "must be the id in the request's address")
	}
	if sent.has("id") && sent.text("id") != c.ID {
		faults.add("id", "cannot be changed; leave it out")
	}
	for _, key := range []string{"client_secret", "secret", "old_secret"} {
		if sent.has(key) && !c.AcceptsSecret(sent.text(key), time.Now()) {
			faults.add(key, "is not the client's secret, and cannot be chosen; leave it out")
		}
	}
	return faults
}

// RotateSecret gives a client a new secret. The old one works for as long as the member "overlap" says, or for a day.
func (s *Service) RotateSecret(ctx context.Context, id string, sent Metadata) (Metadata, error) {
	overlap := clients.Duration(24 * time.Hour)
	for key, value := range sent {
		if key != "overlap" {
			return nil, Faults{{Key: "the body", Message: "may have only overlap"}}
		}
		if err := decodeValue(value, &overlap); err != nil {
			return nil, Faults{{Key: key, Message: err.Error()}}
		}
	}
	var response Metadata
	err := s.registrar.Update(ctx, id, "secret_rotated", func(view *cluster.View, c *clients.Client) (string, error) {
		if !c.UsesSecret() {
			return "", oauth.Errorf(oauth.InvalidRequest, "the client has no secret, since it authenticates by %s", c.AuthMethod)
		}
		now := time.Now().Truncate(time.Second)
		overlapEnds := now.Add(time.Duration(overlap))
		secret := c.NewSecret(now, overlapEnds)
		response = s.describe(view, c, secret)
		return "the old secret works until " + overlapEnds.UTC().Format(time.RFC3339), nil
	})
	return response, err
}

// Remove deletes a client, and ends its logins, tokens and sessions.
func (s *Service) Remove(ctx context.Context, id string) error { return s.registrar.Remove(ctx, id) }

// A Summary is one client in the list of a caller's clients.
type Summary struct {
	ID   string `json:"client_id"`
	Name string `json:"client_name,omitempty"`
	URI  string `json:"registration_client_uri"`
}

// List returns the caller's clients. It lets a caller find one whose registration response was lost.
func (s *Service) List(ctx context.Context) ([]Summary, error) {
	view, err := s.newestView(ctx)
	if err != nil {
		return nil, err
	}
	all := []Summary{}
	for _, c := range s.ownClients(view) {
		all = append(all, Summary{c.ID, c.Name, s.clientURI(c)})
	}
	return all, nil
}

// newestView asks the database, so that a caller reads what it has just written through another replica.
func (s *Service) newestView(ctx context.Context) (*cluster.View, error) {
	if err := s.registrar.Replica.Ready(ctx); err != nil {
		return nil, fmt.Errorf("reading the clients: %w", err)
	}
	return s.registrar.Replica.View(), nil
}

func (s *Service) ownClients(view *cluster.View) (own []*clients.Client) {
	for _, c := range view.Clients.All() {
		if c.RegisteredBy == s.caller.Name {
			own = append(own, c)
		}
	}
	return own
}

func (s *Service) clientURI(c *clients.Client) string { return s.config.URL + Path + "/" + c.ID }
