// Package simenv holds the state that all simulated services share, and that a test can change or observe: the
// clock, the test people, call counts and injected faults. It knows none of the services' protocols.
package simenv

import (
	"fmt"
	"maps"
	"net/http"
	"sync"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
)

// An Env is the environment of one set of simulated services. Its methods are safe for concurrent use.
type Env struct {
	// Now is the clock that all time limits are measured by.
	Now func() time.Time
	// People are the test people who can log in.
	People people.List
	// AutoApprove approves a service's pending orders, if automatic approval is on. It runs before each call to the
	// service is handled, so that the reply already shows the approval.
	AutoApprove func(service string)

	mu        sync.Mutex
	calls     control.Calls
	faults    map[string]*fault // by service
	failNext  map[string]string // error code by service
	behaviour control.Behaviour
}

// New returns an environment with no faults and the default behaviour.
func New(now func() time.Time, known people.List) *Env {
	return &Env{
		Now: now, People: known, AutoApprove: func(string) {},
		calls: control.Calls{}, faults: map[string]*fault{}, failNext: map[string]string{},
	}
}

// An Operation is one endpoint of a service, such as BankID's collect.
type Operation struct {
	Service, Name string
	// WriteError replies with a 403, 429, 500 or 503 in the service's own format. If it is nil, the reply is plain
	// text.
	WriteError func(w http.ResponseWriter, status int)
}

// Wrap registers an operation, and returns a handler that counts its calls and applies any injected fault to
// them.
func (e *Env) Wrap(op Operation, next http.HandlerFunc) http.HandlerFunc {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.calls[op.Service] == nil {
		e.calls[op.Service] = map[string]int{}
	}
	e.calls[op.Service][op.Name] = 0

	answer := func(w http.ResponseWriter, r *http.Request) {
		e.AutoApprove(op.Service)
		next(w, r)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		if f := e.countCall(op); f != nil {
			f.serve(w, r, op, answer)
			return
		}
		answer(w, r)
	}
}

// countCall counts a call to op, and returns the fault that applies to the call, or nil.
func (e *Env) countCall(op Operation) *fault {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.calls[op.Service][op.Name]++
	f := e.faults[op.Service]
	if f == nil || !f.tryHit(op.Name) {
		return nil
	}
	return f
}

// Calls returns a copy of the call counts.
func (e *Env) Calls() control.Calls {
	e.mu.Lock()
	defer e.mu.Unlock()
	calls := control.Calls{}
	for service, counts := range e.calls {
		calls[service] = maps.Clone(counts)
	}
	return calls
}

// FailNext sets the code with which a service refuses its next login.
func (e *Env) FailNext(f control.NextFailure) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.calls[f.Service] == nil {
		return fmt.Errorf("unknown service %q", f.Service)
	}
	e.failNext[f.Service] = f.Code
	return nil
}

// TakeFailure returns the error code that FailNext set for a service, if any, and clears it.
func (e *Env) TakeFailure(service string) (string, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	code, ok := e.failNext[service]
	delete(e.failNext, service)
	return code, ok
}

// Behaviour returns the current behaviour.
func (e *Env) Behaviour() control.Behaviour {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.behaviour
}

// SetBehaviour replaces the behaviour.
func (e *Env) SetBehaviour(b control.Behaviour) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.behaviour = b
}

// Reset clears faults, counts and behaviour.
func (e *Env) Reset() {
	e.ClearFaults()
	e.mu.Lock()
	defer e.mu.Unlock()
	e.behaviour = control.Behaviour{}
	for _, counts := range e.calls {
		for name := range counts {
			counts[name] = 0
		}
	}
}
