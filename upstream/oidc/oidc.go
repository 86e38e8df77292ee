// Package oidc logs people in through any OpenID Provider, such as ID-porten, Sverige-id or a broker.
//
// Every login uses the authorization code flow with PKCE, state and nonce, and asks for a fresh authentication.
// Begin, in request.go, sends the browser away. Finish, in finish.go, redeems the code and verifies the tokens.
// identity.go turns the verified claims into an identity. What differs between providers is settings, and a profile is
// only a file of defaults for them.
//
// zitadel/oidc supplies the protocol's types and verifies the ID token. Its HTTP calls are not used, because they put
// reply bodies, and so personal data, in their errors.
package oidc

import (
	"log/slog"
	"slices"

	"portvakt/internal/certfile"
	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/mtls"
	"portvakt/upstream/oidc/internal/federation"
	"portvakt/upstream/oidc/internal/jwt"
	"portvakt/upstream/oidc/internal/remote"
)

// A service is one client registration at an OpenID Provider.
type service struct {
	issuer string
	// ownURL is our address for this upstream. The callback and our public keys are under it.
	ownURL string
	log    *slog.Logger
	// roots is nil unless the setting ca replaces the system's roots.
	roots  *certfile.List
	remote *remote.Client

	credentials
	protections
	// federation is nil unless the provider is found through an OpenID Federation.
	federation *federation.Entity
	metadata   *remote.Cache[*metadata]
	keys       *providerKeys

	// section and profile hold the defaults for the methods' settings.
	section, profile *settings.Section
	// methods lists the service's methods. It is complete once the configuration has been read.
	methods []*method
}

// protections says which optional parts of the protocol the settings demand.
type protections struct {
	par              bool
	signedRequest    bool
	encryptedIDToken bool
	requireAuthTime  bool

	callsUserinfo, signedUserinfo, encryptedUserinfo bool
}

// Open reads one entry of upstreams:. It is an upstream.Opener.
func Open(section *settings.Section, env upstream.Env) upstream.Service {
	s := &service{ownURL: env.URL, log: env.Log, section: section}
	// Tokens are compared with the issuer letter by letter, so it keeps a final slash.
	section.URL("issuer", "the provider's issuer, exactly as its discovery document has it")
	s.issuer = section.String("issuer", "")
	if section.Has("url") {
		section.Problem("url", "an OpenID Provider is found by its issuer alone; remove it")
	}
	var err error
	s.profile, err = loadProfile(section.Enum("profile", "", profileNames()...))
	if err != nil {
		section.Problem("profile", "%v", err)
		s.profile = section
	}
	if section.Has("ca") {
		s.roots = mtls.ReadCertificates(section, env, "ca", "the file of the root certificate that the provider's TLS leads to")
	}
	s.remote = remote.NewClient(env, s.roots)
	if section.Has("federation") {
		s.federation = federation.Read(section.Section("federation"), s.ownURL, s.remote, s.log)
	}
	s.readCredentials(layers{section, s.profile})
	s.readProtections(layers{section, s.profile})
	s.metadata = remote.NewCache(s.log, s.fetchMetadata)
	s.keys = &providerKeys{
		pinned:  jwt.ReadPublicKeys(section, "provider_keys", s.log),
		fetched: remote.NewCache(s.log, s.fetchKeys),
	}
	return s
}

func (s *service) readProtections(l layers) {
	flag := func(key string, fallback bool) bool { return l.find(key).Bool(key, fallback) }
	hasEncryptionKey := s.section.Has("encryption_key")
	par := flag("par", false)
	userinfo := l.find("userinfo").Enums("userinfo", none, "any", "signed", "encrypted")
	s.protections = protections{
		par:              par,
		signedRequest:    flag("signed_request", s.federation != nil),
		encryptedIDToken: flag("encrypted_id_token", hasEncryptionKey),
		// A browser cannot take the wish for a fresh login out of a pushed request.
		requireAuthTime:   flag("require_auth_time", !par),
		callsUserinfo:     !slices.Contains(userinfo, none),
		signedUserinfo:    slices.Contains(userinfo, "signed"),
		encryptedUserinfo: slices.Contains(userinfo, "encrypted"),
	}
	if !s.callsUserinfo && len(userinfo) > 1 {
		s.section.Problem("userinfo", "none cannot go with another value; keep one")
	}
	if s.signedRequest && !s.section.Has("client_key") {
		s.section.Problem("client_key", "missing; signed_request is on, so set it to the file of a private key")
	}
	if (s.encryptedIDToken || s.encryptedUserinfo) && !hasEncryptionKey {
		s.section.Problem("encryption_key", "missing; the provider is to encrypt, so set it to the file of a second private key")
	}
}

func (s *service) redirectURI() string { return s.ownURL + upstream.CallbackPath }

// Certificates implements upstream.Service.
func (s *service) Certificates() []upstream.Certificate {
	if s.roots == nil {
		return nil
	}
	return mtls.Sets{{Setting: "ca", Certificates: s.roots.Certificates()}}.List()
}
