package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// lines is kept connections to one server. It sends status requests in place of
// http.Client, which would take nearly as much of the two cores as the provider does.
type lines struct {
	address string
	maxIdle int

	mu   sync.Mutex
	idle []line
}

type line struct {
	net.Conn
	replies *bufio.Reader
}

// wireRequest returns a GET with the browser's cookies, as it is sent.
func wireRequest(browser *http.Client, address string) ([]byte, error) {
	req, err := http.NewRequest(http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	for _, cookie := range browser.Jar.Cookies(req.URL) {
		req.AddCookie(cookie)
	}
	var wire bytes.Buffer
	err = req.Write(&wire)
	return wire.Bytes(), err
}

func (l *lines) send(request []byte) ([]byte, error) {
	conn, err := l.take()
	if err != nil {
		return nil, err
	}
	body, err := conn.exchange(request)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil && len(l.idle) < l.maxIdle {
		l.idle = append(l.idle, conn)
	} else {
		conn.Close()
	}
	return body, err
}

func (l *lines) take() (line, error) {
	l.mu.Lock()
	if last := len(l.idle) - 1; last >= 0 {
		defer l.mu.Unlock()
		conn := l.idle[last]
		l.idle = l.idle[:last]
		return conn, nil
	}
	l.mu.Unlock()
	conn, err := net.Dial("tcp", l.address)
	return line{conn, bufio.NewReader(conn)}, err
}

func (l *lines) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.idle {
		conn.Close()
	}
	l.idle = nil
}

func (l line) exchange(request []byte) ([]byte, error) {
	_ = l.SetDeadline(time.Now().Add(30 * time.Second)) // if it fails, so does the write
	if _, err := l.Write(request); err != nil {
		return nil, err
	}
	resp, err := http.ReadResponse(l.replies, nil)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK || resp.ContentLength < 0 {
		return nil, fmt.Errorf("the answer is %s, of length %d", resp.Status, resp.ContentLength)
	}
	body := make([]byte, resp.ContentLength)
	_, err = io.ReadFull(resp.Body, body)
	return body, err
}
