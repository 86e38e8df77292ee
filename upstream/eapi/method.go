package eapi

import (
	"maps"
	"slices"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// An authnMethod is a value of auth_authnmethod, and the amr of a login made with it.
type authnMethod string

const (
	diglias     authnMethod = "diglias"
	bankID      authnMethod = "bankid"
	bankIDOther authnMethod = "bankid-otherunit"
	norBankID   authnMethod = "norbankid"
	telia       authnMethod = "telia"
	// anyMethod means that the request names no method, so the service lets the person choose. It is never sent.
	anyMethod authnMethod = "any"
)

func (a authnMethod) level() upstream.Level {
	if a == bankID || a == bankIDOther {
		return upstream.Level3
	}
	return upstream.NoLevel
}

// brand returns the brand and variant by which the pages name and draw the method.
func (a authnMethod) brand() (upstream.Brand, upstream.Variant) {
	switch a {
	case diglias:
		return upstream.Idfyed, ""
	case bankID:
		return upstream.BankID, upstream.ThisDevice
	case bankIDOther:
		return upstream.BankID, upstream.OtherDevice
	case norBankID:
		return upstream.NorwegianBankID, ""
	case telia:
		return upstream.Telia, ""
	}
	return upstream.OtherBrand, ""
}

// A method is one configured login method of an EAPI account. It is an upstream.Redirector.
type method struct {
	*service
	authn authnMethod
	// allowed lists the methods that a response may name.
	allowed []authnMethod
	// details is the value of auth_responsedetails, for a login that needs evidence.
	details string

	// The remaining settings apply only to diglias, which is Idfyed's own app.
	attributes []string
	register   bool
	connect    map[string]string
}

func (s *service) Method(section *settings.Section) upstream.Method {
	all := []string{string(diglias), string(bankID), string(bankIDOther), string(norBankID), string(telia)}
	m := &method{service: s}
	m.authn = authnMethod(section.Enum("authn_method", "", append(all, string(anyMethod))...))
	if !section.Has("authn_method") {
		m.authn = anyMethod
	}
	m.readAllowed(section, all)
	m.readDetails(section)
	m.readDigliasSettings(section)

	described := upstream.Method{
		TakesConnect:    m.authn == diglias,
		CommonKey:       m.authn != diglias && m.authn != anyMethod,
		BeginsUnasked:   true,
		FinishesOffline: true,
		Redirector:      m,
	}
	described.Brand, described.Variant = m.authn.brand()
	for _, authn := range m.allowed {
		described.Levels = append(described.Levels, authn.level())
	}
	slices.Sort(described.Levels)
	described.Levels = slices.Compact(described.Levels)
	return described
}

// refuseUnless records a problem for each of keys that is set, unless the method is authn.
// It records none if authn_method is invalid, which leaves m.authn empty and has been reported already.
func (m *method) refuseUnless(authn authnMethod, section *settings.Section, keys ...string) {
	for _, key := range keys {
		if section.Has(key) && m.authn != authn && m.authn != "" {
			section.Problem(key, "works only with authn_method: %s; remove it, or change authn_method", authn)
		}
	}
}

func (m *method) readAllowed(section *settings.Section, all []string) {
	m.refuseUnless(anyMethod, section, "allow")
	names := section.Enums("allow", all...)
	switch {
	case m.authn != anyMethod:
		names = []string{string(m.authn)}
	case !section.Has("allow"):
		names = all
	case len(names) == 0:
		section.Problem("allow", "is empty; list the methods to accept, or remove it to accept all")
	}
	for _, name := range names {
		m.allowed = append(m.allowed, authnMethod(name))
	}
}

func (m *method) readDetails(section *settings.Section) {
	classes := []string{"validity", "device", "pki"}
	if section.Has("response_details") {
		classes = section.Enums("response_details", classes...)
	}
	m.details = strings.Join(classes, ",")
}

func (m *method) readDigliasSettings(section *settings.Section) {
	m.refuseUnless(diglias, section, "attributes", "register", "connect")
	m.register = section.Bool("register", false)
	m.attributes = section.Strings("attributes")
	for _, name := range m.attributes {
		if !isAttributeName(name) {
			section.Problem("attributes", "%q is not an attribute name; write a list such as [givenname, sn, email]", name)
		}
	}
	m.connect = section.StringMap("connect")
	for _, name := range slices.Sorted(maps.Keys(m.connect)) {
		value := m.connect[name]
		if value == "" {
			continue
		}
		if err := checkConnect(name, value); err != nil {
			section.Problem("connect", "%s: %v", name, err)
		}
	}
	if len(m.connect) > maxConnectValues {
		section.Problem("connect", "has more than %d attributes; remove some", maxConnectValues)
	}
}
