package oidc

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/oidc/internal/federation"
)

// Check implements upstream.Service. It says what to register at the provider, and tries discovery and the keys.
func (s *service) Check(ctx context.Context) []upstream.Finding {
	findings := append(s.registrationFindings(ctx), s.CheckOffline()...)
	provider, err := s.metadata.Refresh(ctx)
	if err != nil {
		return append(findings, upstream.Finding{Check: "discovery", Failed: true, Detail: err.Error()})
	}
	findings = append(findings, upstream.Finding{Check: "discovery",
		Detail: "the provider's metadata fits the settings; only a login can try client_id and its credentials"})
	findings = append(findings, s.compareWith(provider)...)

	keys, err := s.keys.refresh(ctx)
	if err != nil {
		return append(findings, upstream.Finding{Check: "provider's keys", Failed: true, Detail: err.Error()})
	}
	return append(findings, upstream.Finding{Check: "provider's keys", Detail: fmt.Sprintf("%d can be used", len(keys))})
}

// registrationFindings lists what the operator must give to the provider or its federation.
func (s *service) registrationFindings(ctx context.Context) []upstream.Finding {
	findings := []upstream.Finding{{Check: "redirect URI", Detail: "register " + s.redirectURI()}}
	if keys := s.publicKeys(); len(keys.Keys) > 0 {
		findings = append(findings, keysFinding("public keys", "register "+s.ownURL+keysPath+" as jwks_uri, or these: ", keys))
	}
	if s.federation == nil {
		return findings
	}
	intro := fmt.Sprintf("register %s, whose statement is at %s under it, with these federation keys: ", s.federation.ID, federation.StatementPath)
	findings = append(findings, keysFinding("entity", intro, s.federation.PublicKeys()))
	if err := s.federation.CheckTrustMarks(ctx); err != nil {
		findings = append(findings, upstream.Finding{Check: "trust_marks", Warning: true,
			Detail: err.Error() + "; ask the federation to grant it"})
	}
	return findings
}

func keysFinding(check, intro string, keys jose.JSONWebKeySet) upstream.Finding {
	encoded, err := json.Marshal(keys)
	if err != nil {
		return upstream.Finding{Check: check, Failed: true, Detail: err.Error()}
	}
	return upstream.Finding{Check: check, Detail: intro + string(encoded)}
}

// compareWith reports where the settings go against what the provider announces.
func (s *service) compareWith(provider *metadata) (findings []upstream.Finding) {
	if used := s.authMethodAt(provider); provider.AuthMethods != nil && !slices.Contains(provider.AuthMethods, used) {
		findings = append(findings, upstream.Finding{Check: "client_auth", Warning: true,
			Detail: "the provider does not announce " + string(used) + "; set client_auth to what you are registered for"})
	}
	if !slices.Contains(provider.PKCEMethods, string(oidc.CodeChallengeMethodS256)) {
		findings = append(findings, upstream.Finding{Check: "PKCE", Warning: true,
			Detail: "the provider does not announce S256; it is sent all the same, and the nonce also ties a code to its login"})
	}
	for _, m := range s.methods {
		if _, err := m.levels.acceptable(upstream.NoLevel, provider); err != nil {
			findings = append(findings, upstream.Finding{Check: "level", Failed: true, Detail: err.Error()})
		}
	}
	return findings
}

// CheckOffline is the part of Check that calls nobody.
func (s *service) CheckOffline() (findings []upstream.Finding) {
	if isOnLoopback(s.issuer) && !isOnLoopback(s.ownURL) {
		findings = append(findings, upstream.Finding{Check: "issuer", Warning: true,
			Detail: "it is on this machine, and Portvakt's own is not; if it is a simulator, remove it, since it lets anyone log in as anyone"})
	}
	hasNumber := func(m *method) bool { return m.number.claims != nil }
	lacksNumber := func(m *method) bool { return !hasNumber(m) }
	if slices.ContainsFunc(s.methods, hasNumber) && slices.ContainsFunc(s.methods, lacksNumber) {
		findings = append(findings, upstream.Finding{Check: "nin", Warning: true,
			Detail: "only some of its methods have it, so a person who can use both kinds has two subs"})
	}
	return findings
}

func isOnLoopback(address string) bool {
	u, err := settings.ParseWebURL(address)
	return err == nil && settings.IsLoopback(u.Hostname())
}
