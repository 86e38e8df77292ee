// Package frejasim stands in for Freja eID's Authentication Service and
// Signature Service, for their Organisation ID twins, and for the app that answers them.
package frejasim

import (
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/rig"
)

// Server is the simulated service. It expects to be served with PKI.TLS.
type Server struct {
	rig     *rig.Rig
	signer  signer
	parties []string // the relyingPartyId values that an integrator may use

	mu      sync.Mutex
	orders  rig.Ledger[*order]
	latest  map[string]*order // each person's last order, by person id
	started int
}

// New returns a server that signs with the PKI's key.
func New(g *rig.Rig, pki *PKI, relyingParties []string) *Server {
	return &Server{rig: g, signer: pki.signer, parties: relyingParties, latest: map[string]*order{}}
}

// caller is whose orders a call can see.
type caller struct {
	organisation bool
	signing      bool
	party        string // empty unless an integrator calls for someone else
}

// method is one of the four calls.
type method func(c caller, payload []byte) (any, *apiError)

// Handler serves all four services.
func (s *Server) Handler() http.Handler {
	mux := http.NewServeMux()
	for _, m := range []struct {
		name, loginName, signName string
		// parameter has %s where the services differ.
		parameter string
		call      method
	}{
		{"init", "initAuthentication", "initSignature", "init%sRequest", s.initiate},
		{"getOneResult", "getOneResult", "getOneResult", "getOne%sResultRequest", s.getOneResult},
		{"getResults", "getResults", "getResults", "get%sResultsRequest", s.getResults},
		{"cancel", "cancel", "cancel", "cancel%sRequest", s.cancel},
	} {
		op := rig.Operation{Service: control.Freja, Name: m.name}
		for path, c := range map[string]caller{
			"/authentication/1.0/" + m.loginName:         {},
			"/organisation/authentication/1.0/" + m.name: {organisation: true},
			"/sign/1.0/" + m.signName:                    {signing: true},
			"/organisation/sign/1.0/" + m.name:           {organisation: true, signing: true},
		} {
			mux.Handle("POST "+path, s.rig.Wrap(op, s.serve(c, m.parameter, m.call)))
		}
	}
	return mux
}

func (s *Server) serve(service caller, parameter string, call method) http.HandlerFunc {
	noun, maxBody := "Auth", int64(rig.MaxBody)
	if service.signing {
		noun, maxBody = "Sign", maxSignBody
	}
	parameter = fmt.Sprintf(parameter, noun)
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
		if err != nil {
			refuse(codeUnreadable, "%v", err).write(w)
			return
		}
		payload, party, refusal := s.unwrap(string(body), parameter)
		if refusal != nil {
			refusal.write(w)
			return
		}
		c := service
		c.party = party
		reply, refusal := call(c, payload)
		if refusal != nil {
			c.forService(refusal).write(w)
			return
		}
		rig.WriteJSON(w, http.StatusOK, reply)
	}
}

// unwrap takes a body apart. It looks like a form, but the Base64 is raw.
func (s *Server) unwrap(body, parameter string) (payload []byte, party string, refusal *apiError) {
	first, rest, more := strings.Cut(body, "&")
	encoded, ok := strings.CutPrefix(first, parameter+"=")
	if !ok {
		return nil, "", refuse(codeUnreadable, "the body must begin with %s=", parameter)
	}
	payload, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || strings.ContainsAny(encoded, "\r\n") {
		return nil, "", refuse(codeUnreadable, "%s must be padded standard Base64 on one line, not percent-encoded", parameter)
	}
	if !more {
		return payload, "", nil
	}
	escaped, ok := strings.CutPrefix(rest, "relyingPartyId=")
	if !ok || strings.Contains(escaped, "&") {
		return nil, "", refuse(codeParameters, "only relyingPartyId may follow %s", parameter)
	}
	if party, err = url.QueryUnescape(escaped); err != nil || party == "" {
		return nil, "", refuse(codePartyID, "it is empty or badly escaped")
	}
	if !slices.Contains(s.parties, party) {
		return nil, "", refuse(codeUnknownParty, "relyingPartyId must be one of %q", s.parties)
	}
	return payload, party, nil
}

func decode(payload []byte, into any) *apiError {
	if err := rig.DecodeStrict(payload, into); err != nil {
		return refuse(codeUnreadable, "%v", err)
	}
	return nil
}

