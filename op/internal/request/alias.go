package request

import (
	"maps"
	"slices"
)

// resolveScopeAliases returns the scopes that the client means by names. If it has used an alias, req keeps its names.
func (r Reader) resolveScopeAliases(names []string, req *Request) []string {
	scopes := make([]string, len(names))
	for i, name := range names {
		scopes[i] = r.Client.ScopeFor(name)
		if scopes[i] != name {
			req.ScopeNames = map[string][]string{}
		}
	}
	if req.ScopeNames == nil {
		return scopes
	}
	for i, scope := range scopes {
		if slices.Contains(r.Client.Scopes, scope) && !slices.Contains(req.ScopeNames[scope], names[i]) {
			req.ScopeNames[scope] = append(req.ScopeNames[scope], names[i])
		}
	}
	return scopes
}

// AsRequested returns scopes under the names that the request had for them. Some libraries refuse
// a token response whose scope is not the one that they asked for.
func (req *Request) AsRequested(scopes []string) []string {
	var names []string
	for _, scope := range scopes {
		if requested, ok := req.ScopeNames[scope]; ok {
			names = append(names, requested...)
		} else {
			names = append(names, scope)
		}
	}
	return names
}

// resolveClaimAliases moves each request for an alias to the claim that it stands for. The values of both names are kept,
// so that either can restrict who may log in.
func (r Reader) resolveClaimAliases(requested map[string]claimRequest) {
	for _, alias := range slices.Sorted(maps.Keys(requested)) {
		name, isAlias := r.Client.ClaimAliases[alias]
		if !isAlias {
			continue
		}
		byAlias, merged := requested[alias], requested[name]
		merged.Values = append(merged.Values, byAlias.Values...)
		if len(byAlias.Value) > 0 && string(byAlias.Value) != "null" {
			merged.Values = append(merged.Values, byAlias.Value)
		}
		requested[name] = merged
		delete(requested, alias)
	}
}
