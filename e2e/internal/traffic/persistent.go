package traffic

import (
	"net/http"
	"strings"
	"time"
)

// A Refusal is a request that the provider, or a proxy before it, could not serve.
type Refusal struct {
	Path string
	// Status is 0 if there was no answer.
	Status     int
	RetryAfter string
	Took       time.Duration
}

// persistent repeats a refused request, as a person who reloads would. It serves one request at a time.
type persistent struct {
	traffic  *Traffic
	repeated bool
}

func (p *persistent) RoundTrip(req *http.Request) (*http.Response, error) {
	if !strings.HasPrefix(req.URL.String(), p.traffic.world.Issuer) {
		return http.DefaultTransport.RoundTrip(req)
	}
	for {
		began := time.Now()
		resp, err := http.DefaultTransport.RoundTrip(req)
		if err == nil && resp.StatusCode < http.StatusInternalServerError {
			if strings.Contains(req.URL.Path, "/login/") && resp.StatusCode == http.StatusOK {
				time.Sleep(pace / 2) // a waiting page is not reloaded at full speed
			}
			return resp, nil
		}
		refusal := Refusal{Path: req.URL.Path, Took: time.Since(began)}
		if err == nil {
			refusal.Status, refusal.RetryAfter = resp.StatusCode, resp.Header.Get("Retry-After")
			resp.Body.Close()
		}
		p.repeated = true
		p.traffic.mu.Lock()
		p.traffic.refusals = append(p.traffic.refusals, refusal)
		p.traffic.mu.Unlock()

		select {
		case <-req.Context().Done():
			return nil, req.Context().Err()
		case <-time.After(pace):
		}
		if req = req.Clone(req.Context()); req.GetBody != nil {
			if req.Body, err = req.GetBody(); err != nil {
				return nil, err
			}
		}
	}
}
