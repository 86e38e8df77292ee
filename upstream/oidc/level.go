package oidc

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

// A namedLevel is a level on the Swedish scale or on that of eIDAS, as settings name it.
type namedLevel struct {
	name  string
	level upstream.Level
	eidas bool
	// acr is the level's standard acr.
	acr string
}

func namedLevels() []namedLevel {
	return []namedLevel{
		{"loa2", upstream.Level2, false, "http://id.elegnamnden.se/loa/1.0/loa2"},
		{"loa3", upstream.Level3, false, "http://id.elegnamnden.se/loa/1.0/loa3"},
		{"loa4", upstream.Level4, false, "http://id.elegnamnden.se/loa/1.0/loa4"},
		{"low", upstream.Level2, true, "http://eidas.europa.eu/LoA/low"},
		{"substantial", upstream.Level3, true, "http://eidas.europa.eu/LoA/substantial"},
		{"high", upstream.Level4, true, "http://eidas.europa.eu/LoA/high"},
	}
}

// levels says which levels of assurance a method asks for, and how it reads the one that was reached.
type levels struct {
	// offered lists the levels that the method can give, lowest first. It is empty if the method proves none.
	offered []upstream.Level
	eidas   bool
	// claims names the claims that can state the level. The first that is present counts.
	claims []string
	// values lists what the provider calls each level. The first value is the one that we ask for.
	values map[upstream.Level][]string
	// marks lists the trust marks of which the provider needs one, for each level. It is nil outside a federation.
	marks map[upstream.Level][]string
}

func (s *service) readLevels(l layers) levels {
	v := levels{claims: l.strings("level_claim")}
	if len(v.claims) == 0 {
		v.claims = []string{"acr"}
	}
	lowest := readLowestLevel(l)
	v.eidas = lowest.eidas
	v.values = v.readByLevel(l, "levels")
	usesStandardACRs := l.isNone("levels")
	if usesStandardACRs {
		v.values = standardValues(v.eidas, !l[0].Has("acr"))
	}
	marks := v.readByLevel(l, "level_marks")
	if s.federation != nil {
		v.marks = marks
	} else if !l.isNone("level_marks") {
		s.section.Problem("federation", "missing; the levels need trust marks, which only the federation's resolver can vouch for")
	}
	checkACR(l[0], lowest)

	switch {
	case lowest.level == upstream.NoLevel:
		return v
	case v.values[lowest.level] == nil:
		l[0].Problem("level", "the provider has no value for %s under levels; choose another level, or add it there", lowest.name)
	case v.marks != nil && v.marks[lowest.level] == nil:
		l[0].Problem("level", "in a federation a level needs its trust mark; name the mark for %s under level_marks", lowest.name)
	}
	v.offered = []upstream.Level{lowest.level}
	// Only on the Swedish scale does each level have an acr of its own, so only there can a higher one reach the token.
	// With the standard values it is not known whether the provider has any higher level, so none is offered.
	if v.eidas || usesStandardACRs {
		return v
	}
	for level := lowest.level + 1; level <= upstream.Level4; level++ {
		if v.values[level] != nil {
			v.offered = append(v.offered, level)
		}
	}
	return v
}

// standardValues returns the standard acr of each level on one scale. A Swedish level also has an uncertified value,
// which counts only if our own token will say uncertified too.
func standardValues(eidas, tokenSaysUncertified bool) map[upstream.Level][]string {
	values := map[upstream.Level][]string{}
	for _, named := range namedLevels() {
		if named.eidas != eidas {
			continue
		}
		values[named.level] = []string{named.acr}
		if !eidas && tokenSaysUncertified {
			values[named.level] = append(values[named.level], "http://id.swedenconnect.se/loa/1.0/uncertified-"+named.name)
		}
	}
	return values
}

