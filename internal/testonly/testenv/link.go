package testenv

import (
	"crypto/tls"
	"io"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

// A Link is a network between a test and its Postgres server. Set its fields before Connect.
type Link struct {
	// RoundTrip delays each answer.
	RoundTrip time.Duration
	// BytesPerSecond, if set, limits how fast each connection's answers arrive.
	BytesPerSecond int
	// TLS, if it holds a value, makes the link end TLS as a server would. It can be replaced at any time.
	TLS atomic.Pointer[tls.Config]
	// Received counts the bytes that the server has sent.
	Received atomic.Int64

	open sync.Map
}

// Connect returns a URL that leads to database through the link, until the test ends.
func (l *Link) Connect(t T, database string) *url.URL {
	t.Helper()
	u, err := url.Parse(database)
	if err != nil {
		t.Fatalf("%v", err)
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatalf("%v", err)
	}
	t.Cleanup(func() {
		listener.Close()
		l.Drop()
	})
	server := u.Host
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go l.serve(client, server)
		}
	}()
	u.Host = listener.Addr().String()
	return u
}

// Drop closes every open connection.
func (l *Link) Drop() {
	for conn := range l.open.Range {
		conn.(net.Conn).Close()
	}
}

func (l *Link) serve(client net.Conn, address string) {
	l.open.Store(client, nil)
	defer l.open.Delete(client)
	defer client.Close()
	if config := l.TLS.Load(); config != nil {
		const sslRequestSize = 8
		if _, err := io.CopyN(io.Discard, client, sslRequestSize); err != nil {
			return
		}
		if _, err := io.WriteString(client, "S"); err != nil {
			return
		}
		client = tls.Server(client, config)
	}
	server, err := net.Dial("tcp", address) //nolint:noctx // the server is the test's own
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, delayedReader{client, l.RoundTrip})
	}()
	began, sent := time.Now(), 0
	for buffer := make([]byte, 64<<10); ; {
		n, err := server.Read(buffer)
		l.Received.Add(int64(n))
		if l.BytesPerSecond > 0 {
			// Time in which the link was idle gives no credit.
			due := began.Add(time.Duration(sent) * time.Second / time.Duration(l.BytesPerSecond))
			if time.Since(due) > 10*time.Millisecond {
				began, sent = time.Now(), 0
			}
			time.Sleep(time.Until(due))
			sent += n
		}
		if _, writeErr := client.Write(buffer[:n]); err != nil || writeErr != nil {
			return
		}
	}
}

type delayedReader struct {
	io.Reader
	delay time.Duration
}

func (r delayedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	time.Sleep(r.delay)
	return n, err
}
