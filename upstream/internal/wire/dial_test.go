package wire

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestABurstOfCallsSharesFewConnections(t *testing.T) {
	t.Parallel()
	var opened atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { time.Sleep(50 * time.Millisecond) }))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			opened.Add(1)
		}
	}
	server.Start()
	defer server.Close()
	client, began := NewClient(upstream.Env{}, nil), time.Now()
	var calls sync.WaitGroup
	for range 300 {
		calls.Go(func() {
			if _, err := client.Do(t.Context(), "get", assert.Must(http.NewRequest(http.MethodGet, server.URL, nil)), 0); err != nil {
				t.Error(err)
			}
		})
	}
	calls.Wait()
	allowed := dialsPerSecond * (1 + int32(time.Since(began)/time.Second))
	// The dials that were held back must end with their calls.
	time.Sleep(1200 * time.Millisecond)
	if got := opened.Load(); got > allowed {
		t.Errorf("%d connections, want at most %d", got, allowed)
	}
}

func TestOnlyDialsThatSucceedArePaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for refusal, want := range map[error]time.Duration{errors.New("refused"): 0, nil: 2 * time.Second} {
			dial, began := rateLimited(func(context.Context, string, string) (net.Conn, error) { return nil, refusal }), time.Now()
			for range 3 * dialsPerSecond {
				if _, err := dial(t.Context(), "tcp", ""); !errors.Is(err, refusal) {
					t.Fatal(err)
				}
			}
			assert.Same(t, "the time taken", time.Since(began), want)
		}
		time.Sleep(time.Second)
	})
}

func TestAServiceThatKeepsNoConnectionIsNotPaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dial, began := rateLimited(func(context.Context, string, string) (net.Conn, error) {
			conn, _ := net.Pipe()
			return conn, nil
		}), time.Now()
		for range 3 * dialsPerSecond {
			assert.Check(t, assert.Must(dial(t.Context(), "tcp", "")).Close())
		}
		assert.Same(t, "the time taken", time.Since(began), 0)
		time.Sleep(time.Second)
	})
}

// 1,000 calls a second of 100 ms each keep 100 connections busy. None may be closed when it goes idle.
func TestAHundredConnectionsAreKept(t *testing.T) {
	t.Parallel()
	const atOnce = 100
	var opened, arrived atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		// Hold the call until its whole round has arrived, so that each needs a connection of its own.
		round := (arrived.Add(1)-1)/atOnce + 1
		for arrived.Load() < round*atOnce && r.Context().Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
	}))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			opened.Add(1)
		}
	}
	server.Start()
	defer server.Close()
	client := NewClient(upstream.Env{}, nil)
	for range 3 {
		var calls sync.WaitGroup
		for range atOnce {
			calls.Go(func() {
				req := assert.Must(http.NewRequest(http.MethodGet, server.URL, nil))
				if _, err := client.Do(t.Context(), "get", req, 0); err != nil {
					t.Error(err)
				}
			})
		}
		calls.Wait()
	}
	assert.Same(t, "connections", opened.Load(), int32(atOnce))
}
