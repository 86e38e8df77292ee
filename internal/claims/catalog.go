// Package claims decides what a client learns about the person who logged in: which claims each scope releases, what
// must be fetched from the eID service for them, and whether they go in the ID token or only in userinfo.
package claims

import (
	"cmp"
	"slices"
	"time"

	"portvakt/upstream"
)

// Names of scopes and claims. Those under id.oidc.se come from the Swedish OpenID Connect profile.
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
	return []string{
		"profile", "email", "phone", "address", "nin", "attributes", "evidence",
		scopePersonInfo, scopePersonNumber, scopeOrgID,
	}
}

// IsStandardScope reports whether OpenID Connect Core defines the scope. Client libraries often request these by
// default.
func IsStandardScope(scope string) bool {
	return scope == "profile" || scope == "email" || scope == "phone" || scope == "address"
}

// protocolClaims are the claims that describe the token and the login, and not the person.
var protocolClaims = []string{"iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "amr", "acr", "txn"}

// Names lists every claim that can be released, except the age claims.
func Names() []string {
	names := slices.Clone(protocolClaims)
	for _, c := range catalog {
		names = append(names, c.name)
	}
	return names
}

// Allowed reports whether a client that is registered for scopes may request the named claim with the claims
// parameter.
func Allowed(name string, scopes []string) bool {
	if IsAgeScope(name) {
		return slices.Contains(scopes, name)
	}
	at := slices.IndexFunc(catalog, func(c claim) bool { return c.name == name })
	if at < 0 {
		return false
	}
	c := catalog[at]
	requestable := c.requestableWith != "" && slices.Contains(scopes, c.requestableWith)
	return name == AuthnProvider || overlap(c.scopes, scopes) || requestable
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(s string) bool { return slices.Contains(b, s) })
}

// A placement says whether a claim that a scope releases goes in the ID token. It always goes in userinfo.
type placement int

const (
	// inIDTokenByDefault puts the claim in the ID token, except for clients with the Swedish profile.
	inIDTokenByDefault placement = iota
	// inIDTokenAlways puts the claim in the ID token for every client.
	inIDTokenAlways
	// userinfoOnly is for claims that are too large for an ID token.
	userinfoOnly
)

// A claim is one entry of the catalog.
type claim struct {
	name string
	// scopes are the scopes that release the claim.
	scopes []string
	// requestableWith is a scope that lets a client request the claim by name, but does not itself release it.
	requestableWith string
	// wants is what must be fetched from the eID service for the claim.
	wants     upstream.Wants
	placement placement
	// value returns nil or "" for a claim that the login does not have.
	value func(Login) any
}

