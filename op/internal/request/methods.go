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
)

// readMethods narrows the client's methods to those that can meet the request.
func (r Reader) readMethods(src source, req *Request) error {
	keep := func(ids []string, fits func(*config.Method) bool) []string {
		return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !fits(r.Config.Methods[id]) })
	}
	meets := func(values []string) func(*config.Method) bool {
		return func(m *config.Method) bool {
			_, ok := m.Satisfies(values)
			return ok
		}
	}
	// A stored client can name a method that has since left the configuration.
	req.Methods = r.Config.Usable(r.Client, r.Client.Methods)
	if len(req.Methods) == 0 {
		return oauth.Errorf(oauth.UnauthorizedClient, "none of this client's methods is configured").Mend("methods")
	}

	wished := strings.Fields(src.Params["acr_values"])
	if len(wished) == 0 {
		wished = req.wishedACR
	}
	named := namedMethods(wished, src.Params[authnProviderParam])
	var usual []string
	if len(wished) == 0 {
		// A method that is only the client's habit must not keep CIBA from one that reaches the phone, or a signature from one that signs.
		wished, usual = r.Client.DefaultACR, namedMethods(r.Client.DefaultACR, "")
		if named == nil && !src.backchannel && req.Sign == nil {
			named = usual
		}
	}
	if slices.ContainsFunc(named, func(id string) bool { return !slices.Contains(req.Methods, id) }) {
		return oauth.Errorf(oauth.InvalidRequest, "the request names a method that this client does not have; it has: %s", strings.Join(req.Methods, ", ")).Mend("methods")
	}
	if len(named) > 0 {
		req.Methods = keep(req.Methods, func(m *config.Method) bool { return slices.Contains(named, m.ID) })
	}
	if err := r.keepSigners(req); err != nil {
		return err
	}
	if len(req.Connect) > 0 {
		if req.Methods = keep(req.Methods, func(m *config.Method) bool { return m.TakesConnect }); len(req.Methods) == 0 {
			return oauth.Errorf(oauth.InvalidRequest, "connect needs a method with authn_method: diglias")
		}
	}
	if len(req.RequiredACR) > 0 {
		if req.Methods = keep(req.Methods, meets(req.RequiredACR)); len(req.Methods) == 0 {
			return oauth.Errorf(oauth.UnmetRequirements, "no method that this request may use gives an essential acr").Mend("methods")
		}
	}
	// acr_values is a wish: it picks among methods if it can, and fails no login.
	isPreferred := func(m *config.Method) bool {
		return meets(wished)(m) || (src.backchannel || req.Sign != nil) && slices.Contains(usual, m.ID)
	}
	switch preferred := keep(req.Methods, isPreferred); {
	case src.backchannel:
		// The first that can reach the person is taken.
		req.Methods = append(preferred, keep(req.Methods, func(m *config.Method) bool { return !isPreferred(m) })...)
	case len(preferred) > 0:
		req.Methods = preferred
	}
	return nil
}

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

// readConnect takes attributes for EAPI's Connect, which are written to a person's eID and so must never come from the browser.
func (r Reader) readConnect(src source, req *Request) error {
	const maxValue = 256
	text := src.Params[connectParam]
	if text == "" {
		return nil
	}
	if !src.signed && !src.direct {
		return oauth.Errorf(oauth.InvalidRequest, "connect must come in a signed request object, or be pushed by a client that authenticates")
	}
	if err := oauth.DecodeJSON([]byte(text), &req.Connect); err != nil {
		return oauth.Errorf(oauth.InvalidRequest, "connect %v; send an object of strings", err)
	}
	for name, value := range req.Connect {
		if !slices.Contains(r.Client.ConnectAttributes, name) {
			return oauth.Errorf(oauth.InvalidRequest, "connect has an attribute that is not among this client's connect_attributes").Mend("connect_attributes")
		}
		if value == "" || len(value) > maxValue || !isLine(value) || strings.Contains(value, "&auth_") {
			return oauth.Errorf(oauth.InvalidRequest, "in connect, %s must be one line of 1 to %d bytes, without &auth_", name, maxValue)
		}
	}
	return nil
}

const connectParam = "connect"
