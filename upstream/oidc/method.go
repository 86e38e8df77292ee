package oidc

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
)

// A method is one way to log in at the provider. It is an upstream.Redirector.
type method struct {
	*service
	amr    string
	levels levels
	number numberSetting

	// scopes is nil if each login asks for the standard scopes that it needs.
	scopes []string
	// parameters are added to every authorization request.
	parameters map[string]string
	// requiredClaims maps a claim to the values of which it must have one.
	requiredClaims map[string][]string
	// claimNames maps a standard claim to the names that the provider has for it.
	claimNames map[string][]string
	// ignoredValues are texts that the provider sends in place of a value that it withholds.
	ignoredValues []string
	// attributes names the other claims that go into Identity.Attributes.
	attributes []string
}

// A numberSetting says where the provider puts the national identity number. It is zero for a method without one.
type numberSetting struct {
	claims  []string
	country string
	// scope is the scope that gives the claims, if they need one of their own.
	scope string
}

var amrShape = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// Method reads one entry of methods:.
func (s *service) Method(section *settings.Section) upstream.Method {
	l := s.layersFor(section)
	m := &method{
		service:       s,
		amr:           l.find("amr").String("amr", "oidc"),
		levels:        s.readLevels(l),
		number:        readNumber(l),
		ignoredValues: l.strings("ignore_values"),
		attributes:    l.strings("attributes"),
	}
	if !amrShape.MatchString(m.amr) || m.amr == none {
		l.find("amr").Problem("amr", "is not a name for an eID; write one word, such as bankid")
	}
	m.readScopes(l)
	m.readParameters(l)
	m.readClaims(l)
	s.methods = append(s.methods, m)

	brand := readBrand(l, m.amr)
	// These two eIDs have the national number as their own id for a person.
	eidUsesNationalNumber := brand == upstream.BankID && m.number.country == "SE" || brand == upstream.FTN && m.number.country == "FI"
	return upstream.Method{
		Brand: brand, Levels: m.levels.offered, EIDAS: m.levels.eidas,
		HashedUserID: true, UserIDIssuer: s.issuer, CommonKey: eidUsesNationalNumber, NumberCountry: m.number.country,
		Redirector: m, FixedCallback: true, BeginsUnasked: !s.par, Publisher: s,
	}
}

// layersFor returns the sections where a method's settings may be written.
func (s *service) layersFor(section *settings.Section) layers {
	own := layers{section, s.section}
	eids := s.profile.Section("eids")
	eid := own.find("eid").String("eid", "")
	if len(eids.Keys()) == 0 {
		if eid != "" {
			own.find("eid").Problem("eid", "only a profile with several eIDs has this choice; remove it, and name the eID in amr")
		}
		return layers{section, s.section, s.profile}
	}
	// An amr that names one of the eIDs chooses it. Otherwise one eID's login would get another's amr.
	if amr := own.find("amr").String("amr", ""); eid == "" && slices.Contains(eids.Keys(), amr) {
		eid = amr
	}
	eid, err := settings.Choose(cmp.Or(eid, s.profile.String("default_eid", "")), eids.Keys())
	if err != nil {
		section.Problem("eid", "set it to the eID that this method is for, one of: %s", strings.Join(eids.Keys(), ", "))
		return layers{section, s.section, s.profile}
	}
	return layers{section, s.section, eids.Section(eid), s.profile}
}

// readBrand returns the eID that the pages name. By default it is the one that amr names.
func readBrand(l layers, amr string) upstream.Brand {
	var names []string
	for _, brand := range upstream.Brands() {
		names = append(names, string(brand))
	}
	fallback := string(upstream.OtherBrand)
	if slices.Contains(names, amr) {
		fallback = amr
	}
	return upstream.Brand(l.find("brand").Enum("brand", fallback, names...))
}

func readNumber(l layers) (number numberSetting) {
	if l.isNone("nin") {
		return number
	}
	parent := l.find("nin")
	if !parent.IsSection("nin") {
		parent.Problem("nin", "name the claim and the number's country, as {claim: ssn, country: SE}, or write none")
		return number
	}
	section := parent.Section("nin")
	number.claims = section.Strings("claim")
	if len(number.claims) == 0 {
		section.Problem("claim", "missing; set it to the claim that holds the identity number")
	}
	section.Required("country", "the country that issues the number, such as SE")
	// Only these countries' numbers can be validated. Any other could be a placeholder that many people share.
	number.country = section.Enum("country", "", "SE", "NO", "DK", "FI")
	number.scope = section.String("scope", "")
	return number
}

func (m *method) readScopes(l layers) {
	if l.find("scopes").Has("scopes") {
		// Scopes may also be written in one string, as in a request.
		m.scopes = strings.Fields("openid " + strings.Join(l.strings("scopes"), " "))
	}
}

func (m *method) readParameters(l layers) {
	ownParameters := []string{
		"client_id", "redirect_uri", "response_type", "response_mode", "scope", "state", "nonce", "code_challenge",
		"code_challenge_method", "prompt", "max_age", "request", "request_uri", "iss", "sub", "aud", "exp", "iat", "nbf", "jti",
	}
	groups, names := l.members("parameters")
	m.parameters = map[string]string{}
	for _, name := range names {
		section := groups.find(name)
		if slices.Contains(ownParameters, name) {
			section.Problem(name, "Portvakt decides this parameter itself; remove it")
		}
		if !groups.isNone(name) {
			m.parameters[name] = section.String(name, "")
		}
	}
}

func (m *method) readClaims(l layers) {
	groups, names := l.members("require_claims")
	m.requiredClaims = map[string][]string{}
	for _, name := range names {
		if groups.isNone(name) {
			continue
		}
		m.requiredClaims[name] = groups.strings(name)
		if len(m.requiredClaims[name]) == 0 {
			groups.find(name).Problem(name, "has no value; give the value that the claim must have")
		}
	}

	groups, _ = l.members("claims")
	m.claimNames = map[string][]string{}
	for _, standard := range []string{
		"name", "given_name", "middle_name", "family_name", "nickname", "birthdate", "gender", "email", "phone_number",
	} {
		m.claimNames[standard] = []string{standard}
		if len(groups) > 0 && groups.find(standard).Has(standard) {
			m.claimNames[standard] = groups.strings(standard)
		}
	}
}
