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

// wantOf returns the kind of information that an Idfyed attribute holds. An unknown name is one of the operator's own.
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

// isSelfDeclared reports whether an attribute is free text that the person writes. They could hide a forged
// attribute in it, such as another person's number, and the MAC would still be valid. See paramBoundary.
func isSelfDeclared(name string) bool { return name == "nickname" || name == "c" }

// attributesFor returns those of the method's attributes that this login needs.
// It never returns a self-declared attribute together with the identity number.
func (m *method) attributesFor(req upstream.Request) []string {
	wants := req.Wants
	wantsSelfDeclared := slices.ContainsFunc(m.attributes, func(name string) bool {
		return isSelfDeclared(name) && wants.Has(wantOf(name))
	})
	// Idfyed gives a birth date only as part of the number. Asking for the number would rule out
	// the self-declared attributes, so it is asked for the birth date's sake only if none of those is wanted,
	// or for an age check.
	numberForBirthdate := req.ChecksAge || (wants.Has(upstream.WantBirthdate) && !wantsSelfDeclared)
	if req.Lock != (nin.Number{}) || numberForBirthdate {
		wants |= upstream.WantNumber
	}
	withNumber := wants.Has(upstream.WantNumber) && slices.Contains(m.attributes, numberAttribute)
	var names []string
	for _, name := range m.attributes {
		if withNumber && isSelfDeclared(name) {
			continue
		}
		if wants.Has(wantOf(name)) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
