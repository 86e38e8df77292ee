package eapisim

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"slices"

	"portvakt/internal/simulator/page"
	"portvakt/internal/simulator/people"
)

// choices is what the login page shows.
type choices struct {
	Action, Login, Company, Method, Hint string
	Attributes, Details                  string
	Register                             bool
	Methods                              []string
	People, Failures                     []page.Option
}

func choicesFor(l *login) choices {
	c := choices{
		Action: answerPath, Login: l.id, Company: l.get("auth_companyname"), Method: l.method(),
		Hint: l.get("auth_userid"), Attributes: l.get("auth_attributes"), Details: l.get("auth_responsedetails"),
		Register: l.get("auth_register") == "true", Methods: methods(),
	}
	if c.Method == "" {
		c.People = []page.Option{{Label: "The first person who has this eID"}}
	}
	for _, p := range l.candidates(c.Method) {
		c.People = append(c.People, page.Option{Value: p.ID, Label: p.Label()})
	}
	for _, code := range []string{"100", "101", "102", "201", "604", "999"} {
		c.Failures = append(c.Failures, page.Option{Value: code, Label: code + ": " + errorMessage(code)})
	}
	return c
}

func errorMessage(code string) string {
	if len(code) == 3 && code[:2] == "20" {
		return "Authentication failed"
	}
	return cmp.Or(map[string]string{
		"100": "Unknown error",
		"101": "Bad request",
		"102": "Temporary error",
		"604": "User needs to level up",
	}[code], "A code outside the specification")
}

// candidates returns the test people who have the method's eID. The person named by auth_userid comes first, but
// the others stay in the list, because EAPI treats it only as a hint.
func (l *login) candidates(method string) []people.Person {
	country := map[string]string{bankID: "SE", otherUnit: "SE", telia: "SE", norBankID: "NO"}[method]
	all := l.people.Where(func(p people.Person) bool { return country == "" || p.Country == country })
	hint := l.get("auth_userid")
	if i := slices.IndexFunc(all, func(p people.Person) bool { return hint != "" && p.Number == hint }); i > 0 {
		return slices.Concat(all[i:i+1], all[:i], all[i+1:])
	}
	return all
}

// An approval is who approved a login and with which method, and how the response is to be formatted.
type approval struct {
	method, numberForm, clientIP string
	person                       people.Person
	// joined sends the values of an attribute as one comma-separated value, as the vendor's sample code does.
	// Otherwise the parameter is repeated.
	joined bool
}

// approvalFromForm reads the approval that was submitted from the login page.
func (l *login) approvalFromForm(r *http.Request) (approval, error) {
	a := approval{method: cmp.Or(l.method(), r.PostFormValue("method")), numberForm: r.PostFormValue("number_form")}
	a.clientIP, _, _ = net.SplitHostPort(r.RemoteAddr)
	if !slices.Contains(methods(), a.method) {
		return a, fmt.Errorf("method %q is unknown", a.method)
	}
	if !slices.Contains([]string{"", "12", "10", "12-hyphen", "10-hyphen"}, a.numberForm) {
		return a, fmt.Errorf("number_form %q is unknown", a.numberForm)
	}
	several := r.PostFormValue("several_values")
	if !slices.Contains([]string{"", "repeated", "joined"}, several) {
		return a, fmt.Errorf("several_values %q is unknown", several)
	}
	a.joined = several == "joined"
	return l.withPerson(a, r.PostFormValue("person"))
}

// automaticApproval returns the approval for when Behaviour.ApproveAs is set, and no login page is shown. The
// person is the one whom the request names, or else the one whose id or number is key.
func (l *login) automaticApproval(r *http.Request, key string) (a approval, err error) {
	p, err := l.people.Find(l.get("auth_userid"))
	if err != nil {
		p, _ = l.people.Find(key) // ApproveAs was validated when it was set.
	}
	a.method = cmp.Or(l.method(), map[string]string{"SE": bankID, "NO": norBankID}[p.Country], diglias)
	a.clientIP, _, _ = net.SplitHostPort(r.RemoteAddr)
	return l.withPerson(a, p.ID)
}

// withPerson returns a with its person set to the candidate whose id or number is key, or to the first candidate
// if key is empty.
func (l *login) withPerson(a approval, key string) (approval, error) {
	for _, p := range l.candidates(a.method) {
		if key == "" || key == p.ID || key == p.Number {
			a.person = p
			return a, nil
		}
	}
	return a, fmt.Errorf("%q is not a test person who has %s", key, a.method)
}
