package faults

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/audit"
	"portvakt/internal/testonly/assert"
)

// A link is a TCP proxy that can stop forwarding and close nothing, like a pulled cable.
// The connections of that time stay dead after mend, as they do when another host takes over an address.
type link struct {
	port int
	// era is odd while the link is cut.
	era atomic.Int64
	// armed cuts the link at the worst moment: as a login sends its result and its audit record.
	armed atomic.Bool
	// greeting is how long a new connection waits before anything is forwarded.
	greeting time.Duration
}

func newLink(t *testing.T, to int, greeting time.Duration) *link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	assert.Check(t, err)
	t.Cleanup(func() { listener.Close() })
	l := &link{port: listener.Addr().(*net.TCPAddr).Port, greeting: greeting}
	ctx, cancel := context.WithCancel(context.Background())
	t.Cleanup(cancel)
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			context.AfterFunc(ctx, func() { near.Close() })
			if era := l.era.Load(); era%2 == 0 {
				far, err := net.Dial("tcp", fmt.Sprintf("127.0.0.1:%d", to))
				if err != nil {
					near.Close()
					continue
				}
				context.AfterFunc(ctx, func() { far.Close() })
				go l.forward(era, near, far)
				go l.forward(era, far, near)
			}
		}
	}()
	return l
}

func (l *link) forward(era int64, from, to net.Conn) {
	time.Sleep(l.greeting)
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if bytes.Contains(buffer[:n], []byte(audit.Success)) && l.armed.Swap(false) {
			l.era.Add(1)
		}
		if l.era.Load() != era {
			return
		}
		if _, failed := to.Write(buffer[:n]); err != nil || failed != nil {
			to.Close()
			return
		}
	}
}

func (l *link) cut(t *testing.T) {
	l.armed.Store(true)
	harness.Eventually(t, "a login to finish", func() bool { return l.era.Load()%2 == 1 })
}

func (l *link) mend() { l.era.Add(1) }
