//go:build !unix

package storage

import "net"

// hungUp cannot tell here, so it has the pool ask the server.
func hungUp(net.Conn) bool { return true }
