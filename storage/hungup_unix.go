//go:build unix

package storage

import (
	"crypto/tls"
	"errors"
	"net"
	"syscall"
)

// hungUp reports, without waiting, whether the server has closed an idle connection or sent its last word.
// Once a write has been sent on such a connection, nothing tells whether it was committed.
func hungUp(conn net.Conn) (closed bool) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	socket, ok := conn.(syscall.Conn)
	if !ok {
		return false
	}
	raw, err := socket.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) {
			// Go's sockets never block.
			_, _, err := syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK)
			closed = !errors.Is(err, syscall.EAGAIN)
		})
	}
	return closed || err != nil
}
