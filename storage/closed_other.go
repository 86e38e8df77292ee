//go:build !unix

package storage

import "net"

// closedByServer cannot look at the socket on this system. It always returns true, which makes the pool ping the
// server.
func closedByServer(net.Conn) bool { return true }
