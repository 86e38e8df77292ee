package freja

import (
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func TestADanishNumberMatchesInEitherSpelling(t *testing.T) {
	s := newFakeServer(t)
	lock := nin.Number{Country: "DK", Value: "2512489996"}
	for _, asWritten := range []string{"2512489996", "251248-9996"} {
		got := assert.Must(login{req: upstream.Request{Lock: lock}, attributes: object{"ssn": object{"country": "DK", "ssn": asWritten}}}.run(s))
		if got.Person.Number != lock || string(got.Key) != "nin:DK:"+asWritten {
			t.Errorf("%s: got %v under %s", asWritten, got.Person.Number, got.Key)
		}
	}
}

func TestAnInvalidNumberIsLeftOutAndLogged(t *testing.T) {
	s := newFakeServer(t)
	got := assert.Must(login{attributes: object{"ssn": object{"country": "FI", "ssn": "070770-905X"}}}.run(s))
	s.mu.Lock()
	defer s.mu.Unlock()
	if log := s.logged.String(); got.Person.Number != (nin.Number{}) || !strings.Contains(log, "check digit") || strings.Contains(log, "070770") {
		t.Errorf("got %v, and the log %q", got.Person.Number, log)
	}
}
