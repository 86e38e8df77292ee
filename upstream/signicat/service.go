// Package signicat logs people in through Signicat's Authentication REST API:
// Swedish BankID by QR code, app link, phone call or redirect, and by redirect
// Norwegian BankID, MitID, the Finnish Trust Network and any other provider.
//
// Nothing that the browser brings is believed. A result comes only from the
// session, which we fetch ourselves.
package signicat

import (
	"context"
	"log/slog"
	"slices"
	"sync"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

type service struct {
	api *api
	log *slog.Logger
	// recipient makes its key at the first login that needs one.
	recipient func() (recipient, error)
	// methods is complete once the configuration has been read.
	methods []*method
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
		log:       env.Log,
		recipient: sync.OnceValues(newRecipient),
	}
}

func (s *service) Check(ctx context.Context) []upstream.Finding {
	token := upstream.Finding{Check: "access token", Detail: "Signicat accepts the client; only a login can try its permissions and account_id"}
	if _, err := s.api.tokens.fetch(ctx); err != nil {
		token.Failed, token.Detail = true, err.Error()+"; check url, client_id and client_secret"
	}
	return append([]upstream.Finding{token}, s.CheckOffline()...)
}

// CheckOffline is the part of Check that does not call Signicat.
func (s *service) CheckOffline() (findings []upstream.Finding) {
	if s.api.accountID == "" && slices.ContainsFunc(s.methods, (*method).isPolled) {
		findings = append(findings, upstream.Finding{Check: "account_id", Warning: true,
			Detail: "it is not set, and Signicat's guide asks for it in the flows headless and phone; copy it from the Signicat Dashboard"})
	}
	for _, provider := range []string{norwegianBankID, mitID, finnishNetwork} {
		has := func(byOwnID bool) bool {
			return slices.ContainsFunc(s.methods, func(m *method) bool { return m.provider == provider && m.byOwnID == byOwnID })
		}
		if has(true) && has(false) {
			findings = append(findings, upstream.Finding{Check: "sub_from", Warning: true,
				Detail: "the methods for " + provider + " differ in it, so one person has two subs; give no client both kinds"})
		}
	}
	return findings
}

func (s *service) Certificates() []upstream.Certificate { return nil }
