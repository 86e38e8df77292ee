// Package oidcsim is a small OpenID Provider that stands in for a broker and for ID-porten in the demo. It has the code
// flow with PKCE and a client secret, and nothing more. The tests of type: oidc use real providers instead.
package oidcsim

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"portvakt/internal/settings"
	"portvakt/internal/simulator/expiring"
	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/simenv"
)

// path follows the simulators' address in the issuer. The id and the secret are those of the only client.
const (
	path         = "/oidc"
	clientID     = "acme"
	clientSecret = "simulator-only-secret"
)

const lifetime = time.Minute

//go:embed pages.html
var pages string

// A Server is the provider.
type Server struct {
	env    *simenv.Env
	issuer string
	key    jose.JSONWebKey
	pages  *page.Set

	mu    sync.Mutex // guards codes
	codes expiring.Store[approval]
}

// An approval is what a code stands for.
type approval struct {
	request url.Values
	person  people.Person
	at      time.Time
}

// New returns a provider at baseURL + path, with a new signing key.
func New(env *simenv.Env, baseURL string) *Server {
	// This cannot fail, since the curve is a standard one.
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	return &Server{
		env: env, issuer: baseURL + path, pages: page.New("OpenID Provider simulator", pages),
		key: jose.JSONWebKey{Key: key, KeyID: rand.Text(), Use: "sig"},
	}
}

// ClientSettings returns the settings of an upstream for the provider at baseURL, as members of a YAML flow mapping.
func ClientSettings(baseURL string) string {
	return fmt.Sprintf("issuer: %q, client_id: %s, client_secret: %s", baseURL+path, clientID, clientSecret)
}

// Register adds the endpoints to mux.
func (s *Server) Register(mux *http.ServeMux) {
	mux.HandleFunc("GET "+path+"/.well-known/openid-configuration", s.discovery)
	mux.HandleFunc("GET "+path+"/jwks", func(w http.ResponseWriter, _ *http.Request) {
		jsonhttp.WriteJSON(w, http.StatusOK, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{s.key.Public()}})
	})
	mux.HandleFunc(path+"/authorize", s.authorize)
	mux.HandleFunc("POST "+path+"/token", s.token)
}

func (s *Server) discovery(w http.ResponseWriter, _ *http.Request) {
	jsonhttp.WriteJSON(w, http.StatusOK, struct {
		Issuer        string   `json:"issuer"`
		Authorization string   `json:"authorization_endpoint"`
		Token         string   `json:"token_endpoint"`
		Keys          string   `json:"jwks_uri"`
		PKCE          []string `json:"code_challenge_methods_supported"`
	}{s.issuer, s.issuer + "/authorize", s.issuer + "/token", s.issuer + "/jwks", []string{"S256"}})
}

type loginPage struct {
	Action string
	People []people.Person
}

// authorize shows the login page, and takes its form.
func (s *Server) authorize(w http.ResponseWriter, r *http.Request) {
	request := r.URL.Query()
	back, err := url.Parse(request.Get("redirect_uri"))
	if err != nil || !settings.IsLoopback(back.Hostname()) || request.Get("client_id") != clientID {
		s.pages.Refuse(w, http.StatusBadRequest, errors.New("client_id is not "+clientID+", or redirect_uri is not on loopback"))
		return
	}
	country := "SE"
	if strings.HasPrefix(request.Get("acr_values"), "idporten-") {
		country = "NO"
	}
	candidates := s.env.People.Where(func(p people.Person) bool { return p.Country == country && p.Number != "" })

	chosen := s.env.Behaviour().ApproveAs
	if r.Method == http.MethodPost {
		chosen = r.PostFormValue("person")
	} else if chosen == "" {
		s.pages.Render(w, http.StatusOK, "login", "Log in as a test person", loginPage{Action: r.URL.RequestURI(), People: candidates})
		return
	}
	response := url.Values{"state": {request.Get("state")}}
	at := slices.IndexFunc(candidates, func(p people.Person) bool { return p.ID == chosen || p.Number == chosen })
	if at < 0 || r.PostFormValue("do") == "cancel" {
		response.Set("error", "access_denied")
	} else {
		response.Set("code", s.newCode(approval{request, candidates[at], s.env.Now()}))
	}
	back.RawQuery = response.Encode()
	http.Redirect(w, r, back.String(), http.StatusSeeOther)
}

func (s *Server) newCode(a approval) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	code := rand.Text()
	s.codes.Add(a.at, lifetime, a, code)
	return code
}

func (s *Server) takeCode(code string) (approval, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	a, found := s.codes.Get(s.env.Now(), code)
	s.codes.Expire(code)
	return a, found
}

type tokenReply struct {
	Error       string `json:"error,omitempty"`
	AccessToken string `json:"access_token,omitempty"`
	TokenType   string `json:"token_type,omitempty"`
	IDToken     string `json:"id_token,omitempty"`
}

func (s *Server) token(w http.ResponseWriter, r *http.Request) {
	if id, secret, _ := r.BasicAuth(); id != clientID || secret != clientSecret {
		jsonhttp.WriteJSON(w, http.StatusUnauthorized, tokenReply{Error: "invalid_client"})
		return
	}
	a, found := s.takeCode(r.PostFormValue("code"))
	digest := sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
	verifierFits := base64.RawURLEncoding.EncodeToString(digest[:]) == a.request.Get("code_challenge")
	if !found || !verifierFits || r.PostFormValue("redirect_uri") != a.request.Get("redirect_uri") {
		jsonhttp.WriteJSON(w, http.StatusBadRequest, tokenReply{Error: "invalid_grant"})
		return
	}
	idToken, err := s.idToken(a)
	if err != nil {
		jsonhttp.WriteJSON(w, http.StatusInternalServerError, tokenReply{Error: "server_error"})
		return
	}
	jsonhttp.WriteJSON(w, http.StatusOK, tokenReply{AccessToken: rand.Text(), TokenType: "Bearer", IDToken: idToken})
}

// idToken states the first level that was asked for. A Swedish number is in ssn, and a Norwegian one in pid.
func (s *Server) idToken(a approval) (string, error) {
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: s.key}, nil)
	if err != nil {
		return "", err
	}
	now := s.env.Now()
	acr, _, _ := strings.Cut(a.request.Get("acr_values"), " ")
	claims := struct {
		jwt.Claims
		Nonce      string `json:"nonce"`
		AuthTime   int64  `json:"auth_time"`
		ACR        string `json:"acr,omitempty"`
		GivenName  string `json:"given_name"`
		FamilyName string `json:"family_name"`
		Birthdate  string `json:"birthdate"`
		SSN        string `json:"ssn,omitempty"`
		PID        string `json:"pid,omitempty"`
	}{
		Claims: jwt.Claims{
			Issuer: s.issuer, Subject: a.person.ID, Audience: jwt.Audience{clientID},
			IssuedAt: jwt.NewNumericDate(now), Expiry: jwt.NewNumericDate(now.Add(lifetime)),
		},
		Nonce: a.request.Get("nonce"), AuthTime: a.at.Unix(), ACR: acr,
		GivenName: a.person.GivenName, FamilyName: a.person.Surname, Birthdate: a.person.BirthDate,
	}
	if a.person.Country == "NO" {
		claims.PID = a.person.Number
	} else {
		claims.SSN = a.person.Number
	}
	return jwt.Signed(signer).Claims(claims).Serialize()
}
