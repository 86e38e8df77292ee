package eapi

import (
	"regexp"
	"slices"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

const (
	attributePrefix = "auth_a_"
	numberAttribute = "personalIdentificationNumber"
)

var attributeName = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,64}$`)

func isAttributeName(name string) bool { return attributeName.MatchString(name) }

// wantOf says which fact an Idfyed attribute gives.
func wantOf(name string) upstream.Wants {
	switch name {
	case "givenname", "sn", "surname", "nickname":
		return upstream.WantName
	case "gender":
		return upstream.WantGender
	case "email":
		return upstream.WantEmail
	case "mobile":
		return upstream.WantPhone
	case "c":
		return upstream.WantAddress
	case numberAttribute:
		return upstream.WantNumber
	}
	return upstream.WantAttributes
}

// isSelfDeclared reports whether people write an attribute themselves, and so could hide a number of their choice in it.
func isSelfDeclared(name string) bool { return name == "nickname" || name == "c" }

// attributesFor picks those of the method's attributes that this login needs.
func (m *method) attributesFor(req upstream.Request) []string {
	// Idfyed has a birth date only within the number, which is not worth the loss of an attribute that is wanted.
	wanted := func(name string) bool { return isSelfDeclared(name) && req.Wants.Has(wantOf(name)) }
	if req.Lock != (nin.Number{}) || req.Wants.Has(upstream.WantBirthdate) && !slices.ContainsFunc(m.attributes, wanted) {
		req.Wants |= upstream.WantNumber
	}
	withNumber := req.Wants.Has(upstream.WantNumber) && slices.Contains(m.attributes, numberAttribute)
	var names []string
	for _, name := range m.attributes {
		if req.Wants.Has(wantOf(name)) && !(isSelfDeclared(name) && withNumber) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
