package rig

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"time"

	"portvakt/internal/simulator/control"
)

const (
	longestHang = 2 * time.Minute
	hugeBytes   = 64 << 20
)

type fault struct {
	control.Fault
	struck  int           // guarded by the rig's lock
	cleared chan struct{} // releases hanging calls
}

// Inject sets a service's fault.
func (g *Rig) Inject(f control.Fault) error {
	switch f.Kind {
	case control.Hang, control.Reset, control.Forbidden, control.TooMany, control.ServerError, control.Unavailable,
		control.HTML, control.Huge, control.Lose, control.Hold:
	default:
		return fmt.Errorf("unknown kind %q: use hang, reset, 403, 429, 500, 503, html, huge, lose or hold", f.Kind)
	}
	if f.Calls < 0 {
		return errors.New("calls must not be negative")
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	operations, ok := g.calls[f.Service]
	if !ok {
		return fmt.Errorf("unknown service %q", f.Service)
	}
	if _, ok := operations[f.Operation]; !ok && f.Operation != "" {
		return fmt.Errorf("%s has no operation %q", f.Service, f.Operation)
	}
	if old := g.faults[f.Service]; old != nil {
		close(old.cleared)
	}
	g.faults[f.Service] = &fault{Fault: f, cleared: make(chan struct{})}
	return nil
}

// ClearFaults removes every fault and planned failure.
func (g *Rig) ClearFaults() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, f := range g.faults {
		close(f.cleared)
	}
	clear(g.faults)
	clear(g.failNext)
}

// take reports whether the fault strikes a call, and counts it if so.
func (f *fault) take(operation string) bool {
	if (f.Operation != "" && f.Operation != operation) || (f.Calls > 0 && f.struck >= f.Calls) {
		return false
	}
	f.struck++
	return true
}

func (f *fault) strike(w http.ResponseWriter, r *http.Request, op Operation, answer http.HandlerFunc) {
	reply := &keptReply{header: http.Header{}, status: http.StatusOK}
	if f.Kind == control.Lose || f.Kind == control.Hold {
		answer(reply, r)
	}
	// The server notices a client that gives up only once the body is read.
	_, _ = ReadBody(w, r)

	switch f.Kind {
	case control.Hang:
		f.wait(r)
		resetConnection(w)
	case control.Hold:
		f.wait(r)
		reply.send(w)
	case control.Reset, control.Lose:
		resetConnection(w)
	case control.Forbidden:
		op.fail(w, http.StatusForbidden)
	case control.TooMany:
		w.Header().Set("Retry-After", "1")
		op.fail(w, http.StatusTooManyRequests)
	case control.ServerError:
		op.fail(w, http.StatusInternalServerError)
	case control.Unavailable:
		op.fail(w, http.StatusServiceUnavailable)
	case control.HTML:
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = io.WriteString(w, "<!doctype html><title>Maintenance</title><h1>Simulated maintenance</h1>")
	case control.Huge:
		writeHuge(w)
	}
}

func (f *fault) wait(r *http.Request) {
	select {
	case <-r.Context().Done():
	case <-f.cleared:
	case <-time.After(longestHang):
	}
}

// keptReply is a reply that has been made and not sent.
type keptReply struct {
	bytes.Buffer
	header http.Header
	status int
}

func (k *keptReply) Header() http.Header    { return k.header }
func (k *keptReply) WriteHeader(status int) { k.status = status }

func (k *keptReply) send(w http.ResponseWriter) {
	maps.Copy(w.Header(), k.header)
	w.WriteHeader(k.status)
	_, _ = w.Write(k.Bytes())
}

func (op Operation) fail(w http.ResponseWriter, status int) {
	if op.WriteError == nil {
		http.Error(w, "Simulated fault: "+http.StatusText(status), status)
		return
	}
	op.WriteError(w, status)
}

func resetConnection(w http.ResponseWriter) {
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		panic(http.ErrAbortHandler) // The server's own way to drop a connection.
	}
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // RST rather than FIN.
	}
	_ = conn.Close()
}

// writeHuge sends valid JSON, so that only a size limit stops a reader.
func writeHuge(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = io.WriteString(w, `{"padding":"`)
	chunk := bytes.Repeat([]byte("x"), 64<<10)
	for range hugeBytes / len(chunk) {
		if _, err := w.Write(chunk); err != nil {
			return
		}
	}
	_, _ = io.WriteString(w, `"}`)
}
