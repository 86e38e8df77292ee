package simulator

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"portvakt/internal/simulator/control"
	"portvakt/internal/simulator/rig"
)

// api serves what package control describes.
func (s *Simulator) api() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /api/people", func(w http.ResponseWriter, _ *http.Request) {
		rig.WriteJSON(w, http.StatusOK, s.rig.People)
	})
	mux.HandleFunc("GET /api/orders", func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		rig.WriteJSON(w, http.StatusOK, s.orders(query.Get("service"), query.Get("pending") == "true"))
	})
	mux.HandleFunc("GET /api/calls", func(w http.ResponseWriter, _ *http.Request) {
		rig.WriteJSON(w, http.StatusOK, s.rig.Calls())
	})
	mux.Handle("POST /api/act", withBody(s.act))
	mux.Handle("POST /api/fail-next", setting(s.failNext))
	mux.Handle("POST /api/faults", setting(s.rig.Inject))
	mux.Handle("PUT /api/behaviour", setting(s.setBehaviour))
	mux.Handle("DELETE /api/faults", command(s.rig.ClearFaults))
	mux.Handle("DELETE /api/tokens", command(s.signicat.ExpireTokens))
	mux.Handle("POST /api/reset", command(s.rig.Reset, s.resetBehaviour, s.bankID.Reset, s.eapi.Reset, s.freja.Reset, s.signicat.Reset))
	return mux
}

func (s *Simulator) failNext(f control.NextFailure) error {
	if _, err := strconv.Atoi(f.Code); f.Code == "" || (err != nil && f.Service == control.Freja) {
		return errors.New("code is required, and for Freja it is a number")
	}
	return s.rig.FailNext(f)
}

func (s *Simulator) setBehaviour(b control.Behaviour) error {
	if b.TokenSeconds < 0 || b.TokenSeconds > 3600 || b.QRSeconds < 0 {
		return errors.New("token_seconds must be from 0 to 3600, and qr_seconds not negative")
	}
	b.ApproveAs = cmp.Or(b.ApproveAs, s.approveAs)
	if _, err := s.rig.People.Find(b.ApproveAs); b.ApproveAs != "" && err != nil {
		return fmt.Errorf("approve_as: %w", err)
	}
	s.rig.SetBehaviour(b)
	return nil
}

// resetBehaviour goes back to how the simulators were started.
func (s *Simulator) resetBehaviour() { s.rig.SetBehaviour(control.Behaviour{ApproveAs: s.approveAs}) }

func withBody[In, Out any](handle func(In) (Out, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var in In
		body, err := rig.ReadBody(w, r)
		if err == nil {
			err = rig.DecodeStrict(body, &in)
		}
		if err != nil {
			rig.WriteJSON(w, http.StatusBadRequest, control.Problem{Error: err.Error()})
			return
		}
		out, err := handle(in)
		if err != nil {
			rig.WriteJSON(w, statusFor(err), control.Problem{Error: err.Error()})
			return
		}
		rig.WriteJSON(w, http.StatusOK, out)
	}
}

func setting[In any](set func(In) error) http.HandlerFunc {
	return withBody(func(in In) (struct{}, error) {
		if err := set(in); err != nil {
			return struct{}{}, fmt.Errorf("%w: %w", errInvalid, err)
		}
		return struct{}{}, nil
	})
}

func command(steps ...func()) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for _, step := range steps {
			step()
		}
		rig.WriteJSON(w, http.StatusOK, struct{}{})
	}
}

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
