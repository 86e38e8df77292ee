package freja

import (
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

func TestADanishNumberMatchesInEitherSpelling(t *testing.T) {
	s := newStandIn(t)
	lock := nin.Number{Country: "DK", Value: "2512489996"}
	for _, spelt := range []string{"2512489996", "251248-9996"} {
		got := assert.Must(login{req: upstream.Request{Lock: lock}, attributes: object{"ssn": object{"country": "DK", "ssn": spelt}}}.run(s))
		if got.Person.Number != lock || string(got.Key) != "nin:DK:"+spelt {
			t.Errorf("%s: got %v under %s", spelt, got.Person.Number, got.Key)
		}
	}
}

func TestAnInvalidNumberIsLeftOutAndLogged(t *testing.T) {
	s := newStandIn(t)
	got := assert.Must(login{attributes: object{"ssn": object{"country": "FI", "ssn": "070770-905X"}}}.run(s))
	s.mu.Lock()
	defer s.mu.Unlock()
	if log := s.logged.String(); got.Person.Number != (nin.Number{}) || !strings.Contains(log, "check digit") || strings.Contains(log, "070770") {
		t.Errorf("got %v, and the log %q", got.Person.Number, log)
	}
}
