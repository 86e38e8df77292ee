package wire

import (
	"context"
	"net"
	"sync"
	"time"
)

// dialsPerSecond keeps a short stall from opening a connection for each call that piles up behind it.
// Each costs memory, and a signature in its handshake, which would make the stall longer.
const dialsPerSecond = 50

type dialer func(ctx context.Context, network, address string) (net.Conn, error)

// callKey finds the context of the call that a dial is for. net/http gives a dial that context's values, but not its end.
type callKey struct{}

// paced holds back the dials past dialsPerSecond. Meanwhile their calls take any connection that comes free.
func paced(dial dialer) dialer {
	slots := make(chan struct{}, dialsPerSecond)
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		call, ok := ctx.Value(callKey{}).(context.Context)
		if !ok {
			call = ctx
		}
		select {
		case slots <- struct{}{}:
		case <-call.Done():
			return nil, call.Err()
		}
		free := sync.OnceFunc(func() { <-slots })
		conn, err := dial(ctx, network, address)
		if err != nil {
			// A service that is down must be found so at once, by everyone.
			free()
			return nil, err
		}
		time.AfterFunc(time.Second, free)
		return slotConn{conn, free}, nil
	}
}

// A slotConn makes way for the next when it closes, since a service may keep no connection for a second call.
type slotConn struct {
	net.Conn
	free func()
}

func (c slotConn) Close() error {
	c.free()
	return c.Conn.Close()
}
