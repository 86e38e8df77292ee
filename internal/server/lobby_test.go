package server

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"portvakt/internal/testonly/assert"
)

// echo answers with the request's path and body. The query says what else to do.
func echo(w http.ResponseWriter, r *http.Request) {
	var body []byte
	if !r.URL.Query().Has("unread") {
		body, _ = io.ReadAll(r.Body)
	}
	text := r.URL.Path + string(body)
	if !r.URL.Query().Has("unsized") {
		w.Header().Set("Content-Length", fmt.Sprint(len(text)))
	}
	if r.URL.Query().Has("close") {
		w.Header().Set("Connection", "close")
	}
	fmt.Fprint(w, text)
}

func request(target string, headers ...string) string {
	return strings.Join(append([]string{"GET " + target + " HTTP/1.1", "Host: a"}, headers...), "\r\n") + "\r\n\r\n"
}

type line struct {
	net.Conn
	answers *bufio.Reader
}

func dial(t *testing.T, address string) line {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	assert.Check(t, err)
	t.Cleanup(func() { conn.Close() })
	assert.Check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	return line{conn, bufio.NewReader(conn)}
}

// next returns the status and the body, or the error.
func (l line) next() string {
	resp, err := http.ReadResponse(l.answers, nil)
	if err != nil {
		return err.Error()
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(resp.StatusCode, " ", string(body))
}

const hungUp = "unexpected EOF"

// eagerServer has a lobby that takes every connection that it can.
func eagerServer(t *testing.T, listener net.Listener) {
	s := New(http.HandlerFunc(echo), slog.New(slog.DiscardHandler))
	t.Cleanup(func() { s.Close() })
	addLobby(t.Context(), s, listener.Addr(), 0, 0)
	go func() { _ = s.Serve(listener) }()
}

func TestTheLobbyChangesNoAnswer(t *testing.T) {
	listener := assert.Must(Listen(t.Context(), "listen", "127.0.0.1:0"))
	eagerServer(t, listener)
	smuggled, long := request("/smuggled"), "Cookie: "+strings.Repeat("a", 9000)
	for name, c := range map[string]struct{ sent, want string }{
		"the same again":     {request("/a") + request("/b"), "200 /a, 200 /b, 200 /last"},
		"long headers":       {request("/a", long) + request("/b", long), "200 /a, 200 /b, 200 /last"},
		"no length":          {request("/a?unsized"), "200 /a, 200 /last"},
		"a POST":             {"POST /a HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\nbc", "200 /abc, 200 /last"},
		"an empty POST":      {"POST /a HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\n\r\n\r\n", "200 /a, 200 /last"},
		"an unread body":     {request("/a?unread", fmt.Sprint("Content-Length: ", len(smuggled))) + smuggled, "200 /a, 200 /last"},
		"an unread chunk":    {request("/a?unread", "Transfer-Encoding: chunked") + "1\r\nb\r\n0\r\n\r\n", "200 /a, 200 /last"},
		"a body too long":    {request("/a?unread", "Content-Length: 999999") + smuggled, "200 /a"},
		"the client closes":  {request("/a", "Connection: close"), "200 /a"},
		"the handler closes": {request("/a?close"), "200 /a"},
		"HTTP/1.0":           {"GET /a HTTP/1.0\r\n\r\n", "200 /a"},
		"HTTP/1.0 kept":      {"GET /a HTTP/1.0\r\nConnection: keep-alive\r\n\r\n", "200 /a, 200 /last"},
		"too large":          {request("/a", "Cookie: "+strings.Repeat("a", 110<<10)), "431 431 Request Header Fields Too Large"},
	} {
		all := request("/first") + c.sent + request("/last", "Connection: close")
		first := len(request("/first"))
		// The second request is sent after the first answer, or some or all of it before.
		for _, early := range []int{first, first + 1, first + 20, len(all)} {
			l := dial(t, listener.Addr().String())
			fmt.Fprint(l, all[:early])
			assert.Same(t, name, l.next(), "200 /first")
			fmt.Fprint(l, all[early:])
			var got []string
			for answer := l.next(); answer[0] <= '9'; answer = l.next() {
				got = append(got, answer)
			}
			assert.Same(t, fmt.Sprintf("%s, with %d bytes early", name, early-first), strings.Join(got, ", "), c.want)
		}
	}
}

func TestTheLobbyKeepsTheTimeLimits(t *testing.T) {
	for then, want := range map[string]time.Duration{"": 2 * time.Minute, "GET / HTTP/1.1\r\nHost: a\r\n": 10 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			listener := make(pipes)
			eagerServer(t, listener)
			client, conn := net.Pipe()
			listener <- conn
			l := line{client, bufio.NewReader(client)}
			for range 3 {
				fmt.Fprint(l, request("/a"))
				assert.Same(t, "the answer", l.next(), "200 /a")
				time.Sleep(time.Minute)
			}
			fmt.Fprint(l, request("/a")+then)
			assert.Same(t, "the answer", l.next(), "200 /a")
			began := time.Now()
			assert.Same(t, "the end", l.next(), hungUp)
			assert.Same(t, "the time to it", time.Since(began).Truncate(time.Second), want)
		})
	}
}

// heldByNetHTTP counts the goroutines that serve a connection, each with its buffers.
func heldByNetHTTP() int {
	stacks := make([]byte, 16<<20)
	return strings.Count(string(stacks[:runtime.Stack(stacks, true)]), "net/http.(*conn).serve(")
}

func TestOnlyAConnectionThatPausesGoesToTheLobby(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		listener, s := make(pipes), New(http.HandlerFunc(echo), slog.New(slog.DiscardHandler))
		defer s.Close()
		addLobby(t.Context(), s, listener.Addr(), -1, pagePause)
		states := make(chan http.ConnState, 100)
		s.ConnState = func(_ net.Conn, state http.ConnState) { states <- state }
		go func() { _ = s.Serve(listener) }()
		client, conn := net.Pipe()
		listener <- conn
		l := line{client, bufio.NewReader(client)}
		var ends []string
		for _, pause := range []time.Duration{0, pagePause / 2, pagePause / 2, pagePause, 0, 0, pagePause} {
			time.Sleep(pause)
			fmt.Fprint(l, request("/a"))
			assert.Same(t, "the answer", l.next(), "200 /a")
			synctest.Wait()
			for len(states) > 0 {
				if state := <-states; state != http.StateNew && state != http.StateActive {
					ends = append(ends, state.String())
				}
			}
		}
		assert.Same(t, "the state after each request", strings.Join(ends, " "), "idle idle idle hijacked hijacked idle hijacked")
	})
}

func TestACrowdsConnectionsWaitInTheLobbyUntilShutdown(t *testing.T) {
	r := start(t, func(s *Server) { s.Provider = http.HandlerFunc(echo) })
	lines := make([]line, manyConnections+100)
	for i := range lines {
		lines[i] = dial(t, r.public)
	}
	for round := range 3 {
		time.Sleep(pagePause)
		for i, l := range lines {
			path := fmt.Sprintf("/%d/%d", round, i)
			fmt.Fprint(l, request(path))
			assert.Same(t, "the answer", l.next(), "200 "+path)
		}
	}
	eventually(t, "the lobby to have the surplus", func() bool { return heldByNetHTTP() <= manyConnections })
	r.signal()
	assert.Check(t, r.wait())
	for _, l := range lines {
		assert.Same(t, "the end", l.next(), hungUp)
	}
}
