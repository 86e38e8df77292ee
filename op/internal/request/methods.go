package request

import (
	"slices"
	"strings"

	"portvakt/internal/config"
	"portvakt/internal/oauth"
)

const (
	// methodPrefix marks a value in acr_values as the id of a method.
	methodPrefix       = "method:"
	authnProviderParam = "https://id.oidc.se/param/authnProvider"
	connectParam       = "connect"
)

// readMethods sets req.Methods to those of the client's methods that can meet the request.
func (r Reader) readMethods(src source, req *Request) error {
	// A client in the database can name a method that has since been removed from the configuration.
	req.Methods = r.Config.UsableMethods(r.Client, r.Client.Methods)
	if len(req.Methods) == 0 {
		return oauth.Errorf(oauth.UnauthorizedClient, "none of this client's methods is configured").WithSettingHint("methods")
	}

	acrValues := strings.Fields(src.Params["acr_values"])
	if len(acrValues) == 0 {
		acrValues = req.claimsACR
	}
	// The login is limited to the named methods, if there are any. The preferred ones are used only if they can be.
	named := namedMethods(acrValues, src.Params[authnProviderParam])
	var preferredIDs []string
	if len(acrValues) == 0 {
		acrValues = r.Client.DefaultACR
		defaults := namedMethods(r.Client.DefaultACR, "")
		if src.backchannel || req.Sign != nil {
			// The client's default method may be unable to reach a phone or to sign, so it must not rule out the others.
			preferredIDs = defaults
		} else if named == nil {
			named = defaults
		}
	}

	if err := r.keepNamed(req, named); err != nil {
		return err
	}
	if err := r.keepSigners(req); err != nil {
		return err
	}
	if len(req.Connect) > 0 {
		req.Methods = r.filterMethods(req.Methods, func(m *config.Method) bool { return m.TakesConnect })
		if len(req.Methods) == 0 {
			return oauth.Errorf(oauth.InvalidRequest, "connect needs a method with authn_method: diglias")
		}
	}
	if len(req.RequiredACR) > 0 {
		req.Methods = r.filterMethods(req.Methods, func(m *config.Method) bool { return satisfies(m, req.RequiredACR) })
		if len(req.Methods) == 0 {
			return oauth.Errorf(oauth.UnmetRequirements, "no method that this request may use gives an essential acr").
				WithSettingHint("methods")
		}
	}

	// acr_values is only a preference. It narrows the methods if any of them satisfies it, and never fails a login.
	isPreferred := func(m *config.Method) bool { return satisfies(m, acrValues) || slices.Contains(preferredIDs, m.ID) }
	preferred := r.filterMethods(req.Methods, isPreferred)
	if len(preferred) > 0 && !src.backchannel {
		req.Methods = preferred
	}
	r.hideMethods(src, req, slices.Concat(named, preferredIDs), slices.Concat(acrValues, req.claimsACR))
	if src.backchannel {
		// CIBA takes the first method that can reach the person, so keep the others after the preferred ones.
		others := r.filterMethods(req.Methods, func(m *config.Method) bool { return !isPreferred(m) })
		req.Methods = append(r.filterMethods(req.Methods, isPreferred), others...)
	}
	return nil
}

// keepNamed narrows req.Methods to the named ones, if there are any. It is an error to name one that the client lacks.
func (r Reader) keepNamed(req *Request, named []string) error {
	if len(named) == 0 {
		return nil
	}
	for _, id := range named {
		if !slices.Contains(req.Methods, id) {
			return oauth.Errorf(oauth.InvalidRequest,
				"the request names a method that this client does not have; it has: %s", strings.Join(req.Methods, ", ")).
				WithSettingHint("methods")
		}
	}
	req.Methods = r.filterMethods(req.Methods, func(m *config.Method) bool { return slices.Contains(named, m.ID) })
	return nil
}

// filterMethods returns a new slice with the ids of the methods for which keep is true.
func (r Reader) filterMethods(ids []string, keep func(*config.Method) bool) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !keep(r.Config.Methods[id]) })
}

func satisfies(m *config.Method, acrValues []string) bool {
	_, ok := m.LowestLevelFor(acrValues)
	return ok
}

// namedMethods returns the methods that a request names: the one in authnProvider, or else each method:ID among acrValues.
func namedMethods(acrValues []string, provider string) (ids []string) {
	if provider != "" {
		return []string{provider}
	}
	for _, value := range acrValues {
		if id, ok := strings.CutPrefix(value, methodPrefix); ok {
			ids = append(ids, id)
		}
	}
	return ids
}

// readConnect reads the connect parameter, which holds attributes for EAPI's Connect feature.
// The service writes them to the person's eID, so they must come from the client and never from the browser.
func (r Reader) readConnect(src source, req *Request) error {
	const maxValue = 256
	text := src.Params[connectParam]
	if text == "" {
		return nil
	}
	if !src.signed && !src.direct {
		return oauth.Errorf(oauth.InvalidRequest,
			"connect must come in a signed request object, or be pushed by a client that authenticates")
	}
	if err := oauth.DecodeJSON([]byte(text), &req.Connect); err != nil {
		return oauth.Errorf(oauth.InvalidRequest, "connect %v; send an object of strings", err)
	}
	for name, value := range req.Connect {
		if !slices.Contains(r.Client.ConnectAttributes, name) {
			return oauth.Errorf(oauth.InvalidRequest,
				"connect has an attribute that is not among this client's connect_attributes").WithSettingHint("connect_attributes")
		}
		validLength := value != "" && len(value) <= maxValue
		// In the text that EAPI signs, "&auth_" would start another parameter.
		if !validLength || !isSingleLine(value) || strings.Contains(value, "&auth_") {
			return oauth.Errorf(oauth.InvalidRequest,
				"in connect, %s must be one line of 1 to %d bytes, without &auth_", name, maxValue)
		}
	}
	return nil
}