// catalog lists every claim about the person that can be released, except the age claims.
var catalog = []claim{
	{
		name: "name", scopes: []string{"profile", scopePersonInfo, scopeOrgID}, wants: upstream.WantName,
		value: func(l Login) any { return l.Person.Name },
	},
	{
		name: "given_name", scopes: []string{"profile", scopePersonInfo}, wants: upstream.WantName,
		value: func(l Login) any { return l.Person.GivenName },
	},
	{
		name: "middle_name", scopes: []string{"profile", scopePersonInfo}, wants: upstream.WantName,
		value: func(l Login) any { return l.Person.MiddleName },
	},
	{
		name: "family_name", scopes: []string{"profile", scopePersonInfo}, wants: upstream.WantName,
		value: func(l Login) any { return l.Person.FamilyName },
	},
	{
		name: "birthdate", scopes: []string{"profile", scopePersonInfo}, wants: upstream.WantBirthdate,
		value: Login.birthdate,
	},
	{
		name: "nickname", scopes: []string{"profile"}, wants: upstream.WantName,
		value: func(l Login) any { return l.Person.Nickname },
	},
	{
		name: "gender", scopes: []string{"profile"}, wants: upstream.WantGender,
		value: func(l Login) any { return l.Person.Gender },
	},
	{
		name: "picture", scopes: []string{"profile"}, wants: upstream.WantPhoto, placement: userinfoOnly,
		value: func(l Login) any { return l.Person.Picture },
	},

	{
		name: "email", scopes: []string{"email"}, wants: upstream.WantEmail,
		value: func(l Login) any { return l.Person.Email },
	},
	{
		name: "email_verified", scopes: []string{"email"}, wants: upstream.WantEmail,
		value: func(l Login) any { return valueIf(l.Person.Email != "", l.Person.EmailVerified) },
	},
	{
		name: "phone_number", scopes: []string{"phone"}, wants: upstream.WantPhone,
		value: func(l Login) any { return l.Person.Phone },
	},
	{
		name: "phone_number_verified", scopes: []string{"phone"}, wants: upstream.WantPhone,
		value: func(l Login) any { return valueIf(l.Person.Phone != "", l.Person.PhoneVerified) },
	},
	{
		name: "address", scopes: []string{"address"}, wants: upstream.WantAddress,
		value: func(l Login) any { return valueIf(l.Person.Address != upstream.Address{}, l.Person.Address) },
	},

	{
		name: NIN, scopes: []string{"nin"}, wants: upstream.WantNumber,
		value: func(l Login) any { return l.Person.Number.Value },
	},
	{
		name: "nin_issuing_country", scopes: []string{"nin"}, wants: upstream.WantNumber,
		value: func(l Login) any { return l.Person.Number.Country },
	},
	{
		name: PersonalIdentityNumber, scopes: []string{scopePersonNumber}, requestableWith: "nin",
		wants: upstream.WantNumber, placement: inIDTokenAlways,
		value: func(l Login) any { return l.swedishNumber(false) },
	},
	{
		name: CoordinationNumber, scopes: []string{scopePersonNumber}, requestableWith: "nin",
		wants: upstream.WantNumber, placement: inIDTokenAlways,
		value: func(l Login) any { return l.swedishNumber(true) },
	},

	{
		name: swedishClaim + "orgAffiliation", scopes: []string{scopeOrgID},
		wants: upstream.WantOrganisation, placement: inIDTokenAlways,
		value: Login.affiliation,
	},
	{
		name: swedishClaim + "orgName", scopes: []string{scopeOrgID}, wants: upstream.WantOrganisation,
		value: func(l Login) any { return l.Person.Organisation.Name },
	},
	{
		name: swedishClaim + "orgNumber", scopes: []string{scopeOrgID}, wants: upstream.WantOrganisation,
		value: func(l Login) any { return l.Person.Organisation.Number },
	},

	{
		name: attributes, scopes: []string{"attributes"}, wants: upstream.WantAttributes,
		value: func(l Login) any { return valueIf(len(l.Attributes) > 0, l.Attributes) },
	},
	{
		name: "evidence", scopes: []string{"evidence"}, wants: upstream.WantEvidence, placement: userinfoOnly,
		value: Login.evidence,
	},

	{
		name: swedishClaim + "userSignature", requestableWith: "evidence", wants: upstream.WantEvidence,
		value: func(l Login) any { return l.Evidence.Signature },
	},
	{
		name: swedishClaim + "authnEvidence", requestableWith: "evidence", wants: upstream.WantEvidence,
		value: Login.authnEvidence,
	},
	{
		name: swedishClaim + "credentialValidFrom", requestableWith: "evidence", wants: upstream.WantEvidence,
		value: func(l Login) any { return unixTime(l.Evidence.NotBefore) },
	},
	{
		name: swedishClaim + "credentialValidTo", requestableWith: "evidence", wants: upstream.WantEvidence,
		value: func(l Login) any { return unixTime(l.Evidence.NotAfter) },
	},
	{
		name: swedishClaim + "deviceIp", requestableWith: "evidence", wants: upstream.WantEvidence,
		value: func(l Login) any { return l.Evidence.DeviceIP },
	},
	{
		name:  AuthnProvider,
		value: func(l Login) any { return l.Method },
	},
}

// birthdate falls back on the date in the identity number. That is done here so that it works alike for every
// service.
func (l Login) birthdate() any { return cmp.Or(l.Person.Birthdate, l.Person.Number.Birthdate()) }

// valueIf returns value if present is true, and otherwise nil, which leaves the claim out.
func valueIf(present bool, value any) any {
	if !present {
		return nil
	}
	return value
}

func unixTime(t time.Time) any { return valueIf(!t.IsZero(), t.Unix()) }
