// Package frejasim simulates Freja eID's Authentication Service and Signature Service, the Organisation ID
// variant of each, the service that issues Organisation IDs, and the Freja app that answers their orders.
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
	"portvakt/internal/simulator/expiring"
	"portvakt/internal/simulator/jsonhttp"
	"portvakt/internal/simulator/random"
	"portvakt/internal/simulator/simenv"
)

// Server is the simulated service. It expects to be served with PKI.TLS.
type Server struct {
	env     *simenv.Env
	signer  signer
	parties []string // the relyingPartyId values that an integrator may use
	orgIDs  orgIDs

	mu      sync.Mutex
	orders  expiring.Store[*order]
	offers  expiring.Store[*offer]
	latest  map[string]*order // each person's last order, by person id
	started int               // the number of references made so far
}

// New returns a server that signs with the PKI's key.
func New(env *simenv.Env, pki *PKI, relyingParties []string) *Server {
	return &Server{env: env, signer: pki.signer, parties: relyingParties, latest: map[string]*order{}}
}

// A caller is the service that a call was made to, and the relying party that it was made for. A call can see
// only the orders that were started with an equal caller.
type caller struct {
	organisation bool
	signing      bool
	party        string // empty unless an integrator calls for someone else
}

// An endpoint handles the decoded JSON of one API call, and returns the reply or an error.
type endpoint func(c caller, payload []byte) (any, *apiError)

// Handler serves all the services.
func (s *Server) Handler() http.Handler {
	mux := http.NewServeMux()
	for _, m := range []struct {
		name, loginName, signName string
		// parameter is the name of the body's parameter, with %s in place of Auth or Sign.
		parameter string
		call      endpoint
	}{
		{"init", "initAuthentication", "initSignature", "init%sRequest", s.initiate},
		{"getOneResult", "getOneResult", "getOneResult", "getOne%sResultRequest", s.getOneResult},
		{"getResults", "getResults", "getResults", "get%sResultsRequest", s.getResults},
		{"cancel", "cancel", "cancel", "cancel%sRequest", s.cancel},
	} {
		op := simenv.Operation{Service: control.Freja, Name: m.name}
		for path, c := range map[string]caller{
			"/authentication/1.0/" + m.loginName:         {},
			"/organisation/authentication/1.0/" + m.name: {organisation: true},
			"/sign/1.0/" + m.signName:                    {signing: true},
			"/organisation/sign/1.0/" + m.name:           {organisation: true, signing: true},
		} {
			noun := "Auth"
			if c.signing {
				noun = "Sign"
			}
			mux.Handle("POST "+path, s.env.Wrap(op, s.serve(c, fmt.Sprintf(m.parameter, noun), m.call)))
		}
	}
	s.handleManagement(mux)
	return mux
}

func (s *Server) serve(service caller, parameter string, call endpoint) http.HandlerFunc {
	maxBody := int64(jsonhttp.MaxBody)
	if service.signing {
		maxBody = maxSignBody
	}
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
		if err != nil {
			newAPIError(codeUnreadable, "%v", err).write(w)
			return
		}
		payload, party, apiErr := s.parseBody(string(body), parameter)
		if apiErr != nil {
			apiErr.write(w)
			return
		}
		c := service
		c.party = party
		reply, apiErr := call(c, payload)
		if apiErr != nil {
			c.translateError(apiErr).write(w)
			return
		}
		jsonhttp.WriteJSON(w, http.StatusOK, reply)
	}
}

// parseBody returns the JSON payload of a request body, and its relyingPartyId if it has one. The body looks
// like a form, but the Base64 in it is not percent-encoded. A call without a parameter has no payload.
func (s *Server) parseBody(body, parameter string) (payload []byte, party string, apiErr *apiError) {
	if parameter == "" {
		if body != "" {
			party, apiErr = s.parseParty(body)
		}
		return nil, party, apiErr
	}
	first, rest, more := strings.Cut(body, "&")
	encoded, ok := strings.CutPrefix(first, parameter+"=")
	if !ok {
		return nil, "", newAPIError(codeUnreadable, "the body must begin with %s=", parameter)
	}
	payload, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || strings.ContainsAny(encoded, "\r\n") {
		return nil, "", newAPIError(codeUnreadable, "%s must be padded standard Base64 on one line, not percent-encoded", parameter)
	}
	if more {
		party, apiErr = s.parseParty(rest)
	}
	return payload, party, apiErr
}

// parseParty reads the part of a body that names the relying party.
func (s *Server) parseParty(text string) (string, *apiError) {
	escaped, ok := strings.CutPrefix(text, "relyingPartyId=")
	if !ok || strings.Contains(escaped, "&") {
		return "", newAPIError(codeParameters, "only relyingPartyId may be added to the call's own parameter")
	}
	party, err := url.QueryUnescape(escaped)
	if err != nil || party == "" {
		return "", newAPIError(codePartyID, "it is empty or badly escaped")
	}
	if !slices.Contains(s.parties, party) {
		return "", newAPIError(codeUnknownParty, "relyingPartyId must be one of %q", s.parties)
	}
	return party, nil
}

