// Package rig is what the simulators stand on: a clock, call counts,
// injected faults, a store that forgets, and strict JSON. It knows none of
// their protocols.
package rig

import (
	"fmt"
	"maps"
	"net/http"
	"sync"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/people"
)

// Rig holds what a test can change or observe across the services.
type Rig struct {
	// Now is the clock behind every time limit.
	Now func() time.Time
	// People are those who can log in.
	People people.List
	// CatchUp lets the person answer a service's logins. It runs before the service is asked anything.
	CatchUp func(service string)

	mu        sync.Mutex
	calls     control.Calls
	faults    map[string]*fault // by service
	failNext  map[string]string // error code by service
	behaviour control.Behaviour
}

// New returns a rig with no faults.
func New(now func() time.Time, known people.List) *Rig {
	return &Rig{
		Now: now, People: known, CatchUp: func(string) {},
		calls: control.Calls{}, faults: map[string]*fault{}, failNext: map[string]string{},
	}
}

// Operation names one call of a service.
type Operation struct {
	Service, Name string
	// WriteError answers with a 429, 500 or 503 in the service's own format, if it has one.
	WriteError func(w http.ResponseWriter, status int)
}

// Wrap counts the calls to an operation, and lets faults strike them.
func (g *Rig) Wrap(op Operation, next http.HandlerFunc) http.HandlerFunc {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.calls[op.Service] == nil {
		g.calls[op.Service] = map[string]int{}
	}
	g.calls[op.Service][op.Name] = 0

	answer := func(w http.ResponseWriter, r *http.Request) {
		g.CatchUp(op.Service)
		next(w, r)
	}
	return func(w http.ResponseWriter, r *http.Request) {
		if f := g.admit(op); f != nil {
			f.strike(w, r, op, answer)
			return
		}
		answer(w, r)
	}
}

func (g *Rig) admit(op Operation) *fault {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.calls[op.Service][op.Name]++
	f := g.faults[op.Service]
	if f == nil || !f.take(op.Name) {
		return nil
	}
	return f
}

// Calls returns a copy of the counts.
func (g *Rig) Calls() control.Calls {
	g.mu.Lock()
	defer g.mu.Unlock()
	calls := control.Calls{}
	for service, counts := range g.calls {
		calls[service] = maps.Clone(counts)
	}
	return calls
}

// FailNext sets the code with which a service refuses its next login.
func (g *Rig) FailNext(f control.NextFailure) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.calls[f.Service] == nil {
		return fmt.Errorf("unknown service %q", f.Service)
	}
	g.failNext[f.Service] = f.Code
	return nil
}

// TakeFailure returns the code set by FailNext, once.
func (g *Rig) TakeFailure(service string) (string, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	code, ok := g.failNext[service]
	delete(g.failNext, service)
	return code, ok
}

// Behaviour returns the present behaviour.
func (g *Rig) Behaviour() control.Behaviour {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.behaviour
}

// SetBehaviour replaces the behaviour.
func (g *Rig) SetBehaviour(b control.Behaviour) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.behaviour = b
}

// Reset clears faults, counts and behaviour.
func (g *Rig) Reset() {
	g.ClearFaults()
	g.mu.Lock()
	defer g.mu.Unlock()
	g.behaviour = control.Behaviour{}
	for _, counts := range g.calls {
		for name := range counts {
			counts[name] = 0
		}
	}
}
