package simulator

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/jsonhttp"
)

// api serves the JSON control API. Package control has its request and reply types.
func (s *Simulator) api() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /api/people", func(w http.ResponseWriter, _ *http.Request) {
		jsonhttp.WriteJSON(w, http.StatusOK, s.env.People)
	})
	mux.HandleFunc("GET /api/orders", func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		jsonhttp.WriteJSON(w, http.StatusOK, s.orders(query.Get("service"), query.Get("pending") == "true"))
	})
	mux.HandleFunc("GET /api/calls", func(w http.ResponseWriter, _ *http.Request) {
		jsonhttp.WriteJSON(w, http.StatusOK, s.env.Calls())
	})
	mux.Handle("POST /api/act", jsonHandler(s.act))
	mux.Handle("POST /api/fail-next", setterHandler(s.failNext))
	mux.Handle("POST /api/faults", setterHandler(s.env.Inject))
	mux.Handle("PUT /api/behaviour", setterHandler(s.setBehaviour))
	mux.Handle("DELETE /api/faults", commandHandler(s.env.ClearFaults))
	mux.Handle("DELETE /api/tokens", commandHandler(s.signicat.ExpireTokens))
	mux.Handle("POST /api/reset", commandHandler(
		s.env.Reset, s.resetBehaviour, s.bankID.Reset, s.eapi.Reset, s.freja.Reset, s.signicat.Reset,
	))
	return mux
}

func (s *Simulator) failNext(f control.NextFailure) error {
	_, err := strconv.Atoi(f.Code)
	if f.Code == "" || (err != nil && f.Service == control.Freja) {
		return errors.New("code is required, and for Freja it is a number")
	}
	return s.env.FailNext(f)
}

func (s *Simulator) setBehaviour(b control.Behaviour) error {
	if b.TokenSeconds < 0 || b.TokenSeconds > 3600 || b.QRSeconds < 0 {
		return errors.New("token_seconds must be from 0 to 3600, and qr_seconds not negative")
	}
	b.ApproveAs = cmp.Or(b.ApproveAs, s.approveAs)
	if b.ApproveAs != "" {
		if _, err := s.env.People.Find(b.ApproveAs); err != nil {
			return fmt.Errorf("approve_as: %w", err)
		}
	}
	s.applyBehaviour(b)
	return nil
}

// resetBehaviour restores the behaviour that the simulators were started with.
func (s *Simulator) resetBehaviour() { s.applyBehaviour(control.Behaviour{ApproveAs: s.approveAs}) }

func (s *Simulator) applyBehaviour(b control.Behaviour) {
	// An automatic approval must be quick, or Portvakt shows the QR code instead of redirecting at once.
	if b.ApproveAs != "" {
		s.bankID.PrepareApprovals()
	}
	s.env.SetBehaviour(b)
}

// jsonHandler decodes the request body for handle, and replies with handle's result or error as JSON.
func jsonHandler[In, Out any](handle func(In) (Out, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var in In
		body, err := jsonhttp.ReadBody(w, r)
		if err == nil {
			err = jsonhttp.DecodeStrict(body, &in)
		}
		if err != nil {
			jsonhttp.WriteJSON(w, http.StatusBadRequest, control.Problem{Error: err.Error()})
			return
		}
		out, err := handle(in)
		if err != nil {
			jsonhttp.WriteJSON(w, statusFor(err), control.Problem{Error: err.Error()})
			return
		}
		jsonhttp.WriteJSON(w, http.StatusOK, out)
	}
}

// setterHandler passes the request body to set, and replies with an empty object. An error from set is a 400.
func setterHandler[In any](set func(In) error) http.HandlerFunc {
	return jsonHandler(func(in In) (struct{}, error) {
		if err := set(in); err != nil {
			return struct{}{}, fmt.Errorf("%w: %w", errInvalid, err)
		}
		return struct{}{}, nil
	})
}

// commandHandler runs steps that take no input and cannot fail, and replies with an empty object.
func commandHandler(steps ...func()) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for _, step := range steps {
			step()
		}
		jsonhttp.WriteJSON(w, http.StatusOK, struct{}{})
	}
}

// statusFor returns the HTTP status for an error from the control API.
func statusFor(err error) int {
	switch {
	case errors.Is(err, errInvalid):
		return http.StatusBadRequest
	case errors.Is(err, control.ErrNoOrder):
		return http.StatusNotFound
	default:
		return http.StatusConflict
	}
}
