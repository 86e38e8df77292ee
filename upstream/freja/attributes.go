package freja

import (
	"slices"

	"portvakt/upstream"
)

// The attributes that decide who logged in, at what level, and for whom.
const (
	askUserID            = "RELYING_PARTY_USER_ID"
	askNumber            = "SSN"
	askRegistrationLevel = "REGISTRATION_LEVEL"
	askLoALevel          = "LOA_LEVEL"
	askMember            = "ORGANISATION_ID_IDENTIFIER"
	askOrganisationID    = "ORGANISATION_ID"
)

// A place is where an attribute that the method lists goes in the Identity.
type place int

const (
	inAttributes place = iota
	inDocuments
	// onlyInPerson keeps the attributes scope from releasing what has a scope of its own.
	onlyInPerson
)

// An attribute is something that Freja can tell about a person.
type attribute struct {
	// name is its name in a request, and key its name in a result.
	name, key string
	// serves is the want that it meets.
	serves upstream.Wants
	// optIn keeps it from being fetched unless the method lists it.
	optIn         bool
	needsExtended bool
	place         place
}

var attributes = []attribute{
	{name: "BASIC_USER_INFO", key: "basicUserInfo", serves: upstream.WantName, needsExtended: true, place: onlyInPerson},
	{name: askNumber, key: "ssn", serves: upstream.WantNumber, needsExtended: true, place: onlyInPerson},
	{name: "DATE_OF_BIRTH", key: "dateOfBirth", serves: upstream.WantBirthdate, needsExtended: true, place: onlyInPerson},
	{name: "GENDER", key: "gender", serves: upstream.WantGender, needsExtended: true, place: onlyInPerson},
	{name: "EMAIL_ADDRESS", key: "emailAddress", serves: upstream.WantEmail, place: onlyInPerson},
	{name: "ALL_EMAIL_ADDRESSES", key: "allEmailAddresses"},
	{name: "ALL_PHONE_NUMBERS", key: "allPhoneNumbers", serves: upstream.WantPhone},
	{name: "ADDRESSES", key: "addresses", serves: upstream.WantAddress, needsExtended: true},
	{name: "AGE", key: "age", needsExtended: true},
	{name: "DOCUMENT", key: "document", needsExtended: true},
	{name: "COVID_CERTIFICATES", key: "covidCertificates", needsExtended: true, place: inDocuments},
	// A photo is large, so a scope alone does not fetch one. The method must list it too.
	{name: "PHOTO", key: "photo", serves: upstream.WantPhoto, optIn: true, needsExtended: true, place: inDocuments},
	{name: "DOCUMENT_PHOTO", key: "documentPhoto", needsExtended: true, place: inDocuments},
	{name: "NFC_ID_PHOTO", key: "nfcIdPhoto", needsExtended: true, place: inDocuments},
	// The shape of these two is not published, so they are passed on as Freja signs them.
	{name: "DOCUMENT_INFO_WITH_PDF", key: "documentInfoWithPdf", needsExtended: true, place: inDocuments},
	{name: "CHILDREN_DOCUMENT_INFO_WITH_PDF", key: "childrenDocumentInfoWithPdf", needsExtended: true, place: inDocuments},
	{name: "NETWORK_INFO", key: "networkInfo", serves: upstream.WantEvidence, optIn: true},
	{name: "CUSTOM_IDENTIFIER", key: "customIdentifier"},
	{name: "UNIQUE_PERSONAL_IDENTIFIER", key: "uniquePersonalIdentifier"},
	{name: "INTEGRATOR_SPECIFIC_USER_ID", key: "integratorSpecificUserId"},
	{name: askMember, key: "organisationIdIdentifier"},
	{name: askOrganisationID, key: "organisationId"},
	{name: askUserID, key: "relyingPartyUserId"},
	{name: askRegistrationLevel, key: "registrationLevel"},
	{name: askLoALevel, key: "loaLevel"},
}

func attributeNames() []string {
	names := make([]string, len(attributes))
	for i, a := range attributes {
		names[i] = a.name
	}
	return names
}

// attributesFor names what to ask Freja for in this order, and no more.
func (m *method) attributesFor(o order) []string {
	var names []string
	for _, a := range attributes {
		// Asking would shut out those who have only BASIC.
		if a.needsExtended && o.Asked == basic {
			continue
		}
		serves := a.serves != 0 && o.Wants.Has(a.serves) && (!a.optIn || slices.Contains(m.listed, a.name))
		if serves || m.releases(a, o) || m.needs(a.name, o) {
			names = append(names, a.name)
		}
	}
	return names
}

// releases reports whether a goes into Attributes or Documents.
func (m *method) releases(a attribute, o order) bool {
	return o.Wants.Has(upstream.WantAttributes) && a.place != onlyInPerson && slices.Contains(m.listed, a.name)
}

// needs reports whether the method itself depends on an attribute.
func (m *method) needs(name string, o order) bool {
	switch name {
	case askUserID:
		return true
	case askNumber:
		return m.keyedByNumber() || o.locked()
	case askRegistrationLevel:
		return o.Asked != basic
	case askLoALevel:
		// It may need a special agreement. Once listed it is always fetched, or the level would depend on the scopes.
		return o.Asked != basic && (m.nonResidents || slices.Contains(m.listed, askLoALevel))
	case askMember:
		return m.forOrganisation()
	case askOrganisationID:
		return m.forOrganisation() && o.Wants.Has(upstream.WantOrganisation) && m.organisation.Name == ""
	}
	return false
}
