package claims

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"portvakt/upstream"
)

// AgePrefix and a number of years, from 1 to maxAge, make the name of an age scope and of the claim that it releases.
const (
	AgePrefix = "age_over_"
	maxAge    = 120
)

// parseAgeScope returns the years in the name of an age scope or claim. Each age has one spelling.
func parseAgeScope(name string) (years int, ok bool) {
	digits, hasPrefix := strings.CutPrefix(name, AgePrefix)
	if !hasPrefix {
		return 0, false
	}
	years, err := strconv.Atoi(digits)
	return years, err == nil && years >= 1 && years <= maxAge && strconv.Itoa(years) == digits
}

func ageName(years int) string { return AgePrefix + strconv.Itoa(years) }

// IsAgeScope reports whether scope is one such as age_over_18. These are not among Scopes.
func IsAgeScope(scope string) bool {
	_, ok := parseAgeScope(scope)
	return ok
}

// AgeScopes lists the scopes for common age limits, and any other age scopes among names. There are too many to list all.
func AgeScopes(names ...string) []string {
	scopes := []string{"age_over_13", "age_over_15", "age_over_16", "age_over_18", "age_over_20", "age_over_65"}
	for _, name := range names {
		if IsAgeScope(name) && !slices.Contains(scopes, name) {
			scopes = append(scopes, name)
		}
	}
	return scopes
}

// Ages returns the age limits that a asks about, lowest first.
func (a RequestedClaims) Ages() (ages []int) {
	for _, name := range slices.Concat(a.Scopes, a.IDToken, a.Userinfo) {
		if years, ok := parseAgeScope(name); ok {
			ages = append(ages, years)
		}
	}
	slices.Sort(ages)
	return slices.Compact(ages)
}

// AgeAnswers returns each requested age claim as name=value. It reports false if one of them is not known for certain.
func (a RequestedClaims) AgeAnswers(identity *upstream.Identity) (answers []string, known bool) {
	for _, years := range a.Ages() {
		turned, known := identity.HasTurned(years, time.Now())
		if !known {
			return nil, false
		}
		answers = append(answers, ageName(years)+"="+strconv.FormatBool(turned))
	}
	return answers, true
}

// catalogWithAges returns the fixed catalog, and an entry for each age that a asks about.
func (a RequestedClaims) catalogWithAges() []claim {
	all := slices.Clip(catalog)
	for _, years := range a.Ages() {
		all = append(all, claim{
			name: ageName(years), scopes: []string{ageName(years)}, wants: upstream.WantBirthdate,
			value: func(l Login) any {
				turned, known := l.HasTurned(years, time.Now())
				return valueIf(known, turned)
			},
		})
	}
	return all
}
