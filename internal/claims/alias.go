package claims

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Aliases holds a client's other names for claims. It maps each alias to the name of the claim that it stands for.
// An alias is also a scope, which stands for the scope that releases its claim.
type Aliases map[string]string

// validAlias matches the characters that RFC 6749 allows in a scope, except the two that separate aliases on a command line.
var validAlias = regexp.MustCompile(`^[!#-+\--<>-\[\]-~]{1,200}$`)

// reservedNames have a meaning of their own in a token or a request, beside protocolClaims.
var reservedNames = []string{
	"act", "active", "at_hash", "azp", "c_hash", "client_id", "cnf", "events", "jti", "may_act", "nbf", "offline_access", "openid",
	"s_hash", "scope", "sid", "sub_jwk", "_claim_names", "_claim_sources",
}

// CheckAlias returns what is wrong with giving a claim the name alias, at a client that has these scopes.
func CheckAlias(alias, claim string, scopes []string) error {
	switch {
	case !validAlias.MatchString(alias):
		return errors.New("is no name for a claim; use ASCII letters, digits and marks, and no space, quote, comma or =")
	case isTaken(alias) && claim != "" && !isTaken(claim):
		return fmt.Errorf("has the two names the wrong way round; write %s first, and then %s", claim, alias)
	case isTaken(alias):
		return errors.New("is a claim or a scope already; choose another name")
	case slices.Contains(protocolClaims, claim):
		return fmt.Errorf("%s describes the login and not the person, and can have no alias", claim)
	case !slices.Contains(Names(), claim) && !IsAgeScope(claim):
		return fmt.Errorf("there is no claim %q; name one such as nin or family_name", claim)
	case !Allowed(claim, scopes):
		return fmt.Errorf("none of the client's scopes gives %s; add its scope", claim)
	}
	return nil
}

// isTaken ignores letter case, because some JSON decoders do.
func isTaken(name string) bool {
	taken := slices.Concat(Names(), Scopes(), SigningScopes(), reservedNames)
	isSame := func(other string) bool { return strings.EqualFold(name, other) }
	return slices.ContainsFunc(taken, isSame) || strings.HasPrefix(strings.ToLower(name), AgePrefix)
}

// Scope returns the scope that name stands for, at a client that has these scopes. A name that is no alias stands for itself.
func (a Aliases) Scope(name string, scopes []string) string {
	target, isAlias := a[name]
	if !isAlias {
		return name
	}
	if IsAgeScope(target) {
		return target
	}
	for _, c := range catalog {
		if c.name != target {
			continue
		}
		for _, scope := range c.scopes {
			if slices.Contains(scopes, scope) {
				return scope
			}
		}
	}
	return name
}

// AddTo returns r with each claim also under its aliases. It does not change r.
func (a Aliases) AddTo(r Released) Released {
	if len(a) == 0 {
		return r
	}
	return Released{IDToken: a.addToSet(r.IDToken), Userinfo: a.addToSet(r.Userinfo)}
}

func (a Aliases) addToSet(s Set) Set {
	extended := maps.Clone(s)
	for alias, claim := range a {
		if value, ok := s[claim]; ok {
			extended[alias] = value
		}
	}
	return extended
}
