package op

import (
	"errors"
	"io"
	"mime"
	"net/http"

	"portvakt/internal/cluster"
	"portvakt/internal/oauth"
	"portvakt/op/internal/registration"
)

const (
	registerRoute = "register"
	// maxRegistration limits a client's metadata. It has room for two logos in Base64.
	maxRegistration = 256 << 10
)

// A callerHandler serves a request whose caller withCaller has authenticated.
type callerHandler func(http.ResponseWriter, *http.Request, *registration.Service) error

// addRegistrationRoutes adds the endpoints of RFC 7591 and RFC 7592, if the configuration lists a caller.
func (p *Provider) addRegistrationRoutes() {
	if len(p.config.Callers) == 0 {
		return
	}
	route := func(path string, h callerHandler, methods ...string) {
		p.route(registerRoute, p.api(methods, p.withCaller(h)), registration.Path+path)
	}
	route("", serveRegistration, http.MethodGet, http.MethodPost)
	route("/{client}", serveRegisteredClient, http.MethodGet, http.MethodPut, http.MethodDelete)
	route("/{client}/secret", rotateSecret, http.MethodPost)
}

// withCaller authenticates the caller by its bearer token, and turns the errors of h into OAuth errors.
func (p *Provider) withCaller(h callerHandler) handler {
	// No client id has a space, so these failures are counted apart from those of any client.
	const limitName = "registration API"
	return func(w http.ResponseWriter, r *http.Request) error {
		address := p.remoteAddress(r)
		if p.failedAuths.Exhausted(address, limitName) {
			return oauth.Errorf(oauth.InvalidToken, "too many failed authentications from this address; wait a minute").
				WithStatus(http.StatusTooManyRequests)
		}
		token, isBearer := inAuthorization(r, bearerScheme)
		if !isBearer || token == "" {
			w.Header().Set("WWW-Authenticate", bearerScheme)
			return oauth.Errorf(oauth.InvalidToken, "send the caller's token in the header Authorization: Bearer")
		}
		view := p.replica.View()
		id := r.PathValue("client")
		caller := registration.Authenticate(p.config.Callers, view.Vault, token, id)
		if caller == nil {
			p.failedAuths.Allow(address, limitName)
			return refuseToken(w, "the token is not that of a caller, nor this client's registration access token")
		}
		noteClient(r.Context(), view.Clients.Get(id))
		err := h(w, r, registration.For(p.config, p.replica, caller, address.String()))
		if errors.Is(err, cluster.ErrNotRegistered) {
			// RFC 7592 answers 401 for a client that does not exist. Another's client must look the same.
			return refuseToken(w, err.Error())
		}
		if faults, ok := errors.AsType[registration.Faults](err); ok {
			// The response quotes the request, so the log gets only the names of the fields.
			response := faults.Response()
			_ = p.reportError(r.Context(), oauth.Errorf(response.Code, "%v, from the caller %s", faults, caller.Name))
			return response
		}
		return err
	}
}

func refuseToken(w http.ResponseWriter, why string) error {
	w.Header().Set("WWW-Authenticate", bearerScheme+` error="invalid_token"`)
	return oauth.Errorf(oauth.InvalidToken, "%s", why).WithSettingHint("registration")
}

// serveRegistration registers a client, or lists the caller's.
func serveRegistration(w http.ResponseWriter, r *http.Request, s *registration.Service) error {
	if r.Method == http.MethodGet {
		all, err := s.List(r.Context())
		if err != nil {
			return err
		}
		return writeJSON(w, http.StatusOK, struct {
			Clients []registration.Summary `json:"clients"`
		}{all})
	}
	sent, err := readMetadata(r)
	if err != nil {
		return err
	}
	response, err := s.Register(r.Context(), sent)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusCreated, response)
}

// serveRegisteredClient is the client configuration endpoint, which reads, replaces or removes one client.
func serveRegisteredClient(w http.ResponseWriter, r *http.Request, s *registration.Service) error {
	id := r.PathValue("client")
	switch r.Method {
	case http.MethodDelete:
		if err := s.Remove(r.Context(), id); err != nil {
			return err
		}
		w.WriteHeader(http.StatusNoContent)
		return nil
	case http.MethodPut:
		sent, err := readMetadata(r)
		if err != nil {
			return err
		}
		response, err := s.Update(r.Context(), id, sent)
		if err != nil {
			return err
		}
		return writeJSON(w, http.StatusOK, response)
	}
	response, err := s.Read(r.Context(), id)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, response)
}

func rotateSecret(w http.ResponseWriter, r *http.Request, s *registration.Service) error {
	if r.URL.RawQuery != "" {
		return oauth.Errorf(oauth.InvalidRequest, "overlap belongs in a JSON body, not in the URL")
	}
	sent, err := readMetadata(r)
	if err != nil {
		return err
	}
	response, err := s.RotateSecret(r.Context(), r.PathValue("client"), sent)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, response)
}

// readMetadata parses the request's JSON body. An empty body has no members.
func readMetadata(r *http.Request) (registration.Metadata, error) {
	body, err := io.ReadAll(r.Body)
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, errTooLarge(tooLarge.Limit)
	}
	if err != nil {
		return nil, oauth.Errorf(oauth.InvalidRequest, "the body did not arrive whole and in time")
	}
	if len(body) == 0 {
		return registration.Metadata{}, nil
	}
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "application/json" {
		return nil, oauth.Errorf(oauth.InvalidRequest, "send the body with Content-Type: application/json")
	}
	return registration.ParseMetadata(body)
}
