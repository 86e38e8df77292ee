package request

import (
	"slices"
	"strings"

	"portvakt/internal/clients"
	"portvakt/internal/config"
	"portvakt/internal/oauth"
)

// Resources returns the distinct values of resource (RFC 8707), each of which is one of the client's APIs or the userinfo
// endpoint. A client without apis has its resource ignored, since some libraries always send one.
func Resources(cfg *config.Config, client *clients.Client, params oauth.Params) ([]string, error) {
	if len(client.APIs) == 0 {
		return nil, nil
	}
	resources := params.Resources()
	for _, id := range resources {
		if !cfg.APIs.AllowedFor(client, id) && id != cfg.UserinfoResource() {
			return nil, oauth.Errorf(oauth.InvalidTarget, "each resource must be exactly one of this client's APIs: %s",
				strings.Join(client.APIs, " ")).WithSettingHint("apis")
		}
	}
	slices.Sort(resources)
	return slices.Compact(resources), nil
}

// readAPIs sets req.APIs to those that the request names, by resource or by a scope.
func (r Reader) readAPIs(src source, req *Request) error {
	ids, err := Resources(r.Config, r.Client, src.Params)
	if err != nil {
		return err
	}
	var ownScopes, apiScopes []string
	for _, scope := range req.Requested.Scopes {
		if api := r.Config.APIs.WithScope(scope); api == nil {
			ownScopes = append(ownScopes, scope)
		} else {
			apiScopes = append(apiScopes, scope)
			ids = append(ids, api.ID)
		}
	}
	// An opaque token has room for the first 32 scopes, and never has an API's, so those go last.
	req.Requested.Scopes = slices.Concat(ownScopes, apiScopes)

	ids = slices.DeleteFunc(ids, func(id string) bool { return !r.Config.APIs.AllowedFor(r.Client, id) })
	slices.Sort(ids)
	req.APIs = slices.Compact(ids)
	return nil
}
