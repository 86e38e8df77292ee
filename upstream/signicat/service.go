// Package signicat logs people in through Signicat's Authentication REST API:
// Swedish BankID by QR code, app link, phone call or redirect, and other
// providers by redirect.
//
// Nothing that the browser brings is believed. A result comes only from the
// session, which we fetch ourselves.
package signicat

import (
	"context"
	"log/slog"
	"time"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

const (
	// pollInterval is under a second, so that a browser that polls each second
	// gets a new QR frame even when its timing wavers.
	pollInterval = 800 * time.Millisecond
	maxPolled    = 20_000
)

type service struct {
	api *api
	log *slog.Logger
	// polls is keyed by session id.
	polls *wire.Memo[string, *session]
}

// Open reads the settings of a Signicat account.
func Open(section *settings.Section, env upstream.Env) upstream.Service {
	client := wire.NewClient(env, nil)
	base := section.URL("url", "the address of Signicat's API, https://api.signicat.com")
	id := section.Required("client_id", "the id of an API client from the Signicat Dashboard")
	secret := section.Required("client_secret", "that API client's secret, such as ${SIGNICAT_SECRET}")
	return &service{
		api: &api{
			client:      client,
			sessionsURL: base + "/auth/rest/sessions",
			accountID:   section.String("account_id", ""),
			tokens:      newTokens(client, base+"/auth/open/connect/token", id, secret),
		},
		log:   env.Log,
		polls: wire.NewMemo[string, *session](pollInterval, maxPolled),
	}
}

func (s *service) Check(ctx context.Context) []upstream.Finding {
	if _, err := s.api.tokens.fetch(ctx); err != nil {
		return []upstream.Finding{{Check: "access token", Failed: true, Detail: err.Error() + "; check url, client_id and client_secret"}}
	}
	return []upstream.Finding{{Check: "access token", Detail: "Signicat accepts the client; only a login can try its permissions and account_id"}}
}

func (s *service) Certificates() []upstream.Certificate { return nil }
