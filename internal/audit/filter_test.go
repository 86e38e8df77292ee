package audit

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/vault"
	"portvakt/upstream"
)

func TestRecordsAreFoundUnderAServicesSpelling(t *testing.T) {
	v, _ := vault.Create(seal.NewKey())
	for typed, keys := range map[string][]upstream.PersonKey{
		"DK:2512489996":  {"nin:DK:2512489996", "nin:DK:251248-9996"},
		"dk:251248-9996": {"nin:DK:2512489996", "nin:DK:251248-9996"},
		"FI:070770-905x": {"nin:FI:070770-905X"},
		"900101-2385":    {"nin:SE:199001012385"},
	} {
		hashes := assert.Must(ParsePerson(v, typed, time.Now()))
		for _, key := range keys {
			if len(hashes) != len(keys) || !slices.ContainsFunc(hashes, func(hash []byte) bool { return bytes.Equal(hash, v.PersonHash(key)) }) {
				t.Errorf("%s gives %d hashes, and should find %s", typed, len(hashes), key)
			}
		}
	}
}

func TestAPersonIsFoundByANumberAsItIsTyped(t *testing.T) {
	v, now := new(vault.Vault), time.Now()
	want := assert.Must(ParsePerson(v, "199001012385", now))
	for _, typed := range []string{"900101 2385", "1990-01-01-2385"} {
		assert.Same(t, typed, assert.Must(ParsePerson(v, typed, now)), want)
	}
}
