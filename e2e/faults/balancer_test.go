package faults

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/e2e/internal/traffic"
)

// A balancer takes turns among the replicas whose /readyz says 200. It has no stickiness, and repeats nothing.
type balancer struct {
	t        *testing.T
	replicas []*harness.Replica

	mu    sync.Mutex // guards the fields below
	ready map[*harness.Replica]bool
	turn  int
	// only, if set, gets every request.
	only *harness.Replica
	// lose, if set, picks answers to throw away, as when a replica dies after its commit.
	lose func(*http.Response) bool
}

// balanced returns a World behind a balancer, with replicas that are not yet started.
func balanced(t *testing.T, replicas int, options harness.Options) (*harness.World, *balancer) {
	b := &balancer{t: t, ready: map[*harness.Replica]bool{}}
	front := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite: b.direct, ModifyResponse: b.filter,
		// On a kept connection, the transport would repeat a GET by itself.
		Transport:    &http.Transport{DisableKeepAlives: true},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	})
	t.Cleanup(front.Close)
	options.Issuer = front.URL
	w := harness.Prepare(t, traffic.Options(options))
	for b.replicas = []*harness.Replica{w.Replica}; len(b.replicas) < replicas; {
		b.replicas = append(b.replicas, w.NewReplica())
	}
	var checks sync.WaitGroup
	for _, r := range b.replicas {
		checks.Go(func() { b.watch(t.Context(), r) })
	}
	t.Cleanup(checks.Wait)
	return w, b
}

func (b *balancer) watch(ctx context.Context, r *harness.Replica) {
	for ; ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
		status, _ := r.AdminGet("/readyz")
		b.set(func() { b.ready[r] = status == http.StatusOK })
	}
}

func (b *balancer) set(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

func (b *balancer) direct(req *httputil.ProxyRequest) {
	b.mu.Lock()
	defer b.mu.Unlock()
	choices := slices.DeleteFunc(slices.Clone(b.replicas), func(r *harness.Replica) bool { return !b.ready[r] })
	switch {
	case b.only != nil:
		choices = []*harness.Replica{b.only}
	case len(choices) == 0:
		choices = b.replicas
	}
	b.turn++
	req.Out.URL.Scheme, req.Out.URL.Host = "http", strings.TrimPrefix(choices[b.turn%len(choices)].URL, "http://")
}

func (b *balancer) filter(resp *http.Response) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.lose != nil && b.lose(resp) {
		return errors.New("lost")
	}
	return nil
}

// start launches replicas at once, and waits until the balancer uses them.
func (b *balancer) start(replicas ...*harness.Replica) {
	b.t.Helper()
	for _, r := range replicas {
		r.Launch()
	}
	for _, r := range replicas {
		r.AwaitReady()
		harness.Eventually(b.t, "the balancer to use a replica", func() (ready bool) {
			b.set(func() { ready = b.ready[r] })
			return ready
		})
	}
}
