package op

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"portvakt/internal/oauth"
	"portvakt/web"
)

// requestTimeout covers two calls to an upstream, as when a token must be fetched first.
const requestTimeout = 25 * time.Second

// A handler that returns an error has written nothing. Only an *oauth.Error is shown to anyone.
type handler func(w http.ResponseWriter, r *http.Request) error

// api serves programs, and answers errors in JSON.
func (p *Provider) api(methods []string, h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Pragma", "no-cache")
		if err := allow(methods, h, w, r); err != nil {
			fault := p.onWire(r.Context(), err)
			_ = writeJSON(w, fault.Status, fault.ResponseBody()) // two strings always encode
		}
	})
}

// page serves people, and answers errors with a page.
func (p *Provider) page(methods []string, h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := h
		if methods != nil && isSpeculative(r) {
			h = p.notYet
		} else if language, ok := switchedTo(r); ok {
			h = showIn(language)
		}
		if err := allow(methods, h, w, r); err != nil {
			p.explain(w, r, web.NoticePage{Frame: p.frame(r, "", nil)}, err)
		}
	})
}

func allow(methods []string, h handler, w http.ResponseWriter, r *http.Request) error {
	if methods != nil && !slices.Contains(methods, r.Method) {
		w.Header().Set("Allow", strings.Join(methods, ", "))
		return oauth.Errorf(oauth.InvalidRequest, "use %s", strings.Join(methods, " or ")).WithStatus(http.StatusMethodNotAllowed)
	}
	return h(w, r)
}

func writeJSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encoding a response: %w", err)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	w.Write(body)
	return nil
}

// observed gives a request its deadline, survives its panic, and reports how it went.
func (p *Provider) observed(route string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		began, recorder := time.Now(), &statusRecorder{ResponseWriter: w}
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer func() {
			if cause := recover(); cause != nil {
				p.config.Log.Error("a request panicked", "route", route, "error", fmt.Sprint(cause), "stack", string(debug.Stack()))
				// Part of another answer may have gone out.
				w.Header().Set("Connection", "close")
				_ = writeJSON(recorder, http.StatusInternalServerError, oauth.Errorf(oauth.ServerError, "the provider has a fault, which is in its log").ResponseBody())
			}
			if errors.Is(ctx.Err(), context.Canceled) && recorder.status >= http.StatusInternalServerError {
				recorder.status = statusClientGone
			}
			cancel()
			p.observer.Request(route, max(recorder.status, http.StatusOK), time.Since(began))
		}()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		r = r.WithContext(context.WithValue(ctx, exchangeKey{}, &exchange{route: route}))
		r.Body = http.MaxBytesReader(w, r.Body, maxBody(route))
		next.ServeHTTP(recorder, r)
	})
}

// statusClientGone is nginx's status for a request whose sender left, which is no fault of ours.
const statusClientGone = 499

type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (s *statusRecorder) WriteHeader(status int) {
	switch s.status = status; status {
	case http.StatusServiceUnavailable:
		s.Header().Set("Retry-After", "2")
	case http.StatusTooManyRequests:
		s.Header().Set("Retry-After", "60")
	}
	s.ResponseWriter.WriteHeader(status)
}
