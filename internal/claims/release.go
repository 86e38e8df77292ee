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

// An Ask is what a client asked for and may have.
type Ask struct {
	Scopes []string `json:"scopes"`
	// IDToken and Userinfo are claims asked for by name.
	IDToken  []string `json:"id_token,omitempty"`
	Userinfo []string `json:"userinfo,omitempty"`
}

// Wants returns what must be fetched to answer a.
func (a Ask) Wants() (wants upstream.Wants) {
	for _, c := range catalog {
		if overlap(c.scopes, a.Scopes) || slices.Contains(a.IDToken, c.name) || slices.Contains(a.Userinfo, c.name) {
			wants |= c.wants
		}
	}
	return wants
}

// A Login is what claims are made from.
type Login struct {
	*upstream.Identity
	// Method is the id of the method that was used.
	Method string
}

// A Set is claims by name.
type Set map[string]json.RawMessage

// Released holds a login's claims about the person, by where they stand.
type Released struct {
	IDToken  Set `json:"id_token,omitempty"`
	Userinfo Set `json:"userinfo,omitempty"`
}

// Release answers a. strict places claims as the Swedish profile says; otherwise
// they also stand in the ID token, where most libraries look.
func (a Ask) Release(l Login, strict bool) (Released, error) {
	r := Released{IDToken: Set{}, Userinfo: Set{}}
	for _, c := range catalog {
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

func (a Ask) places(c claim, strict bool) (inIDToken, inUserinfo bool) {
	byScope := overlap(c.scopes, a.Scopes)
	inIDToken = slices.Contains(a.IDToken, c.name) && (c.place != never || strict) ||
		byScope && (c.place == always || c.place == usual && !strict)
	inUserinfo = byScope || slices.Contains(a.Userinfo, c.name) || !strict && slices.Contains(a.IDToken, c.name)
	return inIDToken, inUserinfo
}

// Within returns the part of a that a client with these scopes may have.
func (a Ask) Within(scopes []string) Ask {
	forbidden := func(name string) bool { return !Allowed(name, scopes) }
	return Ask{
		Scopes:   slices.DeleteFunc(slices.Clone(a.Scopes), func(s string) bool { return s != "openid" && !slices.Contains(scopes, s) }),
		IDToken:  slices.DeleteFunc(slices.Clone(a.IDToken), forbidden),
		Userinfo: slices.DeleteFunc(slices.Clone(a.Userinfo), forbidden),
	}
}

// Narrow returns the part of r, which answered a wider Ask, that answers a.
func (a Ask) Narrow(r Released, strict bool) Released {
	narrow := Released{IDToken: Set{}, Userinfo: Set{}}
	for _, c := range catalog {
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

func (s Set) put(name string, value any) (err error) {
	if value == nil || value == "" {
		return nil
	}
	if s[name], err = json.Marshal(value); err != nil {
		return fmt.Errorf("encoding the claim %s: %w", name, err)
	}
	return nil
}

// With returns one JSON object of s and the members of fixed, a struct that shares no name with s.
func (s Set) With(fixed any) ([]byte, error) {
	object, err := json.Marshal(fixed)
	if err != nil || len(s) == 0 {
		return object, err
	}
	rest, err := json.Marshal(s)
	if err != nil {
		return nil, fmt.Errorf("encoding claims: %w", err)
	}
	if string(object) == "{}" {
		return rest, nil
	}
	object[len(object)-1] = ','
	return append(object, rest[1:]...), nil
}

func (l Login) swedishNumber(coordination bool) any {
	number := l.Person.Number
	return when(number.Country == "SE" && number.IsCoordination() == coordination, number.Value)
}

func (l Login) affiliation() any {
	org := l.Person.Organisation
	return when(org.Member != "" && org.Number != "", org.Member+"@"+org.Number)
}

func (l Login) attributesAndDocuments() any {
	all := Set{}
	maps.Copy(all, l.Attributes)
	maps.Copy(all, l.Documents)
	return when(len(all) > 0, all)
}

func (l Login) evidence() any {
	e := l.Evidence
	empty := e.Reference+e.Signature+e.OCSPResponse+e.JWS+e.DeviceIP == "" && e.NotBefore.IsZero() && e.NotAfter.IsZero() && len(e.Details) == 0
	return when(!empty, e)
}

func (l Login) authnEvidence() any {
	if l.Evidence.JWS != "" {
		return base64.StdEncoding.EncodeToString([]byte(l.Evidence.JWS))
	}
	return l.Evidence.OCSPResponse
}
