// Package signicatsim simulates Signicat's Authentication REST API, with Swedish and Norwegian BankID, MitID and
// the Finnish Trust Network behind it. It also simulates the BankID app.
package signicatsim

import (
	"mime"
	"net/http"
	"sync"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/expiring"
	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/simenv"
)

const accountParameter = "signicat-accountId"

// Account is the one customer that the service knows.
type Account struct {
	ID, ClientID, ClientSecret string
}

// Server is the simulated service.
type Server struct {
	env     *simenv.Env
	url     string
	account Account
	pages   *page.Set

	mu       sync.Mutex
	tokens   expiring.Store[struct{}]
	sessions expiring.Store[*session]
	latest   map[string]*session // the last BankID order for each number
}

// New returns a server that browsers reach at url.
func New(env *simenv.Env, url string, account Account) *Server {
	return &Server{
		env: env, url: url, account: account,
		pages: page.New("Signicat simulator", pages), latest: map[string]*session{},
	}
}

// Register adds the service's routes.
func (s *Server) Register(mux *http.ServeMux) {
	handle := func(pattern, name string, h http.HandlerFunc) {
		mux.Handle(pattern, s.env.Wrap(simenv.Operation{Service: control.Signicat, Name: name, WriteError: writeFault}, h))
	}
	handle("POST /auth/open/connect/token", "token", s.token)
	handle("POST /auth/rest/sessions", "create", s.authorized(s.create))
	handle("GET /auth/rest/sessions/{id}", "get", s.authorized(s.get))
	handle("POST /auth/rest/sessions/{id}/cancel", "cancel", s.authorized(s.cancel))
	mux.HandleFunc("GET "+loginPath, s.showLogin)
	mux.HandleFunc("POST "+loginPath, s.answerLogin)
}

// authorized returns a handler that checks the access token, passes the body to call, and writes its reply or
// error.
func (s *Server) authorized(call func(r *http.Request, body []byte) (reply, *problem)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if p := s.authorize(r); p != nil {
			p.write(w)
			return
		}
		body, err := jsonhttp.ReadBody(w, r)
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
		return reply{}, newProblem(http.StatusUnsupportedMediaType, codeValidation, "Content-Type must be application/json")
	}
	var req request
	if err := jsonhttp.DecodeStrict(body, &req); err != nil {
		return reply{}, invalid("body", err.Error())
	}
	if p := req.validate(); p != nil {
		return reply{}, p
	}
	if p := requireAccount(r, &req); p != nil {
		return reply{}, p
	}
	if code, ok := s.env.TakeFailure(control.Signicat); ok {
		return reply{}, injectedError(code)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	sess := newSession(req, body, s.url, now)
	sess.people = s.env.People
	if req.headless() && sess.number != "" && !s.assignToPerson(sess, sess.number) {
		return reply{}, newProblem(http.StatusBadRequest, codeInProgress,
			"this person already had an order, and both are cancelled")
	}
	s.sessions.Add(now, sess.retention(), sess, sess.keys()...)
	answer := sess.reply(s.account.ID, now)
	if req.headless() {
		sess.status = statusWaiting
		sess.sbidStatus = sbidOutstanding
	}
	return answer, nil
}

// assignToPerson records a session as the current one of the person with the given number. BankID allows one
// pending order per person. If they already have another, both sessions fail and the result is false.
func (s *Server) assignToPerson(sess *session, number string) bool {
	if other := s.latest[number]; other != nil && other != sess && other.pending(s.env.Now()) {
		other.fail(codeCancelled)
		sess.fail(codeCancelled)
		return false
	}
	s.latest[number] = sess
	return true
}

// requireAccount checks that a call in the headless flow has the account id, as that flow's guide requires.
// Signicat's examples for the other flows leave the parameter out.
func requireAccount(r *http.Request, req *request) *problem {
	if req.headless() && !r.URL.Query().Has(accountParameter) {
		return invalid(accountParameter, "is required in the headless flow")
	}
	return nil
}

func (s *Server) get(r *http.Request, _ []byte) (reply, *problem) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	sess, ok := s.sessions.Get(now, r.PathValue("id"))
	if !ok {
		return reply{}, newProblem(http.StatusNotFound, "not_found", "the session is unknown or too old")
	}
	if p := requireAccount(r, &sess.request); p != nil {
		return reply{}, p
	}
	return sess.reply(s.account.ID, now), nil
}

func (s *Server) cancel(r *http.Request, _ []byte) (reply, *problem) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	sess, ok := s.sessions.Get(now, r.PathValue("id"))
	if !ok || !sess.pending(now) {
		return reply{}, invalid("id", "names no pending session")
	}
	sess.status = statusCancelled
	return sess.reply(s.account.ID, now), nil
}
