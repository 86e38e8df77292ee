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

// A NumberReader validates a national identity number of the given country, and returns it in its normal form.
type NumberReader func(country, text string) (string, error)

// Load reads test people from a YAML file. It returns them, followed by each built-in person who shares no id,
// number, phone, e-mail address or Organisation ID with any of them.
func Load(path string, readNumber NumberReader) (List, error) {
	file, err := settings.Load(path, os.LookupEnv)
	if err != nil {
		return nil, err
	}
	var list List
	for _, entry := range file.Sections("people") {
		p := readPerson(entry, readNumber)
		if key := list.conflictingKey(p); key != "" {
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
	return append(list, All().Where(func(p Person) bool { return list.conflictingKey(p) == "" })...), nil
}

// conflictingKey returns the name of an identifying setting whose value p shares with someone in the list, or ""
// if there is none. A service could not tell two such people apart.
func (l List) conflictingKey(p Person) (key string) {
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

// readPerson reads one entry of the file. Problems are recorded in s.
func readPerson(s *settings.Section, readNumber NumberReader) Person {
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
		p.Number, err = readNumber(p.Country, text)
		if err != nil {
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
	p.UPI = fmt.Sprintf("0001-%06d-%04d",
		binary.BigEndian.Uint32(digest)%1_000_000, binary.BigEndian.Uint32(digest[4:])%10_000)
	return p
}

// readBirthDate reads birth_date. For a Swede it defaults to the date in the identity number. A coordination
// number has 60 added to the day, which is taken off again.
func readBirthDate(s *settings.Section, p Person) string {
	var implied string
	if n := p.Number; p.Country == "SE" && len(n) == 12 {
		implied = fmt.Sprintf("%s-%s-%d%s", n[:4], n[4:6], (n[6]-'0')%6, n[7:8])
	}
	date := s.String("birth_date", implied)
	// If a Swede's number is missing or invalid, that has already been reported. The date would come from the
	// number, so its absence is not reported as a second problem.
	alreadyReported := date == "" && p.Number == "" && p.Country == "SE"
	if _, err := time.Parse(time.DateOnly, date); err != nil && !alreadyReported {
		s.Problem("birth_date", "write a date such as 1990-01-31; only a Swedish number with a whole date can stand in for it")
	}
	return date
}

// readEmails reads the person's e-mail addresses. If there are none it invents one, because every Freja account
// has an address.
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
