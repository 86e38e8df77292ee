package signicatsim

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"net/url"
	"strings"
	"time"

	"portvakt/internal/simulator/expiring"
	"portvakt/internal/simulator/jsonhttp"
)

const (
	scope               = "signicat-api"
	defaultTokenSeconds = 600
)

type tokenReply struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
	Scope       string `json:"scope"`
}

type tokenError struct {
	Error       string `json:"error"`
	Description string `json:"error_description"`
}

func (s *Server) token(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, jsonhttp.MaxBody)
	id, secret := r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	if user, password, ok := r.BasicAuth(); ok {
		// A value that cannot be unescaped becomes empty, and is refused below.
		id, _ = url.QueryUnescape(user)
		secret, _ = url.QueryUnescape(password)
	}
	switch {
	case id != s.account.ClientID || secret != s.account.ClientSecret:
		jsonhttp.WriteJSON(w, http.StatusBadRequest, tokenError{"invalid_client", "wrong client id or secret"})
	case r.PostFormValue("grant_type") != "client_credentials":
		jsonhttp.WriteJSON(w, http.StatusBadRequest, tokenError{"unsupported_grant_type", "send client_credentials, in a form"})
	case r.PostFormValue("scope") != scope:
		jsonhttp.WriteJSON(w, http.StatusBadRequest, tokenError{"invalid_scope", "the scope must be " + scope})
	default:
		seconds := cmp.Or(s.env.Behaviour().TokenSeconds, defaultTokenSeconds)
		token := rand.Text()
		s.mu.Lock()
		s.tokens.Add(s.env.Now(), time.Duration(seconds)*time.Second, struct{}{}, token)
		s.mu.Unlock()
		jsonhttp.WriteJSON(w, http.StatusOK, tokenReply{AccessToken: token, TokenType: "Bearer", ExpiresIn: seconds, Scope: scope})
	}
}

func (s *Server) authorize(r *http.Request) *problem {
	token, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	if !ok {
		return newProblem(http.StatusUnauthorized, "authorization_header_missing", "send a Bearer token")
	}
	s.mu.Lock()
	_, ok = s.tokens.Get(s.env.Now(), token)
	s.mu.Unlock()
	if !ok {
		return newProblem(http.StatusUnauthorized, "invalid_token", "the token is unknown or has expired")
	}
	if query := r.URL.Query(); query.Has(accountParameter) && query.Get(accountParameter) != s.account.ID {
		return newProblem(http.StatusForbidden, "missing_permission", accountParameter+" is not this client's account")
	}
	return nil
}

// ExpireTokens invalidates every access token issued so far.
func (s *Server) ExpireTokens() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tokens = expiring.Store[struct{}]{}
}
