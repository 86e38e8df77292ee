package audit

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"portvakt/internal/keys"
	"portvakt/internal/settings"
	"portvakt/internal/vault"
	"portvakt/storage"
	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// Outcomes lists the outcomes of every kind of record.
func Outcomes() []string {
	outcomes := []string{Success, Session, Abandoned}
	for _, reason := range upstream.Reasons() {
		outcomes = append(outcomes, string(reason))
	}
	outcomes = append(outcomes, orgIDOutcomes()...)
	return append(outcomes, keys.Next, keys.Active, keys.Retired,
		"revoked", "resealed", "converted", "added", "updated", "secret_rotated", "removed", "erased")
}

// ParsePerson turns an identity number that an operator typed into the hashes that the person's records are stored
// under. text is a Swedish or a Norwegian number, which differ in length, or COUNTRY:NUMBER for any country.
func ParsePerson(v *vault.Vault, text string, now time.Time) ([][]byte, error) {
	var number nin.Number
	var err error
	if country, value, found := strings.Cut(text, ":"); found {
		number, err = nin.ParseAsSpelt(country, value, now)
	} else if typed, typedErr := upstream.ParseIdentifier(upstream.ByNumber, text, now); typedErr == nil {
		// Whatever the login's own form accepts is accepted here too.
		number = nin.Number{Country: "SE", Value: typed.Value}
	} else {
		number, err = nin.ParseSwedish(text, now)
		if errors.Is(err, nin.ErrMalformed) {
			number, err = nin.ParseNorwegian(text)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w; write a Swedish one of 10 or 12 digits, a Norwegian one of 11, or another as DK:NUMBER", err)
	}
	var hashes [][]byte
	for _, value := range spellings(number, now) {
		hashes = append(hashes, v.PersonHash(upstream.NumberKey(nin.Number{Country: number.Country, Value: value})))
	}
	return hashes, nil
}

// spellings returns each way in which the number may have been written when a record was stored. A Danish or Finnish
// number has several, because a record can be stored under the eID service's own spelling.
func spellings(typed nin.Number, now time.Time) []string {
	values := []string{typed.Value}
	if number, err := nin.Parse(typed.Country, typed.Value, now); err == nil {
		values = append(values, number.Value)
		if number.Country == "DK" {
			values = append(values, number.Value[:6]+"-"+number.Value[6:])
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// ParseTime reads a date, a time, or an age such as 24h. A time without a zone is read as UTC, the zone that records
// are shown in.
func ParseTime(text string, now time.Time) (storage.Millis, error) {
	normalized := strings.Replace(strings.ToUpper(text), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, normalized); err == nil {
			// Never return zero, which a storage.AuditFilter reads as "no limit".
			return max(storage.At(t), 1), nil
		}
	}
	if age, err := settings.ParseDuration(text); err == nil {
		return max(storage.At(now.Add(-age)), 1), nil
	}
	return 0, fmt.Errorf("%q is no time; write one as 2026-01-31, 2026-01-31T14:00:00+01:00, or an age such as 24h or 30d", text)
}
