package freja

import (
	"slices"

	"portvakt/upstream"
)

// Freja's names for the attributes that decide who logged in, at what level, and for which organisation.
const (
	attrUserID            = "RELYING_PARTY_USER_ID"
	attrSSN               = "SSN"
	attrRegistrationLevel = "REGISTRATION_LEVEL"
	attrLoALevel          = "LOA_LEVEL"
	attrOrgIDIdentifier   = "ORGANISATION_ID_IDENTIFIER"
	attrOrganisationID    = "ORGANISATION_ID"
)

// A destination is the field of the Identity that an attribute goes to when the method lists it.
type destination int

const (
	inAttributes destination = iota
	inDocuments
	// onlyInPerson is for an attribute that has a scope of its own. It goes only to Identity.Person, so that a client
	// cannot get it through the attributes scope.
	onlyInPerson
)

// An attribute is something that Freja can tell about a person.
type attribute struct {
	// name is its name in a request, and key its name in a result.
	name, key string
	// want, if set, makes a login fetch the attribute when its Request.Wants has this fact.
	want upstream.Wants
	// optIn says that want applies only if the method also lists the attribute.
	optIn bool
	// needsExtended says that Freja has the attribute only for people at level EXTENDED or PLUS.
	needsExtended bool
	destination   destination
}

var attributes = []attribute{
	{name: "BASIC_USER_INFO", key: "basicUserInfo", want: upstream.WantName, needsExtended: true, destination: onlyInPerson},
	{name: attrSSN, key: "ssn", want: upstream.WantNumber, needsExtended: true, destination: onlyInPerson},
	{name: "DATE_OF_BIRTH", key: "dateOfBirth", want: upstream.WantBirthdate, needsExtended: true, destination: onlyInPerson},
	{name: "GENDER", key: "gender", want: upstream.WantGender, needsExtended: true, destination: onlyInPerson},
	{name: "EMAIL_ADDRESS", key: "emailAddress", want: upstream.WantEmail, destination: onlyInPerson},
	{name: "ALL_EMAIL_ADDRESSES", key: "allEmailAddresses"},
	{name: "ALL_PHONE_NUMBERS", key: "allPhoneNumbers", want: upstream.WantPhone},
	{name: "ADDRESSES", key: "addresses", want: upstream.WantAddress, needsExtended: true},
	{name: "AGE", key: "age", needsExtended: true},
	{name: "DOCUMENT", key: "document", needsExtended: true},
	{name: "COVID_CERTIFICATES", key: "covidCertificates", needsExtended: true, destination: inDocuments},
	// A photo is large, so a scope alone does not fetch one. The method must list it too.
	{name: "PHOTO", key: "photo", want: upstream.WantPhoto, optIn: true, needsExtended: true, destination: inDocuments},
	{name: "DOCUMENT_PHOTO", key: "documentPhoto", needsExtended: true, destination: inDocuments},
	{name: "NFC_ID_PHOTO", key: "nfcIdPhoto", needsExtended: true, destination: inDocuments},
	// The shape of these two is not published, so they are passed on as Freja signs them.
	{name: "DOCUMENT_INFO_WITH_PDF", key: "documentInfoWithPdf", needsExtended: true, destination: inDocuments},
	{name: "CHILDREN_DOCUMENT_INFO_WITH_PDF", key: "childrenDocumentInfoWithPdf", needsExtended: true, destination: inDocuments},
	{name: "NETWORK_INFO", key: "networkInfo", want: upstream.WantEvidence, optIn: true},
	{name: "CUSTOM_IDENTIFIER", key: "customIdentifier"},
	{name: "UNIQUE_PERSONAL_IDENTIFIER", key: "uniquePersonalIdentifier"},
	{name: "INTEGRATOR_SPECIFIC_USER_ID", key: "integratorSpecificUserId"},
	{name: attrOrgIDIdentifier, key: "organisationIdIdentifier"},
	{name: attrOrganisationID, key: "organisationId"},
	{name: attrUserID, key: "relyingPartyUserId"},
	{name: attrRegistrationLevel, key: "registrationLevel"},
	{name: attrLoALevel, key: "loaLevel"},
}

func attributeNames() []string {
	names := make([]string, len(attributes))
	for i, a := range attributes {
		names[i] = a.name
	}
	return names
}

// attributesFor returns the attributes to request for the order. It requests nothing that the login has no use
// for.
func (m *method) attributesFor(o order) []string {
	var names []string
	for _, a := range attributes {
		// To request such an attribute would stop people at level BASIC from logging in.
		if a.needsExtended && o.RequestedLevel == basic {
			continue
		}
		allowed := !a.optIn || slices.Contains(m.listedAttributes, a.name)
		wanted := a.want != 0 && o.Wants.Has(a.want)
		if wanted && allowed || m.releases(a, o) || m.needs(a.name, o) {
			names = append(names, a.name)
		}
	}
	return names
}

// releases reports whether the attribute goes into Identity.Attributes or Identity.Documents for this order.
func (m *method) releases(a attribute, o order) bool {
	return o.Wants.Has(upstream.WantAttributes) && a.destination != onlyInPerson && slices.Contains(m.listedAttributes, a.name)
}

// needs reports whether the method itself depends on an attribute, whatever the client asked for.
func (m *method) needs(name string, o order) bool {
	switch name {
	case attrUserID:
		return true
	case attrSSN:
		return m.keyedByNumber() || o.locked()
	case attrRegistrationLevel:
		return o.RequestedLevel != basic
	case attrLoALevel:
		// LOA_LEVEL may need a special agreement with Freja, so it is not requested by default. If the method lists it, it
		// is always requested. Otherwise a person's level would depend on the client's scopes.
		return o.RequestedLevel != basic && (m.nonResidents || slices.Contains(m.listedAttributes, attrLoALevel))
	case attrOrgIDIdentifier:
		return m.forOrganisation()
	case attrOrganisationID:
		return m.forOrganisation() && o.Wants.Has(upstream.WantOrganisation) && m.organisation.Name == ""
	}
	return false
}
