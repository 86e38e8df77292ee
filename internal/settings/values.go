package settings

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Bool returns the truth value of key.
func (s *Section) Bool(key string, fallback bool) bool {
	switch text := s.String(key, ""); strings.ToLower(text) {
	case "":
		// Absent, or already reported as empty.
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
		return false
	default:
		s.Problem(key, "%q is neither true nor false; write one of them", text)
	}
	return fallback
}

// Int returns the whole number under key, which must lie in [least, most].
func (s *Section) Int(key string, fallback, least, most int) int {
	text := s.String(key, "")
	if text == "" {
		return fallback
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		s.Problem(key, "%q does not fit; write a whole number from %d to %d", text, least, most)
		return fallback
	}
	return n
}

// Duration returns the length of time under key.
func (s *Section) Duration(key string, fallback time.Duration) time.Duration {
	text := s.String(key, "")
	if text == "" {
		return fallback
	}
	d, err := ParseDuration(text)
	if err != nil {
		s.Problem(key, "%v", err)
		return fallback
	}
	return d
}

// maxDays is about what a time.Duration can hold.
const maxDays = 100_000

var (
	yearsAndDays = regexp.MustCompile(`^(?:(\d{1,3})y)?(?:(\d{1,5})d)?(.*)$`)
	// months matches an M that may mean months rather than minutes.
	months = regexp.MustCompile(`^(\d+ *[yY] *)?[\d.]+ *M$|^\d+ *[yY] *[\d.]+ *m$`)
	// splitNumber matches "1 30m", which must not become 130m.
	splitNumber = regexp.MustCompile(`[\d.] +[\d.]`)
)

// ParseDuration reads Go's durations, days such as 30d or 1d12h, and years of 365 days.
func ParseDuration(text string) (time.Duration, error) {
	if months.MatchString(text) {
		return 0, fmt.Errorf("%q could be minutes or months; write m for minutes, or d for days", text)
	}
	rest := strings.ToLower(strings.ReplaceAll(text, " ", ""))
	days := 0
	if match := yearsAndDays.FindStringSubmatch(rest); match != nil && match[3] != rest {
		years, _ := strconv.Atoi(match[1])
		days, _ = strconv.Atoi(match[2])
		days += 365 * years
		rest = "0s" + match[3]
	}
	d, err := time.ParseDuration(rest)
	total := d + time.Duration(days)*24*time.Hour
	outOfRange := d < 0 || total < 0 || days > maxDays
	if err != nil || outOfRange || splitNumber.MatchString(text) {
		return 0, fmt.Errorf("%q is not a length of time; write it with a unit, such as 90s, 15m, 12h, 30d or 10y", text)
	}
	return total, nil
}

// Enum returns the value of key, which must be one of choices in any letter case. The result is spelt as in choices.
func (s *Section) Enum(key, fallback string, choices ...string) string {
	text := s.String(key, "")
	if text == "" {
		return fallback
	}
	choice, err := Choose(text, choices)
	if err != nil {
		s.Problem(key, "%v", err)
		return fallback
	}
	return choice
}

// Enums is Enum for a list.
func (s *Section) Enums(key string, choices ...string) []string {
	var chosen []string
	for _, text := range s.Strings(key) {
		choice, err := Choose(text, choices)
		if err != nil {
			s.Problem(key, "%v", err)
			continue
		}
		chosen = append(chosen, choice)
	}
	return chosen
}

// Choose returns the choice that equals text, ignoring letter case. Its error suggests the nearest choice.
func Choose(text string, choices []string) (string, error) {
	for _, choice := range choices {
		if strings.EqualFold(text, choice) {
			return choice, nil
		}
	}
	return "", fmt.Errorf("%q is unknown; %s", text, Suggest(text, choices))
}

// URL returns the required address under key, without a trailing slash.
func (s *Section) URL(key, what string) string {
	text := s.Required(key, what)
	if text == "" {
		return ""
	}
	u, err := ParseWebURL(text)
	if err == nil && (u.RawQuery != "" || u.ForceQuery) {
		err = errors.New("must have no query; remove the ? and what follows")
	}
	if err != nil {
		s.Problem(key, "%v", err)
		return ""
	}
	return strings.TrimRight(text, "/")
}

// ErrSeveralAddresses is the error for a text that IsSeveralAddresses matches.
var ErrSeveralAddresses = errors.New("looks like several addresses in one; give each on its own, " +
	"as an item of a list or by repeating the flag, with no comma between or after")

// severalAddresses matches a list separator that is in the host, before another address, or at the end. It does not
// look in the query, which may hold anything.
var severalAddresses = regexp.MustCompile(`^[^/?]*//[^/?]*[,;|]|` +
	`^[^?]*([,;|]|\\n) *["']?([A-Za-z][\w.+-]*:/|(localhost|[\w-]+\.[\w.-]+\.[a-z]{2,})(:\d+)?/|$)`)

// IsSeveralAddresses reports whether text looks like several URLs written as one value.
func IsSeveralAddresses(text string) bool { return severalAddresses.MatchString(text) }

// ParseWebURL accepts an absolute https URL, or an http one on loopback.
// Its errors leave the text out, since it may hold a password.
func ParseWebURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	isWebURL := err == nil && u.Hostname() != "" && (u.Scheme == "https" || u.Scheme == "http")
	switch {
	case IsSeveralAddresses(text):
		return nil, ErrSeveralAddresses
	case !isWebURL || strings.Contains(text, " "):
		return nil, errors.New("is not a web address; write it in full, such as https://host/path")
	case strings.Contains(u.Host, "$"):
		return nil, errors.New("has a variable in its host that nothing has replaced; " +
			"write the host, or ${NAME} in the configuration")
	case u.User != nil || strings.Contains(text, "#"):
		return nil, errors.New("must have no user name and no #fragment; remove it")
	case u.Scheme == "http" && !IsLoopback(u.Hostname()):
		return nil, errors.New("plain http is allowed only on loopback; use https")
	}
	return u, nil
}

// IsLoopback reports whether host names this machine.
func IsLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || (err == nil && addr.IsLoopback())
}

// Path returns the file named under key as an absolute path, or "" if the key is absent.
func (s *Section) Path(key string) string { return s.Resolve(s.String(key, "")) }

// Paths is Path for a list.
func (s *Section) Paths(key string) []string {
	paths := s.Strings(key)
	for i, path := range paths {
		paths[i] = s.Resolve(path)
	}
	return paths
}
