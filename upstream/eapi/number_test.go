package eapi

import (
	"log/slog"
	"net/url"
	"strings"
	"testing"

	"portvakt/upstream/nin"
)

func TestAnInvalidNumberIsLeftOutAndLogged(t *testing.T) {
	for _, authn := range []authnMethod{norBankID, diglias} {
		for value, lines := range map[string]int{"": 0, "10915596785": 1, "090527 1474": 1} {
			var log strings.Builder
			m := &method{service: &service{log: slog.New(slog.NewTextHandler(&log, nil))}}
			params := url.Values{"auth_userid": {"u-1"}, attributePrefix + numberAttribute: {value}}
			got, err := m.readIdentity(authn, params, []string{numberAttribute})
			if err != nil || got.Person.Number != (nin.Number{}) || strings.Count(log.String(), "left out") != lines || lines > 0 && strings.Contains(log.String(), value) {
				t.Errorf("%s %q: got %+v, %v, and the log %q", authn, value, got, err, log.String())
			}
		}
	}
}
