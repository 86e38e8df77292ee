package simenv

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
	"portvakt/internal/simulator/jsonhttp"
)

const (
	longestHang = 2 * time.Minute
	hugeBytes   = 64 << 20
)

// A fault is an injected failure of one service, and how much of it has been used.
type fault struct {
	control.Fault
	hits    int           // the number of calls affected so far; guarded by Env.mu
	cleared chan struct{} // closed when the fault is removed, which releases the calls that wait on it
}

// Inject makes a service fail as f describes. It replaces any earlier fault of that service.
func (e *Env) Inject(f control.Fault) error {
	switch f.Kind {
	case control.Hang, control.Reset, control.Forbidden, control.TooMany, control.ServerError, control.Unavailable,
		control.HTML, control.Huge, control.DropReply, control.DelayReply:
	default:
		return fmt.Errorf("unknown kind %q: use hang, reset, 403, 429, 500, 503, html, huge, lose or hold", f.Kind)
	}
	if f.Calls < 0 {
		return errors.New("calls must not be negative")
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	operations, ok := e.calls[f.Service]
	if !ok {
		return fmt.Errorf("unknown service %q", f.Service)
	}
	if _, ok := operations[f.Operation]; !ok && f.Operation != "" {
		return fmt.Errorf("%s has no operation %q", f.Service, f.Operation)
	}
	if old := e.faults[f.Service]; old != nil {
		close(old.cleared)
	}
	e.faults[f.Service] = &fault{Fault: f, cleared: make(chan struct{})}
	return nil
}

// ClearFaults removes every injected fault, and every error code that FailNext has set.
func (e *Env) ClearFaults() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, f := range e.faults {
		close(f.cleared)
	}
	clear(e.faults)
	clear(e.failNext)
}

// tryHit reports whether the fault applies to a call of the operation. If it does, the call counts towards the
// fault's limit. The caller must hold Env.mu.
func (f *fault) tryHit(operation string) bool {
	otherOperation := f.Operation != "" && f.Operation != operation
	usedUp := f.Calls > 0 && f.hits >= f.Calls
	if otherOperation || usedUp {
		return false
	}
	f.hits++
	return true
}

// serve handles a call that the fault applies to. answer is the operation's normal handler, which runs only for
// the kinds of fault that lose or delay its reply.
func (f *fault) serve(w http.ResponseWriter, r *http.Request, op Operation, answer http.HandlerFunc) {
	reply := &bufferedReply{header: http.Header{}, status: http.StatusOK}
	if f.Kind == control.DropReply || f.Kind == control.DelayReply {
		answer(reply, r)
	}
	// Read the body, because net/http notices that a client has disconnected only after that.
	_, _ = jsonhttp.ReadBody(w, r)

	switch f.Kind {
	case control.Hang:
		f.wait(r)
		resetConnection(w)
	case control.DelayReply:
		f.wait(r)
		reply.send(w)
	case control.Reset, control.DropReply:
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

// wait blocks until the client gives up, the fault is cleared, or longestHang has passed.
func (f *fault) wait(r *http.Request) {
	select {
	case <-r.Context().Done():
	case <-f.cleared:
	case <-time.After(longestHang):
	}
}

// bufferedReply is an http.ResponseWriter that keeps the reply in memory, to be sent later or dropped.
type bufferedReply struct {
	bytes.Buffer
	header http.Header
	status int
}

func (b *bufferedReply) Header() http.Header    { return b.header }
func (b *bufferedReply) WriteHeader(status int) { b.status = status }

func (b *bufferedReply) send(w http.ResponseWriter) {
	maps.Copy(w.Header(), b.header)
	w.WriteHeader(b.status)
	_, _ = w.Write(b.Bytes())
}

// fail replies with an HTTP error, in the service's own format if it has one.
func (op Operation) fail(w http.ResponseWriter, status int) {
	if op.WriteError == nil {
		http.Error(w, "Simulated fault: "+http.StatusText(status), status)
		return
	}
	op.WriteError(w, status)
}

// resetConnection drops the client's connection without a reply.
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

// writeHuge sends a very large reply. It is valid JSON, so a client rejects it only if it limits the size of
// replies.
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
