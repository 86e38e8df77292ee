package testenv

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"syscall"
)

// These ports lie below the ranges that Linux and macOS use for outgoing connections.
const (
	firstPort = 20000
	portCount = 10000
)

// FreePort returns a loopback TCP port that no other test gets until this one ends,
// so a server can stop and start again on it.
func FreePort(t T) int {
	t.Helper()
	port, lock, err := reservePort(rand.IntN(portCount))
	if err != nil {
		t.Fatalf("%v", err)
	}
	t.Cleanup(func() { lock.Close() })
	return port
}

// reservePort locks a TCP port by holding the UDP port of the same number.
// Unlike a lock file, that works between users and leaves nothing behind.
func reservePort(offset int) (port int, lock io.Closer, err error) {
	for i := range portCount {
		port = firstPort + (offset+i)%portCount
		lock, err = net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
		if err != nil {
			continue
		}
		err = tryBind(port)
		if err == nil {
			return port, lock, nil
		}
		lock.Close()
	}
	return 0, nil, fmt.Errorf("finding a free port: %w", err)
}

// tryBind checks that a TCP port is free. It does not listen on it, because a
// process forked just then would keep the listener open for a moment.
func tryBind(port int) error {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		return err
	}
	defer syscall.Close(socket)
	syscall.CloseOnExec(socket)
	if err := syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1); err != nil {
		return err
	}
	return syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: port})
}

// FreePorts is like FreePort, but reserves count consecutive ports. It returns the first.
func FreePorts(t T, count int) (first int) {
	t.Helper()
	offset := rand.IntN(portCount)
	for reserved := 0; reserved < count; reserved++ {
		port, lock, err := reservePort(offset)
		if err != nil {
			t.Fatalf("%v", err)
		}
		t.Cleanup(func() { lock.Close() })
		if port != first+reserved {
			// A port in between was taken, so the range starts again here.
			first = port
			reserved = 0
		}
		offset = port - firstPort + 1
	}
	return first
}
