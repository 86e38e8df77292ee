// Package signicat logs people in through Signicat's Authentication REST API. It offers Swedish BankID by QR code,
// app link, phone call or redirect. Norwegian BankID, MitID, the Finnish Trust Network and any other provider are
// offered by redirect.
//
// Each login is a session at Signicat. The result is always fetched from that session, and is never taken from
// what the browser brings back.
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

// A service is one API client at Signicat.
type service struct {
	api *api
	log *slog.Logger
	// replyKeyPair returns this replica's key for encrypted replies. It generates the key at the first call.
	replyKeyPair func() (keyPair, error)
	// methods lists the service's methods. It is complete once the configuration has been read.
	methods []*method
}

// Open reads one entry of upstreams:. It is an upstream.Opener.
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
			tokens:      newTokenCache(client, base+"/auth/open/connect/token", id, secret),
		},
		log:          env.Log,
		replyKeyPair: sync.OnceValues(newKeyPair),
	}
}

// Check implements upstream.Service.
func (s *service) Check(ctx context.Context) []upstream.Finding {
	token := upstream.Finding{
		Check:  "access token",
		Detail: "Signicat accepts the client; only a login can try its permissions and account_id",
	}
	if _, err := s.api.tokens.fetch(ctx); err != nil {
		token.Failed = true
		token.Detail = err.Error() + "; check url, client_id and client_secret"
	}
	return append([]upstream.Finding{token}, s.CheckOffline()...)
}

// CheckOffline is the part of Check that does not call Signicat.
func (s *service) CheckOffline() (findings []upstream.Finding) {
	if s.api.accountID == "" && slices.ContainsFunc(s.methods, (*method).isPolled) {
		findings = append(findings, upstream.Finding{Check: "account_id", Warning: true,
			Detail: "it is not set, and Signicat's guide asks for it in the flows headless and phone; " +
				"copy it from the Signicat Dashboard"})
	}
	for _, provider := range []string{norwegianBankID, mitID, finnishNetwork} {
		has := func(byNativeID bool) bool {
			return slices.ContainsFunc(s.methods, func(m *method) bool {
				return m.provider == provider && m.byNativeID == byNativeID
			})
		}
		if has(true) && has(false) {
			findings = append(findings, upstream.Finding{Check: "sub_from", Warning: true,
				Detail: "the methods for " + provider + " differ in it, so one person has two subs; give no client both kinds"})
		}
	}
	return findings
}

// Certificates implements upstream.Service. Signicat's settings name no certificates.
func (s *service) Certificates() []upstream.Certificate { return nil }
