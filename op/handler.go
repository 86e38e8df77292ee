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

// A handler serves a request. If it returns an error, it must not have written a response. Only the text of an
// *oauth.Error is shown to the sender; any other error goes to the log.
type handler func(w http.ResponseWriter, r *http.Request) error

// api adapts h for an endpoint that programs call. Errors are answered in JSON.
func (p *Provider) api(methods []string, h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Pragma", "no-cache")
		if err := serveIfAllowed(methods, h, w, r); err != nil {
			oauthErr := p.reportError(r.Context(), err)
			_ = writeJSON(w, oauthErr.Status, oauthErr.ResponseBody()) // two strings always encode
		}
	})
}

// page adapts h for an address that people open in a browser. Errors are answered with a page. If methods is nil, any
// HTTP method is allowed.
func (p *Provider) page(methods []string, h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := h
		language, switchesLanguage := languageFromForm(r)
		switch {
		case methods != nil && p.isSpeculative(r):
			h = p.refuseSpeculative
		case switchesLanguage:
			h = redirectToLanguage(language)
		case followedContinueLink(r):
			p.cookies.set(w, continueCookie, "", "1")
		}
		if err := serveIfAllowed(methods, h, w, r); err != nil {
			p.renderError(w, r, web.NoticePage{Frame: p.frame(r, "", nil), Retry: retryLink(r)}, err)
		}
	})
}

func serveIfAllowed(methods []string, h handler, w http.ResponseWriter, r *http.Request) error {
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

// instrument gives each request a deadline and a limit on its body, recovers from a panic, and reports the status and
// the duration to the Observer.
func (p *Provider) instrument(route string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		began := time.Now()
		recorder := &statusRecorder{ResponseWriter: w}
		ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
		defer func() {
			if cause := recover(); cause != nil {
				p.config.Log.Error("a request panicked", "route", route, "error", fmt.Sprint(cause), "stack", string(debug.Stack()))
				// Part of another answer may have gone out.
				w.Header().Set("Connection", "close")
				failure := oauth.Errorf(oauth.ServerError, "the provider has a fault, which is in its log")
				_ = writeJSON(recorder, http.StatusInternalServerError, failure.ResponseBody())
			}
			if errors.Is(ctx.Err(), context.Canceled) && recorder.status >= http.StatusInternalServerError {
				recorder.status = statusClientGone
			}
			cancel()
			p.observer.Request(route, max(recorder.status, http.StatusOK), time.Since(began))
		}()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		r = r.WithContext(context.WithValue(ctx, requestInfoKey{}, &requestInfo{route: route}))
		r.Body = http.MaxBytesReader(w, r.Body, maxBody(route))
		next.ServeHTTP(recorder, r)
	})
}

// statusClientGone is nginx's status for a request whose sender left, which is no fault of ours.
const statusClientGone = 499

// A statusRecorder remembers the response's status, and adds Retry-After to the statuses that need it.
type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (s *statusRecorder) WriteHeader(status int) {
	s.status = status
	switch status {
	case http.StatusServiceUnavailable:
		s.Header().Set("Retry-After", "2")
	case http.StatusTooManyRequests:
		s.Header().Set("Retry-After", "60")
	}
	s.ResponseWriter.WriteHeader(status)
}
