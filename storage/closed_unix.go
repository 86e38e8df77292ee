//go:build unix

package storage

import (
	"crypto/tls"
	"errors"
	"net"
	"syscall"
)

// closedByServer reports, without blocking, whether the server has closed an idle connection or has sent something on
// it, which is normally its final error message. This must be found out before a write is sent: if the connection fails
// afterwards, there is no way to know whether the write was committed.
func closedByServer(conn net.Conn) (closed bool) {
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
			// Go's sockets are non-blocking, so EAGAIN means that the connection is open and has nothing to read.
			_, _, err := syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK)
			closed = !errors.Is(err, syscall.EAGAIN)
		})
	}
	return closed || err != nil
}
