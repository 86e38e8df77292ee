package audit

import (
	"errors"
	"fmt"
	"net/netip"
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
	outcomes := []string{Success, Session, Abandoned, Shown, Searched, Checked}
	for _, reason := range upstream.Reasons() {
		outcomes = append(outcomes, string(reason))
	}
	outcomes = append(outcomes, orgIDOutcomes()...)
	return append(outcomes, keys.Next, keys.Active, keys.Retired,
		"revoked", "resealed", "converted", "added", "updated", "secret_rotated", "removed", "erased")
}

// ParsePerson turns an identity number that an operator typed into the hashes that the person's records are stored under.
func ParsePerson(v *vault.Vault, text string, now time.Time) ([][]byte, error) {
	number, err := parseNumber(text, now)
	if err != nil {
		return nil, err
	}
	var hashes [][]byte
	for _, value := range spellings(number, now) {
		hashes = append(hashes, v.PersonHash(upstream.NumberKey(nin.Number{Country: number.Country, Value: value})))
	}
	return hashes, nil
}

// parseNumber reads a Swedish or a Norwegian number, which differ in length, or COUNTRY:NUMBER for any country.
func parseNumber(text string, now time.Time) (number nin.Number, err error) {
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
		return number, fmt.Errorf("%w; write a Swedish one of 10 or 12 digits, a Norwegian one of 11, or another as DK:NUMBER", err)
	}
	return number, nil
}

// ParseAddress reads an IP address, and returns it as a record has it.
func ParseAddress(text string) (string, error) {
	address, err := netip.ParseAddr(strings.Trim(text, "[]"))
	if err != nil {
		return "", fmt.Errorf("%q is no IP address; write one as 192.0.2.1 or 2001:db8::1, with no port and no prefix length", text)
	}
	return address.Unmap().WithZone("").String(), nil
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
