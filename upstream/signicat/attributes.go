package signicat

import (
	"regexp"
	"slices"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

var attributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_.:-]{0,63}$`)

func (m *method) readAttributes(section *settings.Section) {
	// The built-in attributes have scopes of their own. If they could be listed here, a client could get them through
	// the attributes scope alone.
	builtIn := m.builtInAttributes(^upstream.Wants(0))
	for _, name := range section.Strings("attributes") {
		isName := func(other string) bool { return strings.EqualFold(name, other) }
		switch {
		case !attributeName.MatchString(name):
			section.Problem("attributes", "%q is not an attribute name; write a list such as [sbidAge]", name)
		case slices.ContainsFunc(builtIn, isName):
			section.Problem("attributes", "%s is fetched whenever a login needs it; remove it from the list", name)
		case slices.ContainsFunc(m.traits.numberAliases, isName):
			section.Problem("attributes",
				"%s is the identity number, which a client gets with the scope nin; remove it from the list", name)
		case isName("id"):
			section.Problem("attributes",
				"id is Signicat's hash, which a client gets with subject: upstream; remove it, or write idpId for the eID's own id")
		case !slices.Contains(m.attributes, name):
			m.attributes = append(m.attributes, name)
		}
	}
}

// builtInAttributes returns the attributes that give the wanted facts, without any setting. The result is never
// nil, because Signicat requires the list even when it is empty.
func (m *method) builtInAttributes(wants upstream.Wants) []string {
	names := []string{}
	if wants.Has(upstream.WantName) {
		names = append(names, "name", "firstName", "lastName")
	}
	if wants.Has(upstream.WantBirthdate) {
		names = append(names, "dateOfBirth")
	}
	if wants.Has(upstream.WantNumber) || m.provider == swedishBankID {
		names = append(names, "nin")
	}
	if wants.Has(upstream.WantEvidence) && m.provider == swedishBankID {
		names = append(names, "sbidDeviceIp", "sbidXmlSignature", "sbidOcspResponse", "sbidOcspResponderId")
	}
	return names
}

// attributesFor returns the requestedAttributes for a login.
func (m *method) attributesFor(login sessionState) []string {
	names := m.builtInAttributes(login.Wants)
	if login.Device.IsValid() && !slices.Contains(names, "sbidDeviceIp") {
		names = append(names, "sbidDeviceIp")
	}
	for _, name := range m.attributes {
		if login.Wants.Has(wantOf(name)) {
			names = append(names, name)
		}
	}
	for _, name := range m.traits.nativeID {
		if login.ByNativeID && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	for _, name := range m.traits.approvalTime {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// wantOf returns the fact that a login must want for an attribute in the method's settings to be fetched.
func wantOf(name string) upstream.Wants {
	switch name {
	case "middleName":
		return upstream.WantName
	case "email":
		return upstream.WantEmail
	}
	return upstream.WantAttributes
}
