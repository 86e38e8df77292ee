// Package eapisim simulates Idfyed's EAPI v3.4 server. It checks a signed request, lets the visitor choose a
// test person or a failure, and sends the browser back to the relying party.
package eapisim

import (
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/expiring"
	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/simenv"
)

const (
	// BeginPath is where a login starts.
	BeginPath     = "/main-eapi/begin"
	answerPath    = "/main-eapi/answer"
	retention     = 20 * time.Minute
	statusWaiting = "WAITING"
)

//go:embed pages.html
var pages string

// Server is the simulated service, with one relying party.
type Server struct {
	env          *simenv.Env
	company, key string
	pages        *page.Set

	mu     sync.Mutex
	logins expiring.Store[*login]
}

type login struct {
	request
	id      string
	created time.Time
	people  people.List

	status, errorCode, person string // guarded by the server's lock
}

// New returns a server that knows one company and its MAC key.
func New(env *simenv.Env, company, key string) *Server {
	return &Server{env: env, company: company, key: key, pages: page.New("EAPI simulator", pages)}
}

// Register adds the service's routes.
func (s *Server) Register(mux *http.ServeMux) {
	begin := s.env.Wrap(simenv.Operation{Service: control.EAPI, Name: "begin"}, s.begin)
	mux.Handle("GET "+BeginPath, begin)
	mux.Handle("POST "+BeginPath, begin)
	mux.HandleFunc("POST "+answerPath, s.answer)
}

func (s *Server) begin(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, jsonhttp.MaxBody)
	if err := r.ParseForm(); err != nil {
		s.pages.Refuse(w, http.StatusBadRequest, fmt.Errorf("unreadable parameters: %w", err))
		return
	}
	req := request{r.Form}
	// Show the error here instead of redirecting: until the MAC has been checked, anybody may have set the reject
	// link.
	if err := req.authenticate(s.company, s.key); err != nil {
		s.pages.Refuse(w, http.StatusBadRequest, err)
		return
	}
	now := s.env.Now()
	if err := req.validate(now); err != nil {
		http.Redirect(w, r, req.rejectLink("101", "Bad request: "+err.Error()), http.StatusFound)
		return
	}
	if code, ok := s.env.TakeFailure(control.EAPI); ok {
		http.Redirect(w, r, req.rejectLink(code, errorMessage(code)), http.StatusFound)
		return
	}
	l := &login{request: req, id: rand.Text(), created: now, people: s.env.People, status: statusWaiting}
	s.mu.Lock()
	s.logins.Add(now, retention, l, l.id)
	s.mu.Unlock()
	if key := s.env.Behaviour().ApproveAs; key != "" {
		a, err := l.automaticApproval(r, key)
		s.approve(w, l, a, err)
		return
	}
	s.pages.Render(w, http.StatusOK, "choose", "Log in as a test person", choicesFor(l))
}

// answer handles the login page's form. A login can be answered more than once, for example after the Back
// button. It is the relying party's job to accept only one response.
func (s *Server) answer(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, jsonhttp.MaxBody)
	id := r.PostFormValue("login")
	s.mu.Lock()
	l, ok := s.logins.Get(s.env.Now(), id)
	s.mu.Unlock()
	if !ok {
		s.pages.Refuse(w, http.StatusNotFound, errors.New("this login is unknown or too old"))
		return
	}

	switch do := r.PostFormValue("do"); do {
	case "approve", "":
		a, err := l.approvalFromForm(r)
		s.approve(w, l, a, err)
	case "cancel":
		s.record(l, "CANCELLED", "", "")
		http.Redirect(w, r, l.link("auth_cancellink", url.Values{}), http.StatusSeeOther)
	case "fail":
		code := r.PostFormValue("error_code")
		s.record(l, "REJECTED", code, "")
		http.Redirect(w, r, l.rejectLink(code, errorMessage(code)), http.StatusSeeOther)
	default:
		s.pages.Refuse(w, http.StatusBadRequest, fmt.Errorf("do is %q: use approve, cancel or fail", do))
	}
}

// approve sends the browser back with a signed response. If refusal is not nil, it shows that error instead.
func (s *Server) approve(w http.ResponseWriter, l *login, a approval, refusal error) {
	if refusal != nil {
		s.pages.Refuse(w, http.StatusBadRequest, refusal)
		return
	}
	s.record(l, "APPROVED", "", a.person.ID)
	s.pages.Render(w, http.StatusOK, "response", "Returning to the application", struct {
		Action string
		Fields url.Values
	}{l.get("auth_returnlink"), l.response(a, s.key, s.env.Now())})
}

func (s *Server) record(l *login, status, errorCode, person string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l.status = status
	l.errorCode = errorCode
	l.person = person
}

// Orders lists the accepted requests, newest first.
func (s *Server) Orders(pendingOnly bool) []control.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	var orders []control.Order
	for l := range s.logins.NewestFirst(s.env.Now()) {
		if pendingOnly && l.status != statusWaiting {
			continue
		}
		parameters := map[string]string{}
		for name := range l.values {
			parameters[name] = l.get(name)
		}
		orders = append(orders, control.Order{
			ID: l.id, Service: control.EAPI, Created: l.created, Flow: l.method(),
			Pending: l.status == statusWaiting, Status: l.status, ErrorCode: l.errorCode, Person: l.person,
			Identifier: l.get("auth_userid"), Attributes: l.list("auth_attributes"), Parameters: parameters,
		})
	}
	return orders
}

// Reset drops every login.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.logins = expiring.Store[*login]{}
}
