// Package claims decides what a client learns of a login: which claims each
// scope gives, what must be fetched for them, and where they stand.
package claims

import (
	"cmp"
	"slices"
	"time"

	"portvakt/upstream"
)

// Names that other packages need.
const (
	SwedishScopePrefix = "https://id.oidc.se/scope/"
	swedishClaim       = "https://id.oidc.se/claim/"

	NIN                    = "nin"
	PersonalIdentityNumber = swedishClaim + "personalIdentityNumber"
	CoordinationNumber     = swedishClaim + "coordinationNumber"
	AuthnProvider          = swedishClaim + "authnProvider"

	scopePersonInfo   = SwedishScopePrefix + "naturalPersonInfo"
	scopePersonNumber = SwedishScopePrefix + "naturalPersonNumber"
	scopeOrgID        = SwedishScopePrefix + "naturalPersonOrgId"
)

// Scopes lists the scopes that a client can be given, beside openid.
func Scopes() []string {
	return []string{"profile", "email", "phone", "address", "nin", "attributes", "evidence", scopePersonInfo, scopePersonNumber, scopeOrgID}
}

// IsStandardScope reports whether OpenID Connect defines the scope. Libraries ask for these without being told to.
func IsStandardScope(scope string) bool {
	return scope == "profile" || scope == "email" || scope == "phone" || scope == "address"
}

// Names lists every claim that can be released.
func Names() []string {
	names := []string{"iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "amr", "acr", "txn"}
	for _, c := range catalog {
		names = append(names, c.name)
	}
	return names
}

// Allowed reports whether a client that may have scopes may also ask for the claim by name.
func Allowed(name string, scopes []string) bool {
	at := slices.IndexFunc(catalog, func(c claim) bool { return c.name == name })
	if at < 0 {
		return false
	}
	c := catalog[at]
	return name == AuthnProvider || overlap(c.scopes, scopes) || c.byNameUnder != "" && slices.Contains(scopes, c.byNameUnder)
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(s string) bool { return slices.Contains(b, s) })
}

// A place is where a scope puts a claim, beside userinfo.
type place int

const (
	// usual is the ID token too, except under the Swedish profile.
	usual place = iota
	// always is the ID token too, for every client.
	always
	// never is for what is too large for an ID token.
	never
)

type claim struct {
	name   string
	scopes []string
	// byNameUnder is a scope that lets a client ask for the claim by name, but does not release it.
	byNameUnder string
	wants       upstream.Wants
	place       place
	// value returns nil or "" for a claim that the login does not have.
	value func(Login) any
}

func of(scopes ...string) []string { return scopes }

var catalog = []claim{
	{"name", of("profile", scopePersonInfo, scopeOrgID), "", upstream.WantName, usual, func(l Login) any { return l.Person.Name }},
	{"given_name", of("profile", scopePersonInfo), "", upstream.WantName, usual, func(l Login) any { return l.Person.GivenName }},
	{"middle_name", of("profile", scopePersonInfo), "", upstream.WantName, usual, func(l Login) any { return l.Person.MiddleName }},
	{"family_name", of("profile", scopePersonInfo), "", upstream.WantName, usual, func(l Login) any { return l.Person.FamilyName }},
	{"birthdate", of("profile", scopePersonInfo), "", upstream.WantBirthdate, usual, Login.birthdate},
	{"nickname", of("profile"), "", upstream.WantName, usual, func(l Login) any { return l.Person.Nickname }},
	{"gender", of("profile"), "", upstream.WantGender, usual, func(l Login) any { return l.Person.Gender }},
	{"picture", of("profile"), "", upstream.WantPhoto, never, func(l Login) any { return l.Person.Picture }},

	{"email", of("email"), "", upstream.WantEmail, usual, func(l Login) any { return l.Person.Email }},
	{"email_verified", of("email"), "", upstream.WantEmail, usual, func(l Login) any { return when(l.Person.Email != "", l.Person.EmailVerified) }},
	{"phone_number", of("phone"), "", upstream.WantPhone, usual, func(l Login) any { return l.Person.Phone }},
	{"phone_number_verified", of("phone"), "", upstream.WantPhone, usual, func(l Login) any { return when(l.Person.Phone != "", l.Person.PhoneVerified) }},
	{"address", of("address"), "", upstream.WantAddress, usual, func(l Login) any { return when(l.Person.Address != upstream.Address{}, l.Person.Address) }},

	{NIN, of("nin"), "", upstream.WantNumber, usual, func(l Login) any { return l.Person.Number.Value }},
	{"nin_issuing_country", of("nin"), "", upstream.WantNumber, usual, func(l Login) any { return l.Person.Number.Country }},
	{PersonalIdentityNumber, of(scopePersonNumber), "nin", upstream.WantNumber, always, func(l Login) any { return l.swedishNumber(false) }},
	{CoordinationNumber, of(scopePersonNumber), "nin", upstream.WantNumber, always, func(l Login) any { return l.swedishNumber(true) }},

	{swedishClaim + "orgAffiliation", of(scopeOrgID), "", upstream.WantOrganisation, always, Login.affiliation},
	{swedishClaim + "orgName", of(scopeOrgID), "", upstream.WantOrganisation, usual, func(l Login) any { return l.Person.Organisation.Name }},
	{swedishClaim + "orgNumber", of(scopeOrgID), "", upstream.WantOrganisation, usual, func(l Login) any { return l.Person.Organisation.Number }},

	{attributes, of("attributes"), "", upstream.WantAttributes, usual, func(l Login) any { return when(len(l.Attributes) > 0, l.Attributes) }},
	{"evidence", of("evidence"), "", upstream.WantEvidence, never, Login.evidence},

	{swedishClaim + "userSignature", nil, "evidence", upstream.WantEvidence, usual, func(l Login) any { return l.Evidence.Signature }},
	{swedishClaim + "authnEvidence", nil, "evidence", upstream.WantEvidence, usual, Login.authnEvidence},
	{swedishClaim + "credentialValidFrom", nil, "evidence", upstream.WantEvidence, usual, func(l Login) any { return epoch(l.Evidence.NotBefore) }},
	{swedishClaim + "credentialValidTo", nil, "evidence", upstream.WantEvidence, usual, func(l Login) any { return epoch(l.Evidence.NotAfter) }},
	{swedishClaim + "deviceIp", nil, "evidence", upstream.WantEvidence, usual, func(l Login) any { return l.Evidence.DeviceIP }},
	{AuthnProvider, nil, "", 0, usual, func(l Login) any { return l.Method }},
}

// birthdate is decided here, so that it is the same through every service.
func (l Login) birthdate() any { return cmp.Or(l.Person.Birthdate, l.Person.Number.Birthdate()) }

func when(present bool, value any) any {
	if !present {
		return nil
	}
	return value
}

func epoch(t time.Time) any { return when(!t.IsZero(), t.Unix()) }