func (s *Server) initiate(c caller, payload []byte) (any, *apiError) {
	o := &order{caller: c, raw: payload, people: s.rig.People, status: statusStarted}
	if refusal := decode(payload, &o.request); refusal != nil {
		return nil, refusal
	}
	if refusal := o.request.validate(c); refusal != nil {
		return nil, refusal
	}
	o.created = s.rig.Now()
	if c.signing {
		if refusal := o.request.validateSigning(o.created); refusal != nil {
			return nil, refusal
		}
	}
	if s.rig.Behaviour().FrejaRefusesLoALevel && slices.Contains(o.request.attributeNames(), "LOA_LEVEL") {
		return nil, refuse(codeAttributes, "LOA_LEVEL is not in the agreement")
	}
	if code, ok := s.rig.TakeFailure(control.Freja); ok {
		return nil, planned(code)
	}
	if refusal := o.address(s.rig.Behaviour().FrejaAcceptsUnknown); refusal != nil {
		return nil, refusal
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if o.person != "" && !s.claim(o, o.person) {
		return nil, refuse(codeSecondLogin, "")
	}
	o.ref = s.newReference()
	s.orders.Add(o.created, o.request.answerLimit(o.created)-answerLimit+fetchLimit, o, o.ref)
	return c.reference(o.ref), nil
}

// newReference makes every other reference awkward to put in a URL, as the
// one in Freja's documentation is.
func (s *Server) newReference() string {
	ref := base64.RawURLEncoding.EncodeToString(rig.Random(48))
	if s.started++; s.started%2 == 1 {
		ref = ref[:20] + "+" + ref[21:40] + "/" + ref[41:]
	}
	return ref
}

// claim makes o a person's one login. If they have another, both are rejected.
// A person may have any number of signings.
func (s *Server) claim(o *order, person string) bool {
	o.person = person
	if o.signing {
		return true
	}
	if other := s.latest[person]; other != nil && other != o && other.pending(s.rig.Now()) {
		other.status, o.status = statusRejected, statusRejected
		return false
	}
	s.latest[person] = o
	return true
}

// referenced finds the order that a payload names. The lock must be held.
func (s *Server) referenced(c caller, payload []byte) (*order, *apiError) {
	var req reference
	if refusal := decode(payload, &req); refusal != nil {
		return nil, refusal
	}
	o, ok := s.orders.Get(s.rig.Now(), req.text())
	if !ok || o.caller != c || req != c.reference(o.ref) {
		return nil, refuse(codeReference, "it is unknown, too old, or from another service or relying party")
	}
	return o, nil
}

func (s *Server) getOneResult(c caller, payload []byte) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o, refusal := s.referenced(c, payload)
	if refusal != nil {
		return nil, refusal
	}
	if o.errorCode != "" {
		return nil, planned(o.errorCode)
	}
	return o.result(s.rig.Now()), nil
}

type resultsReply struct {
	Logins   []result `json:"authenticationResults,omitzero"`
	Signings []result `json:"signatureResults,omitzero"`
}

func (s *Server) getResults(c caller, payload []byte) (any, *apiError) {
	var req struct {
		IncludePrevious string `json:"includePrevious"`
	}
	if refusal := decode(payload, &req); refusal != nil {
		return nil, refusal
	}
	if req.IncludePrevious != "ALL" {
		return nil, refuse(codeIncludePrevious, "it must be ALL")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.rig.Now()
	results := []result{}
	for o := range s.orders.Newest(now) {
		if o.caller == c && o.errorCode == "" {
			results = append(results, o.result(now))
		}
	}
	if c.signing {
		return resultsReply{Signings: results}, nil
	}
	return resultsReply{Logins: results}, nil
}

func (s *Server) cancel(c caller, payload []byte) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o, refusal := s.referenced(c, payload)
	if refusal != nil {
		return nil, refusal
	}
	if !o.pending(s.rig.Now()) {
		return nil, refuse(codeReference, "the login is already %s", o.status)
	}
	o.status = statusRPCanceled
	// Freja's own client throws on an empty reply.
	return struct{}{}, nil
}

// planned is an error that a test has asked for.
func planned(code string) *apiError {
	n, _ := strconv.Atoi(code) // What is no number becomes 0, the internal error.
	return refuse(n, "")
}
