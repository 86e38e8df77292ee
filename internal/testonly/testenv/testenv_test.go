package testenv

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestMain(m *testing.M) { os.Exit(Main(m)) }

// recorder notes how a test would have ended.
type recorder struct {
	*testing.T
	ending string
}

func (r *recorder) Fatalf(format string, args ...any) { r.end("failed: "+format, args) }
func (r *recorder) Skipf(format string, args ...any)  { r.end("skipped: "+format, args) }

func (r *recorder) end(format string, args []any) {
	r.ending = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func ending(t *testing.T, test func(T)) string {
	r, done := &recorder{T: t}, make(chan struct{})
	go func() {
		defer close(done)
		test(r)
	}()
	<-done
	return r.ending
}

func TestMissingProgramSkipsExceptInCI(t *testing.T) {
	for ci, want := range map[string]string{"": "skipped", "false": "skipped", "true": "failed"} {
		t.Setenv("CI", ci)
		got := ending(t, func(t T) { Program(t, "ask around", "portvakt-absent") })
		if want += ": portvakt-absent is missing; to install it: ask around"; got != want {
			t.Errorf("CI=%s: got %q, want %q", ci, got, want)
		}
	}
}

func TestProgramTriesEachName(t *testing.T) {
	want := filepath.Join(t.TempDir(), "second")
	if err := os.WriteFile(want, nil, 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", filepath.Dir(want))
	var got string
	if end := ending(t, func(t T) { got = Program(t, "", "first", "second") }); got != want {
		t.Errorf("got %q (%s), want %q", got, end, want)
	}
}

func TestTakenPortsArePassedOver(t *testing.T) {
	reserved := FreePort(t)
	busy, lock, err := reservePort(reserved - firstPort)
	if err != nil || busy == reserved {
		t.Fatalf("with %d reserved, got %d, %v", reserved, busy, err)
	}
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", busy))
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	lock.Close()

	next, lock, err := reservePort(busy - firstPort)
	if err != nil || next == busy {
		t.Fatalf("with a listener on %d, got %d, %v", busy, next, err)
	}
	lock.Close()
}
