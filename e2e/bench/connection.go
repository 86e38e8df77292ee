package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// A connection is one person's HTTP/1.1 connection to nginx, for one request at a time. It stands in
// for http.Transport, which would take nearly as much CPU as the provider does. It never repeats a request.
type connection struct {
	address string
	// conn is nil until the first request, and after the connection has been closed.
	conn      net.Conn
	responses *bufio.Reader
}

// encodeGet returns a GET request with the browser's cookies, as the bytes to send.
func encodeGet(browser *http.Client, address string) ([]byte, error) {
	req, err := http.NewRequest(http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	for _, cookie := range browser.Jar.Cookies(req.URL) {
		req.AddCookie(cookie)
	}
	var encoded bytes.Buffer
	err = req.Write(&encoded)
	return encoded.Bytes(), err
}

// RoundTrip implements http.RoundTripper.
func (c *connection) RoundTrip(req *http.Request) (*http.Response, error) {
	var encoded bytes.Buffer
	if err := req.Write(&encoded); err != nil {
		return nil, err
	}
	resp, body, err := c.exchange(encoded.Bytes())
	if err != nil {
		return nil, err
	}
	resp.Request = req
	resp.Body = io.NopCloser(bytes.NewReader(body))
	return resp, nil
}

// get sends a request from encodeGet, and returns the body of a 200 response.
func (c *connection) get(request []byte) ([]byte, error) {
	resp, body, err := c.exchange(request)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the response is %s", resp.Status)
	}
	return body, nil
}

// exchange connects if need be, sends an encoded request, and reads the whole response.
func (c *connection) exchange(request []byte) (resp *http.Response, body []byte, err error) {
	if c.conn == nil {
		conn, err := net.DialTimeout("tcp", c.address, requestTimeout)
		if err != nil {
			return nil, nil, err
		}
		c.conn = conn
		c.responses = bufio.NewReader(conn)
	}
	defer func() {
		if err != nil || resp.Close {
			c.close()
		}
	}()
	_ = c.conn.SetDeadline(time.Now().Add(requestTimeout)) // if it fails, so does the write
	if _, err := c.conn.Write(request); err != nil {
		return nil, nil, err
	}
	resp, err = http.ReadResponse(c.responses, nil)
	if err != nil {
		return nil, nil, err
	}
	defer resp.Body.Close()
	body, err = io.ReadAll(resp.Body)
	return resp, body, err
}

func (c *connection) close() {
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}
