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

// candidates returns those who have a method's eID. The hint only comes first:
// someone else may still log in.
func (l *login) candidates(method string) []people.Person {
	country := map[string]string{bankID: "SE", otherUnit: "SE", telia: "SE", norBankID: "NO"}[method]
	all := l.people.Where(func(p people.Person) bool { return country == "" || p.Country == country })
	hint := l.get("auth_userid")
	if i := slices.IndexFunc(all, func(p people.Person) bool { return hint != "" && p.Number == hint }); i > 0 {
		return slices.Concat(all[i:i+1], all[:i], all[i+1:])
	}
	return all
}

// approval is what the visitor chose.
type approval struct {
	method, numberForm, clientIP string
	person                       people.Person
	// joined sends an attribute's values as one, with commas between, as the vendor's sample code has them.
	joined bool
}

func (l *login) approval(r *http.Request) (approval, error) {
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
	return l.by(a, r.PostFormValue("person"))
}

// unasked is the approval of a person who sees no page: the one whom the request names, or else the one with this key.
func (l *login) unasked(r *http.Request, key string) (a approval, err error) {
	p, err := l.people.Find(l.get("auth_userid"))
	if err != nil {
		p, _ = l.people.Find(key) // The behaviour was checked when it was set.
	}
	a.method = cmp.Or(l.method(), map[string]string{"SE": bankID, "NO": norBankID}[p.Country], diglias)
	a.clientIP, _, _ = net.SplitHostPort(r.RemoteAddr)
	return l.by(a, p.ID)
}

func (l *login) by(a approval, key string) (approval, error) {
	for _, p := range l.candidates(a.method) {
		if key == "" || key == p.ID || key == p.Number {
			a.person = p
			return a, nil
		}
	}
	return a, fmt.Errorf("%q is not a test person who has %s", key, a.method)
}
