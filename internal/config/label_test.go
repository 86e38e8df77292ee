package config

import (
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
)

func TestALabelForEachLanguage(t *testing.T) {
	methods := assert.Must(load(t, `methods:
  one: {upstream: freja, label: Staff}
  each: {upstream: freja, label: {sv: Personal, en: Staff}}
  swedish: {upstream: freja, label: {sv: Personal}}
`)).Methods
	for id, want := range map[string][]string{"one": {"Staff", "Staff"}, "each": {"Personal", "Staff"}, "swedish": {"Personal", ""}} {
		assert.Same(t, id, []string{methods[id].LabelIn("sv"), methods[id].LabelIn("fi")}, want)
	}
	_, err := load(t, "methods:\n  a: {upstream: freja, label: {se: Personal}}\n")
	if err == nil || !strings.Contains(err.Error(), "methods.a.label.se: is not a language of the pages; use one of: sv") {
		t.Errorf("an unknown language gave %v", err)
	}
}
