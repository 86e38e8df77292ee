package freja

import (
	"slices"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// A registrationLevel is Freja's measure of how well it has verified a person's identity.
type registrationLevel string

const (
	basic    registrationLevel = "BASIC"
	extended registrationLevel = "EXTENDED"
	plus     registrationLevel = "PLUS"
)

// level returns the level of assurance. It is NoLevel for BASIC and for an unknown value.
func (r registrationLevel) level() upstream.Level {
	switch r {
	case plus:
		return upstream.Level3
	case extended:
		return upstream.Level2
	}
	return upstream.NoLevel
}

// loaNonResident is Freja's level 3 for people who live abroad.
const loaNonResident = "LOA3_NR"

// loaLevel maps Freja's loaLevel attribute to a level of assurance. It is NoLevel for an unknown value.
func loaLevel(word string) upstream.Level {
	switch word {
	case "LOA3", loaNonResident:
		return upstream.Level3
	case "LOA2":
		return upstream.Level2
	}
	return upstream.NoLevel
}

// mayReachLevel3 reports whether a login through the method can have level 3.
//
// For an Organisation ID that takes level: PLUS, by which the operator states that its IDs are issued at PLUS. An
// Organisation ID is issued at EXTENDED or PLUS whatever the person's own level, and nothing that Freja documents
// tells which.
func (m *method) mayReachLevel3() bool {
	return m.level == plus || m.level == extended && !m.forOrganisation()
}

func (m *method) levels() []upstream.Level {
	var levels []upstream.Level
	if m.level == extended {
		levels = append(levels, upstream.Level2)
	}
	if m.mayReachLevel3() {
		levels = append(levels, upstream.Level3)
	}
	return levels
}

// levelToRequest returns the method's level, raised to what the request needs.
func (m *method) levelToRequest(req upstream.Request) registrationLevel {
	switch {
	case req.MinLevel == upstream.Level3:
		return plus
	case m.level == basic && req.Lock != nin.Number{}:
		// The login is for one person, and below EXTENDED the result has no number to compare with theirs.
		return extended
	}
	return m.level
}

// signedLevel returns the level that the payload proves. Several of its members can state or limit the level, and
// the lowest wins.
func (m *method) signedLevel(p *payload) upstream.Level {
	var levels []upstream.Level
	if p.Attributes.RegistrationLevel != "" {
		levels = append(levels, p.Attributes.RegistrationLevel.level())
	}
	if p.Attributes.LoALevel != "" {
		levels = append(levels, loaLevel(p.Attributes.LoALevel))
	}
	if len(levels) == 0 {
		levels = append(levels, p.MinLevel.level())
	}
	// The levels above describe the person, and not their Organisation ID. That counts as level 3 only if the method
	// is set to PLUS and Freja signed that it required PLUS.
	if m.forOrganisation() && (m.level != plus || p.MinLevel != plus) {
		levels = append(levels, upstream.Level2)
	}
	// Without loaLevel, a non-resident cannot be told from a resident, so level 3 is not given.
	if m.nonResidents && p.Attributes.LoALevel == "" {
		levels = append(levels, upstream.Level2)
	}
	return slices.Min(levels)
}

// levelOf returns the level of the identity. It fails if the payload proves less than the order requested.
func (m *method) levelOf(p *payload, o order) (upstream.Level, error) {
	signed := m.signedLevel(p)
	// The signed minimum must not be below the requested one. The Organisation ID service is exempt: it is usually
	// sent no minimum below PLUS, and may then sign its default.
	if !m.forOrganisation() && p.MinLevel != "" {
		if enforced := p.MinLevel.level(); enforced < o.RequestedLevel.level() {
			signed = enforced
		}
	}
	if signed < o.RequestedLevel.level() {
		return upstream.NoLevel, upstream.Fail(upstream.LevelTooLow,
			"the login needs %s, and Freja signed for less", o.RequestedLevel)
	}
	switch {
	case m.level == basic:
		return upstream.NoLevel, nil
	case m.nonResidents && p.Attributes.LoALevel == loaNonResident:
		// Freja can give this level to someone whose registration is EXTENDED.
		return upstream.Level3NonResident, nil
	}
	return signed, nil
}
