package claims

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"portvakt/upstream"
)

const attributes = "attributes"

// RequestedClaims holds the scopes and claims that a client requested and is allowed to have.
type RequestedClaims struct {
	Scopes []string `json:"scopes"`
	// IDToken and Userinfo are the claims requested by name, with the claims parameter.
	IDToken  []string `json:"id_token,omitempty"`
	Userinfo []string `json:"userinfo,omitempty"`
	// Transient says that the client had subject: transient, and so asks for no lasting sub.
	Transient bool `json:"transient,omitempty"`
}

// Wants returns what must be fetched from the eID service to release the requested claims.
func (a RequestedClaims) Wants() (wants upstream.Wants) {
	for _, c := range a.catalogWithAges() {
		if overlap(c.scopes, a.Scopes) || slices.Contains(a.IDToken, c.name) || slices.Contains(a.Userinfo, c.name) {
			wants |= c.wants
		}
	}
	return wants
}

// A Login is a completed authentication, which claims take their values from.
type Login struct {
	*upstream.Identity
	// Method is the id of the method that was used.
	Method string
}

// A Set maps the names of claims to their JSON values.
type Set map[string]json.RawMessage

// Released holds the claims about the person that go in the ID token and in the userinfo response.
type Released struct {
	IDToken  Set `json:"id_token,omitempty"`
	Userinfo Set `json:"userinfo,omitempty"`
}

// Release returns the requested claims with their values from l. If strict is set, they are placed as the Swedish
// profile says. Otherwise most of them also go in the ID token, where most client libraries look for them.
func (a RequestedClaims) Release(l Login, strict bool) (Released, error) {
	r := Released{IDToken: Set{}, Userinfo: Set{}}
	for _, c := range a.catalogWithAges() {
		inIDToken, inUserinfo := a.places(c, strict)
		if inIDToken {
			if err := r.IDToken.put(c.name, c.value(l)); err != nil {
				return r, err
			}
		}
		if inUserinfo {
			value := c.value(l)
			if c.name == attributes {
				value = l.attributesAndDocuments()
			}
			if err := r.Userinfo.put(c.name, value); err != nil {
				return r, err
			}
		}
	}
	return r, nil
}

// places reports where the claim c is released for this request.
func (a RequestedClaims) places(c claim, strict bool) (inIDToken, inUserinfo bool) {
	byScope := overlap(c.scopes, a.Scopes)
	namedForIDToken := slices.Contains(a.IDToken, c.name)
	namedForUserinfo := slices.Contains(a.Userinfo, c.name)

	nameGivesIDToken := namedForIDToken && (c.placement != userinfoOnly || strict)
	scopeGivesIDToken := byScope && (c.placement == inIDTokenAlways || (c.placement == inIDTokenByDefault && !strict))
	inIDToken = nameGivesIDToken || scopeGivesIDToken
	inUserinfo = byScope || namedForUserinfo || (namedForIDToken && !strict)
	return inIDToken, inUserinfo
}

// Within returns the part of a that a client with these scopes may have.
func (a RequestedClaims) Within(scopes []string) RequestedClaims {
	forbidden := func(name string) bool { return !Allowed(name, scopes) }
	forbiddenScope := func(scope string) bool { return scope != "openid" && !slices.Contains(scopes, scope) }
	return RequestedClaims{
		Scopes:    slices.DeleteFunc(slices.Clone(a.Scopes), forbiddenScope),
		IDToken:   slices.DeleteFunc(slices.Clone(a.IDToken), forbidden),
		Userinfo:  slices.DeleteFunc(slices.Clone(a.Userinfo), forbidden),
		Transient: a.Transient,
	}
}

// Narrow returns the claims in r that a requests. r was released earlier, for a request that may have been wider.
func (a RequestedClaims) Narrow(r Released, strict bool) Released {
	narrow := Released{IDToken: Set{}, Userinfo: Set{}}
	for _, c := range a.catalogWithAges() {
		inIDToken, inUserinfo := a.places(c, strict)
		if value, ok := r.IDToken[c.name]; ok && inIDToken {
			narrow.IDToken[c.name] = value
		}
		if value, ok := r.Userinfo[c.name]; ok && inUserinfo {
			narrow.Userinfo[c.name] = value
		}
	}
	return narrow
}

// put adds a claim, unless its value is nil or "".
func (s Set) put(name string, value any) (err error) {
	if value == nil || value == "" {
		return nil
	}
	s[name], err = json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encoding the claim %s: %w", name, err)
	}
	return nil
}

// CustomClaims returns s for the Claims field of zitadel/oidc's token and userinfo types, in a new map that the caller
// may add to. Protocol claims are left out, so that a claim about the person can never take the place of one.
//
// Standard claims such as email go in this map too, and every value stays raw JSON. The library's own fields for
// them would drop "email_verified": false, and a decoded value would lose the digits of a large number.
func (s Set) CustomClaims() map[string]any {
	custom := make(map[string]any, len(s))
	for name, value := range s {
		if !slices.Contains(protocolClaims, name) {
			custom[name] = value
		}
	}
	return custom
}

func (l Login) swedishNumber(coordination bool) any {
	number := l.Person.Number
	return valueIf(number.Country == "SE" && number.IsCoordination() == coordination, number.Value)
}

func (l Login) affiliation() any {
	org := l.Person.Organisation
	return valueIf(org.Member != "" && org.Number != "", org.Member+"@"+org.Number)
}

func (l Login) attributesAndDocuments() any {
	all := Set{}
	maps.Copy(all, l.Attributes)
	maps.Copy(all, l.Documents)
	return valueIf(len(all) > 0, all)
}

func (l Login) evidence() any {
	e := l.Evidence
	hasText := e.Reference+e.Signature+e.OCSPResponse+e.JWS+e.DeviceIP != ""
	hasValidity := !e.NotBefore.IsZero() || !e.NotAfter.IsZero()
	return valueIf(hasText || hasValidity || len(e.Details) > 0, e)
}

func (l Login) authnEvidence() any {
	if l.Evidence.JWS != "" {
		return base64.StdEncoding.EncodeToString([]byte(l.Evidence.JWS))
	}
	return l.Evidence.OCSPResponse
}
