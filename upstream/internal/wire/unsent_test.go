package wire

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
)

func TestOnlyACallThatNeverConnectedSurelyMadeNoOrder(t *testing.T) {
	t.Parallel()
	drop := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	// The second fails its handshake, since the client does not trust it.
	for server, neverConnected := range map[*httptest.Server]bool{httptest.NewServer(drop): false, httptest.NewTLSServer(drop): true} {
		t.Cleanup(server.Close)
		req := assert.Must(http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL, nil))
		if _, err := NewClient(upstream.Env{}, nil).Do(t.Context(), "start", req, 10); err == nil || errors.Is(err, upstream.ErrNoOrder) != neverConnected {
			t.Errorf("%s gives %v, and unsent should be %v", server.URL, err, neverConnected)
		}
	}
}
