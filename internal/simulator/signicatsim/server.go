// Package signicatsim stands in for Signicat's Authentication REST API, with
// Swedish and Norwegian BankID, MitID and the Finnish Trust Network behind it,
// and for the BankID app.
package signicatsim

import (
	"mime"
	"net/http"
	"sync"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/rig"
)

const accountParameter = "signicat-accountId"

// Account is the one customer that the service knows.
type Account struct {
	ID, ClientID, ClientSecret string
}

// Server is the simulated service.
type Server struct {
	rig     *rig.Rig
	url     string
	account Account
	pages   *page.Set

	mu       sync.Mutex
	tokens   rig.Ledger[struct{}]
	sessions rig.Ledger[*session]
	latest   map[string]*session // the last BankID order for each number
}

// New returns a server that browsers reach at url.
func New(g *rig.Rig, url string, account Account) *Server {
	return &Server{
		rig: g, url: url, account: account,
		pages: page.New("Signicat simulator", pages), latest: map[string]*session{},
	}
}

// Register adds the service's routes.
func (s *Server) Register(mux *http.ServeMux) {
	handle := func(pattern, name string, h http.HandlerFunc) {
		mux.Handle(pattern, s.rig.Wrap(rig.Operation{Service: control.Signicat, Name: name, WriteError: writeFault}, h))
	}
	handle("POST /auth/open/connect/token", "token", s.token)
	handle("POST /auth/rest/sessions", "create", s.authorized(s.create))
	handle("GET /auth/rest/sessions/{id}", "get", s.authorized(s.get))
	handle("POST /auth/rest/sessions/{id}/cancel", "cancel", s.authorized(s.cancel))
	mux.HandleFunc("GET "+loginPath, s.showLogin)
	mux.HandleFunc("POST "+loginPath, s.answerLogin)
}

func (s *Server) authorized(call func(r *http.Request, body []byte) (reply, *problem)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if p := s.authorize(r); p != nil {
			p.write(w)
			return
		}
		body, err := rig.ReadBody(w, r)
		if err != nil {
			invalid("body", err.Error()).write(w)
			return
		}
		answer, p := call(r, body)
		if p != nil {
			p.write(w)
			return
		}
		answer.write(w)
	}
}

func (s *Server) create(r *http.Request, body []byte) (reply, *problem) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return reply{}, refuse(http.StatusUnsupportedMediaType, codeValidation, "Content-Type must be application/json")
	}
	var req request
	if err := rig.DecodeStrict(body, &req); err != nil {
		return reply{}, invalid("body", err.Error())
	}
	if p := req.validate(); p != nil {
		return reply{}, p
	}
	if p := requireAccount(r, &req); p != nil {
		return reply{}, p
	}
	if code, ok := s.rig.TakeFailure(control.Signicat); ok {
		return reply{}, planned(code)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	n := newSession(req, body, s.url, now)
	n.people = s.rig.People
	if req.headless() && n.number != "" && !s.claim(n, n.number) {
		return reply{}, refuse(http.StatusBadRequest, codeInProgress, "this person already had an order, and both are cancelled")
	}
	s.sessions.Add(now, n.keepFor(), n, n.keys()...)
	answer := n.reply(s.account.ID, now)
	if req.headless() {
		n.status, n.sbidStatus = statusWaiting, sbidOutstanding
	}
	return answer, nil
}

// claim makes n a person's one BankID order. If they have another, both end.
func (s *Server) claim(n *session, number string) bool {
	if other := s.latest[number]; other != nil && other != n && other.pending(s.rig.Now()) {
		other.fail(codeCancelled)
		n.fail(codeCancelled)
		return false
	}
	s.latest[number] = n
	return true
}

// requireAccount holds the headless flow to its guide. Elsewhere the vendor's
// examples go without the parameter.
func requireAccount(r *http.Request, req *request) *problem {
	if req.headless() && !r.URL.Query().Has(accountParameter) {
		return invalid(accountParameter, "is required in the headless flow")
	}
	return nil
}

func (s *Server) get(r *http.Request, _ []byte) (reply, *problem) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	n, ok := s.sessions.Get(now, r.PathValue("id"))
	if !ok {
		return reply{}, refuse(http.StatusNotFound, "not_found", "the session is unknown or too old")
	}
	if p := requireAccount(r, &n.request); p != nil {
		return reply{}, p
	}
	return n.reply(s.account.ID, now), nil
}

func (s *Server) cancel(r *http.Request, _ []byte) (reply, *problem) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	n, ok := s.sessions.Get(now, r.PathValue("id"))
	if !ok || !n.pending(now) {
		return reply{}, invalid("id", "names no pending session")
	}
	n.status = statusCancelled
	return n.reply(s.account.ID, now), nil
}
