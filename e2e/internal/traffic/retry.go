package traffic

import (
	"net/http"
	"strings"
	"time"
)

// A FailedRequest is a request that the provider, or a proxy in front of it, could not serve.
type FailedRequest struct {
	Path string
	// Status is 0 if there was no answer.
	Status     int
	RetryAfter string
	Took       time.Duration
}

// retryTransport sends a request to the provider again until it gets a response that is no server error,
// as a person who reloads would. It serves one request at a time.
type retryTransport struct {
	traffic *Traffic
	// retried is set when any request has had to be sent again.
	retried bool
}

func (rt *retryTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	if !strings.HasPrefix(req.URL.String(), rt.traffic.world.Issuer) {
		return http.DefaultTransport.RoundTrip(req)
	}
	for {
		began := time.Now()
		resp, err := http.DefaultTransport.RoundTrip(req)
		if err == nil && resp.StatusCode < http.StatusInternalServerError {
			if strings.Contains(req.URL.Path, "/login/") && resp.StatusCode == http.StatusOK {
				time.Sleep(pause / 2) // a waiting page is not reloaded at full speed
			}
			return resp, nil
		}
		refusal := FailedRequest{Path: req.URL.Path, Took: time.Since(began)}
		if err == nil {
			refusal.Status = resp.StatusCode
			refusal.RetryAfter = resp.Header.Get("Retry-After")
			resp.Body.Close()
		}
		rt.retried = true
		rt.traffic.mu.Lock()
		rt.traffic.refusals = append(rt.traffic.refusals, refusal)
		rt.traffic.mu.Unlock()

		select {
		case <-req.Context().Done():
			return nil, req.Context().Err()
		case <-time.After(pause):
		}
		req = req.Clone(req.Context())
		if req.GetBody != nil {
			req.Body, err = req.GetBody()
			if err != nil {
				return nil, err
			}
		}
	}
}
