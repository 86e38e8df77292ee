// Package eapi logs people in through Idfyed's EAPI v3.4.
//
// The browser carries a signed request to the service and a signed response
// back, so a login makes no call over the network.
package eapi

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

const maxPageBytes = 1 << 20

// A service is one EAPI account. It is an upstream.Service.
type service struct {
	url     string
	company string
	key     macKey
	post    bool
	client  *wire.Client
	log     *slog.Logger
}

// Open reads the settings of an EAPI account.
func Open(section *settings.Section, env upstream.Env) upstream.Service {
	s := &service{
		url:     section.URL("url", "Idfyed's address, such as https://test.idfyed.com/main-eapi/begin"),
		company: section.Required("company", "the relying party name that Idfyed gave you"),
		key:     macKey(section.Required("mac_key", "the MAC key that Idfyed gave you, such as ${EAPI_MAC_KEY}")),
		post:    section.Enum("request_method", "get", "get", "post") == "post",
		client:  wire.NewClient(env, nil),
		log:     env.Log,
	}
	if !isSignable(s.company) {
		section.Problem("company", "%s", signableAdvice)
	}
	return s
}

// Check tests that the service's address answers. It sends no login request, so an error page counts as an answer,
// unless its status is 404 or 5xx.
func (s *service) Check(ctx context.Context) []upstream.Finding {
	if err := s.ping(ctx); err != nil {
		detail := err.Error() + "; check url, and that this machine can reach it"
		return []upstream.Finding{{Check: "address", Failed: true, Detail: detail}}
	}
	return []upstream.Finding{{Check: "address", Detail: "the service answers; only a login can try company and mac_key"}}
}

func (s *service) ping(ctx context.Context) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url, nil)
	if err != nil {
		return fmt.Errorf("reading url: %w", err)
	}
	reply, err := s.client.Do(ctx, "check", req, maxPageBytes)
	if err == nil && (reply.Status == http.StatusNotFound || reply.Status >= 500) {
		return fmt.Errorf("the service answers with HTTP %d", reply.Status)
	}
	return err
}

func (s *service) Certificates() []upstream.Certificate { return nil }
