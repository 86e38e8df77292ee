package grant

import (
	"slices"

	"portvakt/internal/claims"
	"portvakt/internal/clients"
	"portvakt/internal/oauth"
	"portvakt/op/internal/login"
	"portvakt/upstream"
)

// An audience is the APIs that an access token is for. That of an opaque token is empty.
type audience []*clients.API

func (a audience) ids() []string {
	var ids []string
	for _, api := range a {
		ids = append(ids, api.ID)
	}
	return ids
}

func (a audience) hasScope(scope string) bool {
	return slices.ContainsFunc(a, func(api *clients.API) bool { return slices.Contains(api.Scopes, scope) })
}

// narrow keeps only these APIs' scopes, and the claims that every one of them lists.
// The client can read the token, so it never has a claim that the client was not given.
func (a audience) narrow(access Access) Access {
	listed := claims.Set{}
	for _, name := range a[0].Claims {
		if slices.ContainsFunc(a, func(api *clients.API) bool { return !slices.Contains(api.Claims, name) }) {
			continue
		}
		if value, ok := access.IDToken[name]; ok {
			listed[name] = value
		} else if value, ok := access.Userinfo[name]; ok {
			listed[name] = value
		}
	}
	scopes := slices.DeleteFunc(slices.Clone(access.Scopes), func(scope string) bool { return !a.hasScope(scope) })
	return Access{scopes, claims.Released{Userinfo: listed}}
}

// apiSubject returns the sub that APIs get for a login. It is the client's own, which keeps pairwise clients apart,
// unless that can be a personal number. It is "" for a client without APIs.
func apiSubject(l *login.Login, identity *upstream.Identity, clientSubject string) string {
	switch {
	case len(l.Client.APIs) == 0:
		return ""
	case l.Client.Subject == clients.NumberSubject, l.Client.Subject == clients.UpstreamSubject:
		return l.View.Vault.Subject(identity.Key, "")
	}
	return clientSubject
}

// chooseAudience returns the audience of the access token that answers a token request with these resources and scopes.
func (s *Service) chooseAudience(l *login.Login, resources, scopes []string) (audience, error) {
	named := l.Request.APIs
	switch {
	case len(resources) == 0:
		return s.defaultAudience(l, scopes)
	case slices.Contains(resources, s.Config.UserinfoResource()):
		if len(resources) > 1 {
			return nil, oauth.Errorf(oauth.InvalidTarget, "one token cannot be for both userinfo and an API; ask for one at a time")
		}
		return nil, nil
	case len(named) > 0 && slices.ContainsFunc(resources, func(id string) bool { return !slices.Contains(named, id) }):
		return nil, oauth.Errorf(oauth.InvalidTarget, "resource names an API that the login did not ask for")
	}
	chosen, ok := s.allowedAudience(l, resources)
	if !ok {
		return nil, errAPIsChanged()
	}
	return chosen, nil
}

// defaultAudience returns the APIs that the login asked for, except those whose scopes a refresh has left out.
func (s *Service) defaultAudience(l *login.Login, scopes []string) (audience, error) {
	// If an API has been withdrawn, the request fails. The client would otherwise send that API a token meant for others.
	named, ok := s.allowedAudience(l, l.Request.APIs)
	if !ok {
		return nil, errAPIsChanged()
	}
	return slices.DeleteFunc(named, func(api *clients.API) bool {
		isOwn := audience{api}.hasScope
		return slices.ContainsFunc(l.Request.Requested.Scopes, isOwn) && !slices.ContainsFunc(scopes, isOwn)
	}), nil
}

// allowedAudience returns the APIs with these ids, and reports whether the login can now give a token for them all.
func (s *Service) allowedAudience(l *login.Login, ids []string) (audience, bool) {
	var apis audience
	for _, id := range ids {
		if !l.Config().APIs.AllowedFor(l.Client, id) || l.Grant.APISubject == "" {
			return nil, false
		}
		apis = append(apis, l.Config().APIs[id])
	}
	return apis, true
}

func errAPIsChanged() error {
	return oauth.Errorf(oauth.InvalidGrant, "the client's APIs have changed since this login; log the person in again").
		WithSettingHint("apis")
}
