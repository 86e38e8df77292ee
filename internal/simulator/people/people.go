// Package people holds the test people that every simulator shares. Their
// numbers come from official test ranges, and their names belong to nobody.
package people

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"time"
)

// The ids of the test people.
const (
	Default      = "default"
	Accents      = "accents"
	Extended     = "extended"
	Basic        = "basic"
	OtherOrg     = "other-org"
	Coordination = "coordination"
	Norwegian    = "norwegian"
	NoNumber     = "no-number"
	Danish       = "danish"
	Finnish      = "finnish"
)

// Person is someone who can log in at the simulators.
type Person struct {
	ID        string   `json:"id"`
	Note      string   `json:"note"`
	GivenName string   `json:"given_name"`
	Surname   string   `json:"surname"`
	Country   string   `json:"country"`
	Number    string   `json:"number,omitempty"`
	BirthDate string   `json:"birth_date"`
	Gender    string   `json:"gender"`
	Emails    []string `json:"emails"`
	Phone     string   `json:"phone"`

	// Only Freja uses the fields below. Level is its registration level, and UPI its unique personal identifier.
	Level    string `json:"level"`
	UPI      string `json:"upi"`
	CustomID string `json:"custom_id,omitempty"`
	OrgID    OrgID  `json:"org_id,omitzero"`
}

// OrgID is a Freja Organisation ID. Its level is fixed when it is issued, and can be lower than the person's own.
type OrgID struct {
	Identifier  string `json:"identifier"`
	Level       string `json:"level"`
	OtherIssuer bool   `json:"other_issuer,omitempty"`
}

// A List is the people whom the simulators know. The first is the default.
type List []Person

// All returns the built-in test people.
func All() List {
	all := List{
		{
			ID: Default, Note: "Freja Plus, Organisation ID", Surname: "Person Ett",
			Country: "SE", Number: "199001012385", BirthDate: "1990-01-01", Gender: "FEMALE",
			Emails: []string{"ett@example.se", "ett@example.com"},
			Level:  "PLUS", CustomID: "custom-ett", OrgID: OrgID{Identifier: "org-ett", Level: "PLUS"},
		},
		{
			ID: Accents, Note: "Freja Plus", Surname: "Person Två Åäö",
			Country: "SE", Number: "197902069272", BirthDate: "1979-02-06", Gender: "MALE",
			Emails: []string{"tva@example.se"}, Level: "PLUS",
		},
		{
			ID: Extended, Note: "Freja Extended, Organisation ID", Surname: "Person Tre",
			Country: "SE", Number: "197912129280", BirthDate: "1979-12-12", Gender: "FEMALE",
			Emails: []string{"tre@example.se"},
			Level:  "EXTENDED", OrgID: OrgID{Identifier: "org-tre", Level: "EXTENDED"},
		},
		{
			ID: Basic, Note: "Freja Basic", Surname: "Person Fyra",
			Country: "SE", Number: "198510039889", BirthDate: "1985-10-03", Gender: "FEMALE",
			Emails: []string{"fyra@example.se"}, Level: "BASIC",
		},
		{
			ID: OtherOrg, Note: "another issuer's Organisation ID", Surname: "Person Fem",
			Country: "SE", Number: "199001162388", BirthDate: "1990-01-16", Gender: "FEMALE",
			Emails: []string{"fem@example.se"},
			Level:  "PLUS", OrgID: OrgID{Identifier: "org-fem", Level: "EXTENDED", OtherIssuer: true},
		},
		{
			ID: Coordination, Note: "coordination number", Surname: "Person Samordning",
			Country: "SE", Number: "196003612386", BirthDate: "1960-03-01", Gender: "FEMALE",
			Emails: []string{"samordning@example.se"}, Level: "PLUS",
		},
		{
			ID: Norwegian, Note: "Norwegian", Surname: "Person Norsk",
			Country: "NO", Number: "10915596784", BirthDate: "1955-11-10", Gender: "MALE",
			Emails: []string{"norsk@example.com"}, Level: "PLUS",
		},
		{
			ID: NoNumber, Note: "Freja Extended, no national number", Surname: "Person Utan Nummer",
			Country: "DE", BirthDate: "1988-08-08", Gender: "UNSPECIFIED",
			Emails: []string{"utan@example.com"}, Level: "EXTENDED",
		},
		{
			ID: Danish, Note: "Danish", Surname: "Person Dansk",
			Country: "DK", Number: "2512489996", BirthDate: "1948-12-25", Gender: "FEMALE",
			Emails: []string{"dansk@example.com"}, Level: "PLUS",
		},
		{
			ID: Finnish, Note: "Finnish", Surname: "Person Suomi",
			Country: "FI", Number: "070770-905D", BirthDate: "1970-07-07", Gender: "MALE",
			Emails: []string{"suomi@example.com"}, Level: "PLUS",
		},
	}
	for i := range all {
		all[i].GivenName = "Test"
		all[i].Phone = fmt.Sprintf("+467017406%02d", 5+i)
		all[i].UPI = fmt.Sprintf("0000-000000-%04d", 1+i)
	}
	return all
}

// Where returns the people who match.
func (l List) Where(match func(Person) bool) []Person {
	var found []Person
	for _, p := range l {
		if match(p) {
			found = append(found, p)
		}
	}
	return found
}

// First returns the first person who matches.
func (l List) First(match func(Person) bool) (Person, bool) {
	for _, p := range l {
		if match(p) {
			return p, true
		}
	}
	return Person{}, false
}

// Find returns the person with the given id or national number.
func (l List) Find(key string) (Person, error) {
	p, ok := l.First(func(p Person) bool { return key != "" && (p.ID == key || p.Number == key) })
	if !ok {
		return Person{}, fmt.Errorf("no test person has the id or number %q", key)
	}
	return p, nil
}

// Name is the full name, given name first.
func (p Person) Name() string { return p.GivenName + " " + p.Surname }

// Label describes the person in a list of choices.
func (p Person) Label() string {
	return strings.TrimSpace(p.Name()+" "+p.Number) + " (" + p.Note + ")"
}

// Digest returns a hash from which to derive an opaque user id. It is the same at every start, and differs for
// each person and each purpose.
func (p Person) Digest(purpose string) []byte {
	sum := sha256.Sum256([]byte(purpose + "\x00" + p.ID))
	return sum[:]
}

// Age is the person's age in whole years.
func (p Person) Age(now time.Time) int {
	born, _ := time.Parse(time.DateOnly, p.BirthDate) // The built-in dates are valid, and Load checks the others.
	age := now.Year() - born.Year()
	if now.Before(born.AddDate(age, 0, 0)) {
		age--
	}
	return age
}
