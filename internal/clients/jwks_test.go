package clients

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// A fakeJWKSServer is an http.RoundTripper that answers without a network, so that a test can use a fake clock.
type fakeJWKSServer struct {
	jwks    atomic.Value
	fetches atomic.Int64
}

func (s *fakeJWKSServer) RoundTrip(*http.Request) (*http.Response, error) {
	s.fetches.Add(1)
	time.Sleep(time.Second)
	if s.jwks.Load() == "" {
		return nil, errors.New("down")
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(s.jwks.Load().(string)))}, nil
}

func TestKeysAreCachedAndFollowTheClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k, s, c := newKeyring(), &fakeJWKSServer{}, &Client{ID: "shop", JWKSURI: "https://shop.example.se/jwks"}
		k.http.Transport = s
		expect := func(what, kid string, ok bool, fetches int64) {
			t.Helper()
			var calls sync.WaitGroup
			token := sign(ecKey(), jose.ES256, kid)
			for range 10 {
				calls.Go(func() {
					if _, err := k.Verify(t.Context(), c, token, ""); (err == nil) != ok {
						t.Errorf("%s: got %v", what, err)
					}
				})
			}
			calls.Wait()
			if s.fetches.Swap(0) != fetches {
				t.Errorf("%s: want %d fetches", what, fetches)
			}
		}
		s.jwks.Store(jwks(ecKey().Public(), "a", ""))
		expect("at first", "a", true, 1)
		s.jwks.Store(jwks(ecKey().Public(), "b", ""))
		expect("a new kid at once", "b", false, 0)
		time.Sleep(minFetchInterval)
		expect("a known kid", "a", true, 0)
		expect("a new kid", "b", true, 1)
		s.jwks.Store(jwks(ecKey().Public(), "c", ""))
		time.Sleep(cacheTTL)
		expect("a withdrawn key", "b", false, 1)
		c.JWKSURI += "2"
		expect("a new address", "c", true, 1)
		for _, emptied := range []string{`{"keys":[]}`, `{"keys":[{"kty":"unknown"}]}`} {
			s.jwks.Store(emptied)
			time.Sleep(cacheTTL)
			expect("a set without keys", "c", false, 1)
			s.jwks.Store(jwks(ecKey().Public(), "c", ""))
			time.Sleep(minFetchInterval)
			expect("filled again", "c", true, 1)
		}
		s.jwks.Store("")
		time.Sleep(cacheTTL)
		expect("during an outage", "c", true, 1)
		time.Sleep(maxStaleAge)
		expect("after a long outage", "c", false, 1)
	})
}

func TestABadAddressHurtsOnlyItsClient(t *testing.T) {
	good, token := jwks(ecKey().Public(), "a", ""), sign(ecKey(), jose.ES256, "a")
	stalled := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := good
		switch r.URL.Path {
		case "/slow":
			w.Write([]byte(good))
			w.(http.Flusher).Flush()
			close(stalled)
			<-r.Context().Done()
			return
		case "/largest":
			body += strings.Repeat(" ", maxJWKSSize-len(good))
		case "/huge":
			body += strings.Repeat(" ", maxJWKSSize-len(good)+1)
		case "/many":
			body = strings.Replace(good, "[", "["+strings.Repeat("{},", maxKeys), 1)
		case "/private":
			body = jwks(ecKey(), "a", "")
		case "/moved":
			w.Header().Set("Location", "/good")
			w.WriteHeader(http.StatusFound)
		}
		w.Write([]byte(body))
	}))
	defer server.Close()
	k := newKeyring()
	verify := func(path string, ok bool) {
		_, err := k.Verify(t.Context(), &Client{ID: path, JWKSURI: server.URL + path}, token, "")
		if (err == nil) != ok || err != nil && !strings.Contains(err.Error(), "jwks_uri gave no usable keys") {
			t.Errorf("%s: got %v", path, err)
		}
	}
	var slow sync.WaitGroup
	defer slow.Wait()
	slow.Go(func() { verify("/slow", false) })
	<-stalled
	for path, ok := range map[string]bool{"/good": true, "/largest": true, "/huge": false, "/many": false, "/private": false, "/moved": false} {
		verify(path, ok)
	}
}
