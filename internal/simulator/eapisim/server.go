// Package eapisim stands in for Idfyed's EAPI v3.4 server. It checks a signed
// request, lets the visitor choose a test person or a failure, and sends the
// browser back.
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
	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/people"
	"portvakt/internal/simulator/rig"
)

const (
	// BeginPath is where a login starts.
	BeginPath  = "/main-eapi/begin"
	answerPath = "/main-eapi/answer"
	keepFor    = 20 * time.Minute
	waiting    = "WAITING"
)

//go:embed pages.html
var pages string

// Server is the simulated service, with one relying party.
type Server struct {
	rig          *rig.Rig
	company, key string
	pages        *page.Set

	mu     sync.Mutex
	logins rig.Ledger[*login]
}

type login struct {
	request
	id      string
	created time.Time
	people  people.List

	status, errorCode, person string // guarded by the server's lock
}

// New returns a server that knows one company and its MAC key.
func New(g *rig.Rig, company, key string) *Server {
	return &Server{rig: g, company: company, key: key, pages: page.New("EAPI simulator", pages)}
}

// Register adds the service's routes.
func (s *Server) Register(mux *http.ServeMux) {
	begin := s.rig.Wrap(rig.Operation{Service: control.EAPI, Name: "begin"}, s.begin)
	mux.Handle("GET "+BeginPath, begin)
	mux.Handle("POST "+BeginPath, begin)
	mux.HandleFunc("POST "+answerPath, s.answer)
}

func (s *Server) begin(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, rig.MaxBody)
	if err := r.ParseForm(); err != nil {
		s.pages.Refuse(w, http.StatusBadRequest, fmt.Errorf("unreadable parameters: %w", err))
		return
	}
	req := request{r.Form}
	// Until this passes, the reject link may be anybody's.
	if err := req.authenticate(s.company, s.key); err != nil {
		s.pages.Refuse(w, http.StatusBadRequest, err)
		return
	}
	now := s.rig.Now()
	if err := req.validate(now); err != nil {
		http.Redirect(w, r, req.rejection("101", "Bad request: "+err.Error()), http.StatusFound)
		return
	}
	if code, ok := s.rig.TakeFailure(control.EAPI); ok {
		http.Redirect(w, r, req.rejection(code, errorMessage(code)), http.StatusFound)
		return
	}
	l := &login{request: req, id: rand.Text(), created: now, people: s.rig.People, status: waiting}
	s.mu.Lock()
	s.logins.Add(now, keepFor, l, l.id)
	s.mu.Unlock()
	if key := s.rig.Behaviour().ApproveAs; key != "" {
		a, err := l.unasked(r, key)
		s.approve(w, l, a, err)
		return
	}
	s.pages.Render(w, http.StatusOK, "choose", "Log in as a test person", choicesFor(l))
}

// answer takes the page's form. A login can be answered again, as after Back:
// using a response only once is the relying party's job.
func (s *Server) answer(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, rig.MaxBody)
	id := r.PostFormValue("login")
	s.mu.Lock()
	l, ok := s.logins.Get(s.rig.Now(), id)
	s.mu.Unlock()
	if !ok {
		s.pages.Refuse(w, http.StatusNotFound, errors.New("this login is unknown or too old"))
		return
	}

	switch do := r.PostFormValue("do"); do {
	case "approve", "":
		a, err := l.approval(r)
		s.approve(w, l, a, err)
	case "cancel":
		s.record(l, "CANCELLED", "", "")
		http.Redirect(w, r, l.link("auth_cancellink", url.Values{}), http.StatusSeeOther)
	case "fail":
		code := r.PostFormValue("error_code")
		s.record(l, "REJECTED", code, "")
		http.Redirect(w, r, l.rejection(code, errorMessage(code)), http.StatusSeeOther)
	default:
		s.pages.Refuse(w, http.StatusBadRequest, fmt.Errorf("do is %q: use approve, cancel or fail", do))
	}
}

func (s *Server) approve(w http.ResponseWriter, l *login, a approval, refusal error) {
	if refusal != nil {
		s.pages.Refuse(w, http.StatusBadRequest, refusal)
		return
	}
	s.record(l, "APPROVED", "", a.person.ID)
	s.pages.Render(w, http.StatusOK, "response", "Returning to the application", struct {
		Action string
		Fields url.Values
	}{l.get("auth_returnlink"), l.response(a, s.key, s.rig.Now())})
}

func (s *Server) record(l *login, status, errorCode, person string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l.status, l.errorCode, l.person = status, errorCode, person
}

// Orders lists the accepted requests, newest first.
func (s *Server) Orders(pendingOnly bool) []control.Order {
	s.mu.Lock()
	defer s.mu.Unlock()
	var orders []control.Order
	for l := range s.logins.Newest(s.rig.Now()) {
		if pendingOnly && l.status != waiting {
			continue
		}
		parameters := map[string]string{}
		for name := range l.values {
			parameters[name] = l.get(name)
		}
		orders = append(orders, control.Order{
			ID: l.id, Service: control.EAPI, Created: l.created, Flow: l.method(),
			Pending: l.status == waiting, Status: l.status, ErrorCode: l.errorCode, Person: l.person,
			Identifier: l.get("auth_userid"), Attributes: l.list("auth_attributes"), Parameters: parameters,
		})
	}
	return orders
}

// Reset drops every login.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.logins = rig.Ledger[*login]{}
}
