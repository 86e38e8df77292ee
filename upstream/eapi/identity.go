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

// readIdentity takes from a verified response only the attributes that its method is known to give.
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
			params = only(params, asked)
		}
		identity.Person = idfyedPerson(params)
		m.readAsked(identity, params, asked)
	case norBankID:
		identity.Key = upstream.ServiceKey("eapi-norbankid", id)
		identity.Person = m.norwegianPerson(params)
	default:
		number, err := nin.ParseHolder(id, time.Now())
		if err != nil {
			return nil, fmt.Errorf("auth_userid: %w", err)
		}
		identity.Key = upstream.NumberKey(number)
		identity.Person = namedPerson(params)
		identity.Person.Number = number
	}
	return identity, nil
}

// only keeps the attributes that were asked for. Any other may have been split out of a self-declared one.
func only(params url.Values, asked []string) url.Values {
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
	return strings.TrimSpace(joined(params[attributePrefix+name]))
}

// first picks one of several values, whether they came repeated or joined.
func first(list string) string {
	value, _, _ := strings.Cut(strings.TrimLeft(list, ", "), ",")
	return strings.TrimSpace(value)
}

func named(given, family string) upstream.Person {
	person := upstream.Person{GivenName: given, FamilyName: family}
	if given != "" && family != "" {
		person.Name = given + " " + family
	}
	return person
}

func namedPerson(params url.Values) upstream.Person {
	family := attribute(params, "surname")
	if family == "" {
		family = attribute(params, "sn")
	}
	return named(attribute(params, "givenname"), family)
}

func idfyedPerson(params url.Values) upstream.Person {
	person := namedPerson(params)
	person.Nickname = attribute(params, "nickname")
	person.Gender = strings.ToLower(attribute(params, "gender"))
	person.Email = first(attribute(params, "email"))
	person.Phone = first(attribute(params, "mobile"))
	person.Address.Country = attribute(params, "c")
	return person
}

func (m *method) norwegianPerson(params url.Values) upstream.Person {
	name := attribute(params, "name")
	person := upstream.Person{Name: name}
	if family, given, ok := strings.Cut(name, ","); ok {
		person = named(strings.TrimSpace(given), strings.TrimSpace(family))
	}
	// The number is optional and decides nothing about the key, so a faulty one is left out.
	if text := attribute(params, numberAttribute); text != "" {
		var err error
		person.Number, err = nin.ParseNorwegian(text)
		wire.LogDroppedNumber(m.log, err)
	}
	return person
}

// readAsked believes the number, and attributes of the operator's own, only when
// the request named them. The service then sends the true value or refuses the
// login, which leaves no room for one split out of a self-declared attribute.
func (m *method) readAsked(identity *upstream.Identity, params url.Values, asked []string) {
	for _, name := range asked {
		switch value := attribute(params, name); {
		case value == "":
		case name == numberAttribute:
			var err error
			identity.Person.Number, err = nin.ParseHolder(value, time.Now())
			wire.LogDroppedNumber(m.log, err)
		case wantOf(name) == upstream.WantAttributes:
			if identity.Attributes == nil {
				identity.Attributes = map[string]json.RawMessage{}
			}
			identity.Attributes[name], _ = json.Marshal(value)
		}
	}
}

func readEvidence(params url.Values) upstream.Evidence {
	evidence := upstream.Evidence{Reference: params.Get("auth_inresponseto")}
	for param, values := range params {
		name, isDetail := strings.CutPrefix(param, "auth_detail_")
		if !isDetail || setKnownDetail(&evidence, name, joined(values)) {
			continue
		}
		if evidence.Details == nil {
			evidence.Details = map[string]string{}
		}
		evidence.Details[name] = joined(values)
	}
	return evidence
}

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

// setTime takes only a time that can be stored again; Parse accepts a few more.
func setTime(field *time.Time, text string) bool {
	t, err := time.Parse(time.RFC3339, text)
	if _, unstorable := t.MarshalText(); err != nil || unstorable != nil {
		return false
	}
	*field = t
	return true
}
