// Package bankidsim stands in for BankID's Relying Party API v6.0, and for the
// app that answers its orders.
package bankidsim

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"sync"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/rig"
)

// BasePath ends the address that a client is given.
const BasePath = "/rp/v6.0"

// maxBody has room for the longest texts that sign allows.
const maxBody = 256 << 10

// Server is the simulated service. It expects to be served with PKI.TLS.
type Server struct {
	rig  *rig.Rig
	bank *bank

	mu     sync.Mutex
	orders rig.Ledger[*order]
	latest map[string]*order // each person's last order, by number
}

// New returns a server whose signatures lead to the PKI's signature root.
func New(g *rig.Rig, pki *PKI) *Server {
	return &Server{rig: g, bank: newBank(pki.issuer), latest: map[string]*order{}}
}

type call func(body []byte) (any, *apiError)

// Handler serves the API.
func (s *Server) Handler() http.Handler {
	wrap := func(name string, h http.HandlerFunc) http.HandlerFunc {
		return s.rig.Wrap(rig.Operation{Service: control.BankID, Name: name, WriteError: writeFault}, h)
	}
	routes := map[string]http.HandlerFunc{
		BasePath + "/collect": s.countCollect(wrap("collect", serve(s.collect))),
		BasePath + "/cancel":  wrap("cancel", serve(s.cancel)),
	}
	for _, k := range []kind{auth, sign, phoneAuth, phoneSign} {
		routes[BasePath+"/"+string(k)] = wrap(string(k), serve(func(body []byte) (any, *apiError) { return s.start(k, body) }))
	}
	// A health check by GET is no order, so it is counted apart.
	other := wrap("other", func(w http.ResponseWriter, r *http.Request) {
		if routes[r.URL.Path] == nil {
			refuse(codeNotFound, "no such path").write(w)
			return
		}
		w.Header().Set("Allow", http.MethodPost)
		refuse(codeMethod, "only POST is allowed").write(w)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if route := routes[r.URL.Path]; route != nil && r.Method == http.MethodPost {
			route(w, r)
			return
		}
		other(w, r)
	})
}

func serve(handle call) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Content-Type") != "application/json" {
			refuse(codeMediaType, "Content-Type must be application/json, with no charset").write(w)
			return
		}
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
		if err != nil {
			invalid("read the body: %v", err).write(w)
			return
		}
		reply, refusal := handle(body)
		if refusal != nil {
			refusal.write(w)
			return
		}
		rig.WriteJSON(w, http.StatusOK, reply)
	}
}

type startReply struct {
	OrderRef       string `json:"orderRef"`
	AutoStartToken string `json:"autoStartToken,omitempty"`
	QRStartToken   string `json:"qrStartToken,omitempty"`
	QRStartSecret  string `json:"qrStartSecret,omitempty"`
}

func (s *Server) start(k kind, body []byte) (any, *apiError) {
	q, refusal := parseRequest(k, body)
	if refusal != nil {
		return nil, refusal
	}
	if code, ok := s.rig.TakeFailure(control.BankID); ok {
		return nil, planned(code)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	o := &order{
		startReply: startReply{OrderRef: rig.NewUUID()}, kind: k, request: q, raw: body,
		created: now, number: q.number(), status: statusPending, hint: hintOutstanding,
	}
	if o.number != "" && !s.claim(o, o.number, now) {
		return nil, refuse(codeInProgress, "Order already in progress for pno")
	}
	keys := []string{o.OrderRef}
	if !k.phone() {
		o.AutoStartToken, o.QRStartToken, o.QRStartSecret = rig.NewUUID(), rig.NewUUID(), rig.NewUUID()
		keys = append(keys, byAutoStart+o.AutoStartToken, byQR+o.QRStartToken)
	}
	s.orders.Add(now, remembered, o, keys...)
	return o.startReply, nil
}

// claim makes o the person's one order. If they have another, both are cancelled.
func (s *Server) claim(o *order, number string, now time.Time) bool {
	if other := s.latest[number]; other != nil && other != o && other.pending(now) {
		other.fail(hintCancelled, now)
		o.fail(hintCancelled, now)
		return false
	}
	s.latest[number] = o
	return true
}

type reference struct {
	OrderRef string `json:"orderRef"`
}

// find returns the order that a body names, if the relying party can still reach it.
func (s *Server) find(body []byte, now time.Time) (*order, *apiError) {
	var ref reference
	if err := rig.DecodeStrict(body, &ref); err != nil {
		return nil, invalid("%v", err)
	}
	if ref.OrderRef == "" {
		return nil, invalid("orderRef is required")
	}
	o, ok := s.orders.Get(now, ref.OrderRef)
	if !ok || o.OrderRef != ref.OrderRef || !o.reachable(now) {
		return nil, invalid("No such order")
	}
	return o, nil
}

// countCollect stands before the faults, so that a client's haste shows during an outage too.
func (s *Server) countCollect(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(io.LimitReader(r.Body, maxBody+1)) // next refuses what is cut short.
		r.Body = io.NopCloser(bytes.NewReader(body))
		var ref reference
		_ = json.Unmarshal(body, &ref)
		s.mu.Lock()
		now := s.rig.Now()
		if o, ok := s.orders.Get(now, ref.OrderRef); ok {
			o.noteCollect(now)
		}
		s.mu.Unlock()
		next(w, r)
	}
}

type collectReply struct {
	OrderRef       string      `json:"orderRef"`
	Status         string      `json:"status"`
	HintCode       string      `json:"hintCode,omitempty"`
	CompletionData *completion `json:"completionData,omitempty"`
}

func (s *Server) collect(body []byte) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	o, refusal := s.find(body, now)
	if refusal != nil {
		return nil, refusal
	}
	if o.collectError != "" {
		return nil, planned(o.collectError)
	}
	reply := collectReply{OrderRef: o.OrderRef, Status: o.status, HintCode: o.hint, CompletionData: o.completion}
	if !o.pending(now) {
		o.delivered, o.completion = true, nil
	}
	return reply, nil
}

func (s *Server) cancel(body []byte) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	o, refusal := s.find(body, now)
	if refusal != nil {
		return nil, refusal
	}
	o.end(statusWithdrawn, "", now)
	o.gone = true
	return struct{}{}, nil
}
