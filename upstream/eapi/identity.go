package eapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"portvakt/upstream"
	"portvakt/upstream/internal/bankidapp"
	"portvakt/upstream/internal/wire"
	"portvakt/upstream/nin"
)

// readIdentity builds the identity from a verified response. It reads only the attributes that authn is known to give.
// asked lists the attributes that the request named.
func (m *method) readIdentity(authn authnMethod, params url.Values, asked []string) (*upstream.Identity, error) {
	id := params.Get("auth_userid")
	if len(id) > maxValueBytes || !isSignable(id) {
		return nil, errors.New("auth_userid is too long, or is not text")
	}
	identity := &upstream.Identity{UserID: id, AMR: string(authn), Level: authn.level(), Evidence: readEvidence(params)}
	identity.Time = bankidapp.ApprovedAt(identity.Evidence.OCSPResponse)
	switch authn {
	case diglias:
		identity.Key = upstream.ServiceKey("eapi-diglias", id)
		if len(m.attributes) > 0 {
			params = keepAskedAttributes(params, asked)
		}
		identity.Person = digliasPerson(params)
		m.readAskedAttributes(identity, params, asked)
	case norBankID:
		identity.Key = upstream.ServiceKey("eapi-norbankid", id)
		identity.Person = m.norwegianPerson(params)
	default:
		number, err := nin.ParseHolder(id, time.Now())
		if err != nil {
			return nil, fmt.Errorf("auth_userid: %w", err)
		}
		identity.Key = upstream.NumberKey(number)
		identity.Person = personFromNameAttributes(params)
		identity.Person.Number = number
		identity.Person.CenturyUnknown = number.CenturyIsGuessed(id, time.Now())
	}
	return identity, nil
}

// keepAskedAttributes returns only the attributes that the request named.
// Any other could be a forgery that the person hid in a self-declared attribute.
func keepAskedAttributes(params url.Values, asked []string) url.Values {
	if slices.Contains(asked, "sn") || slices.Contains(asked, "surname") {
		// The service may answer with either spelling.
		asked = slices.Concat(asked, []string{"sn", "surname"})
	}
	kept := make(url.Values, len(asked))
	for _, name := range asked {
		kept[attributePrefix+name] = params[attributePrefix+name]
	}
	return kept
}

func attribute(params url.Values, name string) string {
	return strings.TrimSpace(joinValues(params[attributePrefix+name]))
}

// firstValue returns the first item of a comma-separated list. attribute joins repeated values into such a list too.
func firstValue(list string) string {
	value, _, _ := strings.Cut(strings.TrimLeft(list, ", "), ",")
	return strings.TrimSpace(value)
}

func personFromNames(given, family string) upstream.Person {
	person := upstream.Person{GivenName: given, FamilyName: family}
	if given != "" && family != "" {
		person.Name = given + " " + family
	}
	return person
}

// personFromNameAttributes reads the given name and the surname, which the service calls either surname or sn.
func personFromNameAttributes(params url.Values) upstream.Person {
	family := attribute(params, "surname")
	if family == "" {
		family = attribute(params, "sn")
	}
	return personFromNames(attribute(params, "givenname"), family)
}

func digliasPerson(params url.Values) upstream.Person {
	person := personFromNameAttributes(params)
	person.Nickname = attribute(params, "nickname")
	person.Gender = strings.ToLower(attribute(params, "gender"))
	person.Email = firstValue(attribute(params, "email"))
	person.Phone = firstValue(attribute(params, "mobile"))
	person.Address.Country = attribute(params, "c")
	return person
}

// norwegianPerson reads Norwegian BankID's attributes, in which the name is written "Surname, Given".
func (m *method) norwegianPerson(params url.Values) upstream.Person {
	name := attribute(params, "name")
	person := upstream.Person{Name: name}
	if family, given, ok := strings.Cut(name, ","); ok {
		person = personFromNames(strings.TrimSpace(given), strings.TrimSpace(family))
	}
	// The number is optional, and the person's key does not depend on it. So an invalid one is dropped, and the login goes on.
	if text := attribute(params, numberAttribute); text != "" {
		var err error
		person.Number, err = nin.ParseNorwegian(text)
		wire.LogDroppedNumber(m.log, err)
	}
	return person
}

// readAskedAttributes reads the identity number and the operator's own attributes, but only those that the request named.
// For a named attribute the service either sends the true value or refuses the login,
// so a forgery that is hidden in a self-declared attribute cannot take its place.
func (m *method) readAskedAttributes(identity *upstream.Identity, params url.Values, asked []string) {
	for _, name := range asked {
		value := attribute(params, name)
		if value == "" {
			continue
		}
		switch {
		case name == numberAttribute:
			var err error
			identity.Person.Number, err = nin.ParseHolder(value, time.Now())
			identity.Person.CenturyUnknown = identity.Person.Number.CenturyIsGuessed(value, time.Now())
			wire.LogDroppedNumber(m.log, err)
		case wantOf(name) == upstream.WantAttributes:
			if identity.Attributes == nil {
				identity.Attributes = map[string]json.RawMessage{}
			}
			identity.Attributes[name], _ = json.Marshal(value)
		}
	}
}

// readEvidence collects the auth_detail_* parameters. Those without a field of their own go in Details.
func readEvidence(params url.Values) upstream.Evidence {
	evidence := upstream.Evidence{Reference: params.Get("auth_inresponseto")}
	for param, values := range params {
		name, isDetail := strings.CutPrefix(param, "auth_detail_")
		if !isDetail {
			continue
		}
		value := joinValues(values)
		if stored := setKnownDetail(&evidence, name, value); stored {
			continue
		}
		if evidence.Details == nil {
			evidence.Details = map[string]string{}
		}
		evidence.Details[name] = value
	}
	return evidence
}

// setKnownDetail stores a detail in its own field of evidence. It reports false if there is none, or the value is invalid.
func setKnownDetail(evidence *upstream.Evidence, name, value string) bool {
	switch name {
	case "client_ip":
		evidence.DeviceIP = value
	case "signature":
		evidence.Signature = value
	case "ocsp":
		evidence.OCSPResponse = value
	case "not_before":
		return setTime(&evidence.NotBefore, value)
	case "not_after":
		return setTime(&evidence.NotAfter, value)
	default:
		return false
	}
	return true
}

// setTime parses text into field, and reports whether it is a valid time.
func setTime(field *time.Time, text string) bool {
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return false
	}
	// The evidence is stored as JSON, and Parse accepts a few times that cannot be marshalled.
	if _, err := t.MarshalText(); err != nil {
		return false
	}
	*field = t
	return true
}