// readLowestLevel reads the setting level. The result is zero if the method proves no level.
func readLowestLevel(l layers) namedLevel {
	names := []string{none}
	for _, named := range namedLevels() {
		names = append(names, named.name)
	}
	chosen := l.find("level").Enum("level", "", names...)
	for _, named := range namedLevels() {
		if named.name == chosen {
			return named
		}
	}
	// The first two layers are the operator's.
	own := l[:2]
	if chosen == "" && !(own.isNone("levels") && own.isNone("level_claim")) {
		l[0].Problem("level", "missing; set it to the lowest level that a login must have, or to none")
	}
	return namedLevel{}
}

// readByLevel reads a setting that has texts under the name of each level. It keeps those on the method's scale.
func (v levels) readByLevel(l layers, key string) map[upstream.Level][]string {
	byLevel := map[upstream.Level][]string{}
	if l.isNone(key) {
		return byLevel
	}
	section := l.find(key).Section(key)
	for _, named := range namedLevels() {
		if texts := section.Strings(named.name); texts != nil && named.eidas == v.eidas {
			byLevel[named.level] = texts
		}
	}
	return byLevel
}

// checkACR refuses a well-known acr that says more than the method checks. Package config reads the setting itself.
func checkACR(section *settings.Section, lowest namedLevel) {
	if section.IsSection("acr") {
		return
	}
	level, eidas := upstream.LevelNamedBy(section.String("acr", ""))
	for _, named := range namedLevels() {
		if named.level == level && named.eidas == eidas && level > lowest.level {
			section.Problem("acr", "names a level that no login is checked for; set level: %s", named.name)
		}
	}
}

// acceptable returns the levels that a login may ask for: those that are at least lowest, and that the provider is
// trusted for.
func (v levels) acceptable(lowest upstream.Level, provider *metadata) ([]upstream.Level, error) {
	acceptable := slices.DeleteFunc(slices.Clone(v.offered), func(level upstream.Level) bool {
		return level < lowest || !v.isTrustedFor(level, provider)
	})
	if len(v.offered) > 0 && len(acceptable) == 0 {
		return nil, fmt.Errorf("the provider holds no trust mark for the level %s or a higher one", v.name(max(lowest, v.offered[0])))
	}
	return acceptable, nil
}

func (v levels) isTrustedFor(level upstream.Level, provider *metadata) bool {
	return v.marks == nil || haveCommonValue(v.marks[level], provider.trustMarks)
}

// verify returns the level that the ID token's claims prove, and fails unless that is at least lowest.
func (v levels) verify(claims claimSet, lowest upstream.Level, provider *metadata) (upstream.Level, error) {
	if len(v.offered) == 0 {
		return upstream.NoLevel, nil
	}
	lowest = max(lowest, v.offered[0])
	stated := claims.firstText(v.claims)
	level := v.levelOf(stated)
	switch {
	case stated == "":
		return upstream.NoLevel, errors.New("the provider states no level, in " + v.claims[0])
	case level == upstream.NoLevel && strings.ContainsAny(stated, " @"):
		// This is no level's name, so level_claim may name something personal.
		return upstream.NoLevel, errors.New("the provider states a level that is not under levels, in " + v.claims[0])
	case level == upstream.NoLevel:
		return upstream.NoLevel, fmt.Errorf("the provider states the level %q, which is not under levels", wire.Scrub(stated))
	case !v.isTrustedFor(level, provider):
		return upstream.NoLevel, fmt.Errorf("the provider states the level %s, and holds no trust mark for it", v.name(level))
	case level < lowest:
		return level, fmt.Errorf("the login needs the level %s, and reached %s", v.name(lowest), v.name(level))
	}
	return level, nil
}

// levelOf returns the level that a provider's value stands for. If the value is listed twice, the lower level counts.
func (v levels) levelOf(stated string) upstream.Level {
	for _, level := range []upstream.Level{upstream.Level2, upstream.Level3, upstream.Level4} {
		if slices.Contains(v.values[level], stated) {
			return level
		}
	}
	return upstream.NoLevel
}

// name returns what settings call a level on the method's scale.
func (v levels) name(level upstream.Level) string {
	for _, named := range namedLevels() {
		if named.level == level && named.eidas == v.eidas {
			return named.name
		}
	}
	return none
}
