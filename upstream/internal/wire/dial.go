package wire

import (
	"context"
	"net"
	"sync"
	"time"
)

// dialsPerSecond limits how fast the pool of connections grows. Without it, a short stall at the upstream would
// open a connection for each call that queues up. Each connection costs memory, and a signature in its TLS
// handshake, which would make the stall longer.
const dialsPerSecond = 50

type dialer func(ctx context.Context, network, address string) (net.Conn, error)

// callContextKey is the context key under which a call stores its own context. net/http gives a dial the values of
// the call's context but not its cancellation, and a dial that is waiting must end with its call.
type callContextKey struct{}

// rateLimited wraps dial so that at most dialsPerSecond connections are opened and kept each second. Each dial
// takes a slot, which is released after a second, or sooner if the dial fails or the connection closes. While a
// dial waits for a slot, net/http gives its call any connection that becomes idle.
func rateLimited(dial dialer) dialer {
	slots := make(chan struct{}, dialsPerSecond)
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		call, ok := ctx.Value(callContextKey{}).(context.Context)
		if !ok {
			call = ctx
		}
		select {
		case slots <- struct{}{}:
		case <-call.Done():
			return nil, call.Err()
		}
		release := sync.OnceFunc(func() { <-slots })
		conn, err := dial(ctx, network, address)
		if err != nil {
			// Failed dials are not limited, so that every caller learns at once that the service is down.
			release()
			return nil, err
		}
		time.AfterFunc(time.Second, release)
		return slotConn{conn, release}, nil
	}
}

// A slotConn releases its dial slot when it is closed. Otherwise a service that closes the connection after each
// reply would be limited to dialsPerSecond calls.
type slotConn struct {
	net.Conn
	release func()
}

func (c slotConn) Close() error {
	c.release()
	return c.Conn.Close()
}
