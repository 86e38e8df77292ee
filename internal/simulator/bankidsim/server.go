// Package bankidsim simulates BankID's Relying Party API v6.0, and the BankID app that answers its orders.
package bankidsim

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"sync"
	"time"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/expiring"
	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/random"
	"portvakt/internal/simulator/simenv"
)

// BasePath is the path of the API's base URL.
const BasePath = "/rp/v6.0"

// maxBody is large enough for the longest texts that a sign order may have.
const maxBody = 256 << 10

// Server is the simulated service. It expects to be served with PKI.TLS.
type Server struct {
	env  *simenv.Env
	bank *bank

	mu     sync.Mutex
	orders expiring.Store[*order]
	latest map[string]*order // each person's last order, by number
}

// New returns a server whose signatures verify against the PKI's signature root.
func New(env *simenv.Env, pki *PKI) *Server {
	return &Server{env: env, bank: newBank(pki.issuer), latest: map[string]*order{}}
}

// An endpoint handles the body of one API call, and returns the reply or an error.
type endpoint func(body []byte) (any, *apiError)

// Handler serves the API.
func (s *Server) Handler() http.Handler {
	wrap := func(name string, h http.HandlerFunc) http.HandlerFunc {
		return s.env.Wrap(simenv.Operation{Service: control.BankID, Name: name, WriteError: writeFault}, h)
	}
	routes := map[string]http.HandlerFunc{
		BasePath + "/collect": s.countCollect(wrap("collect", serve(s.collect))),
		BasePath + "/cancel":  wrap("cancel", serve(s.cancel)),
	}
	for _, k := range []kind{auth, sign, phoneAuth, phoneSign} {
		start := func(body []byte) (any, *apiError) { return s.start(k, body) }
		routes[BasePath+"/"+string(k)] = wrap(string(k), serve(start))
	}
	// Other requests, such as a health check by GET, are counted separately so that they do not look like orders.
	other := wrap("other", func(w http.ResponseWriter, r *http.Request) {
		if routes[r.URL.Path] == nil {
			newAPIError(codeNotFound, "no such path").write(w)
			return
		}
		w.Header().Set("Allow", http.MethodPost)
		newAPIError(codeMethod, "only POST is allowed").write(w)
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if route := routes[r.URL.Path]; route != nil && r.Method == http.MethodPost {
			route(w, r)
			return
		}
		other(w, r)
	})
}

func serve(handle endpoint) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Content-Type") != "application/json" {
			newAPIError(codeMediaType, "Content-Type must be application/json, with no charset").write(w)
			return
		}
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
		if err != nil {
			invalid("read the body: %v", err).write(w)
			return
		}
		reply, apiErr := handle(body)
		if apiErr != nil {
			apiErr.write(w)
			return
		}
		jsonhttp.WriteJSON(w, http.StatusOK, reply)
	}
}

type startReply struct {
	OrderRef       string `json:"orderRef"`
	AutoStartToken string `json:"autoStartToken,omitempty"`
	QRStartToken   string `json:"qrStartToken,omitempty"`
	QRStartSecret  string `json:"qrStartSecret,omitempty"`
}

func (s *Server) start(k kind, body []byte) (any, *apiError) {
	q, apiErr := parseRequest(k, body)
	if apiErr != nil {
		return nil, apiErr
	}
	if code, ok := s.env.TakeFailure(control.BankID); ok {
		return nil, injectedError(code)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	o := &order{
		startReply: startReply{OrderRef: random.NewUUID()}, kind: k, request: q, raw: body,
		created: now, number: q.number(), status: statusPending, hint: hintOutstanding,
	}
	if o.number != "" && !s.assignToPerson(o, o.number, now) {
		return nil, newAPIError(codeInProgress, "Order already in progress for pno")
	}
	keys := []string{o.OrderRef}
	if !k.phone() {
		o.AutoStartToken = random.NewUUID()
		o.QRStartToken = random.NewUUID()
		o.QRStartSecret = random.NewUUID()
		keys = append(keys, byAutoStart+o.AutoStartToken, byQR+o.QRStartToken)
	}
	s.orders.Add(now, retention, o, keys...)
	return o.startReply, nil
}

// assignToPerson records o as the current order of the person with the given number. BankID allows one pending
// order per person. If they already have another, both orders fail and the result is false.
func (s *Server) assignToPerson(o *order, number string, now time.Time) bool {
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

// find returns the order whose orderRef is in the body, if it can still be collected. The caller must hold s.mu.
func (s *Server) find(body []byte, now time.Time) (*order, *apiError) {
	var ref reference
	if err := jsonhttp.DecodeStrict(body, &ref); err != nil {
		return nil, invalid("%v", err)
	}
	if ref.OrderRef == "" {
		return nil, invalid("orderRef is required")
	}
	o, ok := s.orders.Get(now, ref.OrderRef)
	if !ok || o.OrderRef != ref.OrderRef || !o.collectable(now) {
		return nil, invalid("No such order")
	}
	return o, nil
}

// countCollect records each call to collect on its order. It runs before injected faults are applied, so that a
// test can see whether a client polls too often during an outage too.
func (s *Server) countCollect(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(io.LimitReader(r.Body, maxBody+1)) // next refuses a body that is truncated or too long.
		r.Body = io.NopCloser(bytes.NewReader(body))
		var ref reference
		_ = json.Unmarshal(body, &ref)
		s.mu.Lock()
		now := s.env.Now()
		if o, ok := s.orders.Get(now, ref.OrderRef); ok {
			o.recordCollect(now)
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
	now := s.env.Now()
	o, apiErr := s.find(body, now)
	if apiErr != nil {
		return nil, apiErr
	}
	if o.collectError != "" {
		return nil, injectedError(o.collectError)
	}
	reply := collectReply{OrderRef: o.OrderRef, Status: o.status, HintCode: o.hint, CompletionData: o.completion}
	if !o.pending(now) {
		o.delivered = true
		o.completion = nil
	}
	return reply, nil
}

func (s *Server) cancel(body []byte) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	o, apiErr := s.find(body, now)
	if apiErr != nil {
		return nil, apiErr
	}
	o.end(statusWithdrawn, "", now)
	o.gone = true
	return struct{}{}, nil
}