func decode(payload []byte, into any) *apiError {
	if err := jsonhttp.DecodeStrict(payload, into); err != nil {
		return newAPIError(codeUnreadable, "%v", err)
	}
	return nil
}

func (s *Server) initiate(c caller, payload []byte) (any, *apiError) {
	o := &order{caller: c, raw: payload, people: s.env.People, orgIDs: &s.orgIDs, status: statusStarted}
	if apiErr := decode(payload, &o.request); apiErr != nil {
		return nil, apiErr
	}
	if apiErr := o.request.validate(c); apiErr != nil {
		return nil, apiErr
	}
	o.created = s.env.Now()
	if c.signing {
		if apiErr := o.request.validateSigning(o.created); apiErr != nil {
			return nil, apiErr
		}
	}
	if s.env.Behaviour().FrejaRefusesLoALevel && slices.Contains(o.request.attributeNames(), "LOA_LEVEL") {
		return nil, newAPIError(codeAttributes, "LOA_LEVEL is not in the agreement")
	}
	if code, ok := s.env.TakeFailure(control.Freja); ok {
		return nil, injectedError(code)
	}
	if apiErr := o.resolvePerson(s.env.Behaviour().FrejaAcceptsUnknown); apiErr != nil {
		return nil, apiErr
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if o.person != "" && !s.assignToPerson(o, o.person) {
		return nil, newAPIError(codeSecondLogin, "")
	}
	o.ref = s.newReference()
	// A signing with a later expiry is kept for that much longer.
	extraTime := o.request.answerLimit(o.created) - answerLimit
	s.orders.Add(o.created, fetchLimit+extraTime, o, o.ref)
	return c.reference(o.ref), nil
}

// newReference returns a random order reference. Every second one contains + and /, as the example in Freja's
// documentation does, to expose a client that does not escape it in a URL.
func (s *Server) newReference() string {
	ref := base64.RawURLEncoding.EncodeToString(random.Bytes(48))
	s.started++
	if s.started%2 == 1 {
		ref = ref[:20] + "+" + ref[21:40] + "/" + ref[41:]
	}
	return ref
}

// assignToPerson records that o is for the given person. Freja allows one pending login per person. If they
// already have another, both logins are rejected and the result is false. A person may have any number of
// signings.
func (s *Server) assignToPerson(o *order, person string) bool {
	o.person = person
	if o.signing {
		return true
	}
	if other := s.latest[person]; other != nil && other != o && other.pending(s.env.Now()) {
		other.status = statusRejected
		o.status = statusRejected
		return false
	}
	s.latest[person] = o
	return true
}

// find returns the order whose reference is in the payload. The caller must hold s.mu.
func (s *Server) find(c caller, payload []byte) (*order, *apiError) {
	var req reference
	if apiErr := decode(payload, &req); apiErr != nil {
		return nil, apiErr
	}
	o, ok := s.orders.Get(s.env.Now(), req.text())
	if !ok || o.caller != c || req != c.reference(o.ref) {
		return nil, newAPIError(codeReference, "it is unknown, too old, or from another service or relying party")
	}
	return o, nil
}

func (s *Server) getOneResult(c caller, payload []byte) (any, *apiError) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o, apiErr := s.find(c, payload)
	if apiErr != nil {
		return nil, apiErr
	}
	if o.errorCode != "" {
		return nil, injectedError(o.errorCode)
	}
	return o.result(s.env.Now()), nil
}

type resultsReply struct {
	Logins   []result `json:"authenticationResults,omitzero"`
	Signings []result `json:"signatureResults,omitzero"`
}

func (s *Server) getResults(c caller, payload []byte) (any, *apiError) {
	var req struct {
		IncludePrevious string `json:"includePrevious"`
	}
	if apiErr := decode(payload, &req); apiErr != nil {
		return nil, apiErr
	}
	if req.IncludePrevious != "ALL" {
		return nil, newAPIError(codeIncludePrevious, "it must be ALL")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.env.Now()
	results := []result{}
	for o := range s.orders.NewestFirst(now) {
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
	o, apiErr := s.find(c, payload)
	if apiErr != nil {
		return nil, apiErr
	}
	if !o.pending(s.env.Now()) {
		return nil, newAPIError(codeReference, "the login is already %s", o.status)
	}
	o.status = statusRPCanceled
	// Reply with an empty object, because Freja's own client library throws on an empty body.
	return struct{}{}, nil
}

// injectedError returns an error that a test has asked for.
func injectedError(code string) *apiError {
	n, _ := strconv.Atoi(code) // A code that is not a number becomes 0, the internal error.
	return newAPIError(n, "")
}
