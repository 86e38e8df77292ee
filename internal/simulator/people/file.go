package people

import (
	"encoding/binary"
	"fmt"
	"net/mail"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"portvakt/internal/settings"
)

var (
	idPattern      = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]*$`)
	countryPattern = regexp.MustCompile(`^[A-Z]{2}$`)
	phonePattern   = regexp.MustCompile(`^\+[1-9][0-9]{6,14}$`)
)

// A NumberReader checks a country's identity number, and returns its usual spelling.
type NumberReader func(country, text string) (string, error)

// Load returns the people in a YAML file, followed by the built-in ones whose id and number it has left free.
func Load(path string, readNumber NumberReader) (List, error) {
	file, err := settings.Load(path, os.LookupEnv)
	if err != nil {
		return nil, err
	}
	var list List
	for _, entry := range file.Sections("people") {
		p := read(entry, readNumber)
		if key := list.taken(p); key != "" {
			entry.Problem(key, "an earlier person has the same; give each their own")
		}
		list = append(list, p)
	}
	if len(list) == 0 {
		file.Problem("people", "list at least one person, with id, given_name, surname and number")
	}
	if err := file.Err(); err != nil {
		return nil, err
	}
	return append(list, All().Where(func(p Person) bool { return list.taken(p) == "" })...), nil
}

// taken names a setting by which a service would mistake p for someone in the list.
func (l List) taken(p Person) (key string) {
	for _, other := range l {
		switch {
		case other.ID == p.ID:
			return "id"
		case p.Number != "" && other.Number == p.Number:
			return "number"
		case p.Phone != "" && other.Phone == p.Phone:
			return "phone"
		case slices.ContainsFunc(p.Emails, func(email string) bool { return slices.Contains(other.Emails, email) }):
			return "emails"
		case p.OrgID.Identifier != "" && other.OrgID.Identifier == p.OrgID.Identifier:
			return "org_id"
		}
	}
	return ""
}

func read(s *settings.Section, readNumber NumberReader) Person {
	p := Person{
		ID:        s.Required("id", "a short name for the person, such as customer"),
		GivenName: s.Required("given_name", "the person's given name"),
		Surname:   s.Required("surname", "the person's surname"),
		Country:   strings.ToUpper(s.String("country", "SE")),
		Gender:    s.Enum("gender", "UNSPECIFIED", "FEMALE", "MALE", "UNSPECIFIED"),
		Level:     s.Enum("level", "PLUS", "BASIC", "EXTENDED", "PLUS"),
		Phone:     s.String("phone", ""),
		CustomID:  s.String("custom_id", ""),
	}
	p.Note = s.String("note", p.ID)
	if !idPattern.MatchString(p.ID) {
		s.Problem("id", "begin with a letter from a to z, and use only such letters, digits, - and _")
	}
	if !countryPattern.MatchString(p.Country) {
		s.Problem("country", "write two letters, such as SE or NO")
	} else if text := s.String("number", ""); text != "" {
		var err error
		if p.Number, err = readNumber(p.Country, text); err != nil {
			s.Problem("number", "%v; use one of the official test numbers of %s", err, p.Country)
		}
	}
	if !s.Has("number") && (p.Country == "SE" || p.Country == "NO") {
		s.Problem("number", "missing; BankID needs one of everyone from %s", p.Country)
	}
	p.BirthDate = readBirthDate(s, p)
	if p.Phone != "" && !phonePattern.MatchString(p.Phone) {
		s.Problem("phone", "write + and digits only, such as +46701740699")
	}
	p.Emails = readEmails(s, p.ID)
	if id := s.String("org_id", ""); id != "" {
		p.OrgID = OrgID{Identifier: id, Level: p.Level}
	}
	digest := p.Digest("upi")
	p.UPI = fmt.Sprintf("0001-%06d-%04d", binary.BigEndian.Uint32(digest)%1_000_000, binary.BigEndian.Uint32(digest[4:])%10_000)
	return p
}

// readBirthDate falls back on the date in a Swedish number, where a coordination number adds 60 to the day.
func readBirthDate(s *settings.Section, p Person) string {
	var implied string
	if n := p.Number; p.Country == "SE" && len(n) == 12 {
		implied = fmt.Sprintf("%s-%s-%d%s", n[:4], n[4:6], (n[6]-'0')%6, n[7:8])
	}
	date := s.String("birth_date", implied)
	// A Swedish number that is missing or wrong has been reported, and its date would follow from it.
	if _, err := time.Parse(time.DateOnly, date); err != nil && (date != "" || p.Number != "" || p.Country != "SE") {
		s.Problem("birth_date", "write a date such as 1990-01-31; only a Swedish number with a whole date can stand in for it")
	}
	return date
}

// readEmails makes one up if there is none, since every Freja account has an address.
func readEmails(s *settings.Section, id string) []string {
	emails := s.Strings("emails")
	for _, email := range emails {
		if address, err := mail.ParseAddress(email); err != nil || address.Address != email {
			s.Problem("emails", "write addresses such as customer@example.com")
		}
	}
	if len(emails) == 0 {
		return []string{strings.ToLower(id) + "@example.com"}
	}
	return emails
}
