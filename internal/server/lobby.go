package server

import (
	"context"
	"io"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"
)

// A stay in the lobby costs CPU. It is not worth that while the connections are few, nor for those that a proxy shares,
// which are many only when the replica is behind. A pause between two requests tells a page's own connection from those.
const (
	manyConnections = 300
	pagePause       = 700 * time.Millisecond
)

// A rhythm is what is known of a connection's pauses. HTTP/1.1 lets one request at a time use it.
type rhythm struct {
	answered time.Time
	// paused is about the latest request.
	paused bool
}

type rhythmKey struct{}

func withRhythm(ctx context.Context, conn net.Conn) context.Context {
	if g, returning := conn.(*guest); returning {
		return context.WithValue(ctx, rhythmKey{}, g.rhythm)
	}
	return context.WithValue(ctx, rhythmKey{}, &rhythm{answered: time.Now()})
}

// A lobby keeps connections between their requests. A waiting page's is idle for most of each second, and net/http
// would keep a grown stack and two buffers for it. To net/http the lobby is a listener, from which they come back as new.
type lobby struct {
	address net.Addr
	// idle is how long a connection may stay.
	idle time.Duration

	// served counts the connections that net/http has.
	served atomic.Int64
	woken  chan net.Conn
	open   context.Context
	close  context.CancelFunc
}

// addLobby makes server, which has not yet started, use a lobby while it holds more than limit connections,
// for those that have been idle for pause. It is not for HTTP/2.
func addLobby(ctx context.Context, server *http.Server, address net.Addr, limit int64, pause time.Duration) {
	l := &lobby{address: address, idle: server.IdleTimeout, woken: make(chan net.Conn)}
	l.open, l.close = context.WithCancel(context.WithoutCancel(ctx))
	next := server.Handler
	server.ConnState, server.ConnContext = l.count, withRhythm
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, _ := r.Context().Value(rhythmKey{}).(*rhythm)
		// A pause counts for two requests, since a login's last follows its last poll at once.
		pausedBefore := conn.paused
		conn.paused = time.Since(conn.answered) >= pause
		next.ServeHTTP(w, r)
		conn.answered = time.Now()
		if (conn.paused || pausedBefore) && l.served.Load() > limit && endsCleanly(w.Header(), r) {
			l.take(w, conn)
		}
	})
	go func() { _ = server.Serve(l) }() // it fails only when the server closes it
}

func (l *lobby) count(_ net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		l.served.Add(1)
	case http.StateHijacked, http.StateClosed:
		l.served.Add(-1)
	}
}

// endsCleanly reports whether net/http would have nothing left to do but to flush the answer and wait for the next request.
// It takes a handler's word for the length, so one that breaks off an answer must set Connection.
func endsCleanly(answer http.Header, r *http.Request) bool {
	return r.Proto == "HTTP/1.1" && r.Method == http.MethodGet && r.ContentLength == 0 && !r.Close &&
		answer.Get("Content-Length") != "" && answer.Get("Connection") == ""
}

func (l *lobby) take(w http.ResponseWriter, known *rhythm) {
	control := http.NewResponseController(w)
	if control.Flush() != nil {
		return
	}
	conn, buffers, err := control.Hijack()
	if err != nil {
		return
	}
	g, ok := conn.(*guest)
	if !ok {
		g = &guest{Conn: conn, rhythm: known}
	}
	// The next request may have been sent without waiting for this answer.
	early, _ := buffers.Peek(buffers.Reader.Buffered())
	g.unread = slices.Concat(early, g.unread)
	go l.keep(g)
}

func (l *lobby) keep(g *guest) {
	if len(g.unread) == 0 {
		g.unread = make([]byte, 1)
		_ = g.SetReadDeadline(time.Now().Add(l.idle)) // if it fails, so does the read
		stop := context.AfterFunc(l.open, func() { g.Close() })
		// Once net/http has the connection, a shutdown must let its request finish.
		if _, err := io.ReadFull(g.Conn, g.unread); !stop() || err != nil {
			g.Close()
			return
		}
	}
	select {
	case l.woken <- g:
	case <-l.open.Done():
		g.Close()
	}
}

func (l *lobby) Accept() (net.Conn, error) {
	select {
	case conn := <-l.woken:
		return conn, nil
	case <-l.open.Done():
		return nil, net.ErrClosed
	}
}

// Close also closes the connections that are kept.
func (l *lobby) Close() error {
	l.close()
	return nil
}

func (l *lobby) Addr() net.Addr { return l.address }

// A guest is a connection, with the first bytes of its next request.
type guest struct {
	net.Conn
	unread []byte
	rhythm *rhythm
}

func (g *guest) Read(p []byte) (int, error) {
	if len(g.unread) == 0 {
		return g.Conn.Read(p)
	}
	n := copy(p, g.unread)
	g.unread = g.unread[n:]
	return n, nil
}

// CloseWrite lets net/http get its refusal of an oversized request through, before it hangs up.
func (g *guest) CloseWrite() error {
	if conn, ok := g.Conn.(interface{ CloseWrite() error }); ok {
		return conn.CloseWrite()
	}
	return nil
}
