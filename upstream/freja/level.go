package freja

import (
	"slices"

	"portvakt/upstream"
	"portvakt/upstream/nin"
)

// A registration is Freja's word for how well it knows a person.
type registration string

const (
	basic    registration = "BASIC"
	extended registration = "EXTENDED"
	plus     registration = "PLUS"
)

// level is NoLevel for a word that we do not know.
func (r registration) level() upstream.Level {
	switch r {
	case plus:
		return upstream.Level3
	case extended:
		return upstream.Level2
	}
	return upstream.NoLevel
}

// nonResident is Freja's level 3 for people who live abroad.
const nonResident = "LOA3_NR"

// loaLevel is NoLevel for a word that we do not know.
func loaLevel(word string) upstream.Level {
	switch word {
	case "LOA3", nonResident:
		return upstream.Level3
	case "LOA2":
		return upstream.Level2
	}
	return upstream.NoLevel
}

// mayReachLevel3 is false for an Organisation ID unless the operator vouches for it. One is issued
// at EXTENDED or PLUS whatever its holder's level, and nothing that Freja documents tells which.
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

// levelToAsk is the method's level, raised to what the request needs.
func (m *method) levelToAsk(req upstream.Request) registration {
	switch {
	case req.MinLevel == upstream.Level3:
		return plus
	case m.level == basic && req.Lock != nin.Number{}:
		// Below EXTENDED there is no number to compare.
		return extended
	}
	return m.level
}

// signedLevel is the highest level that the payload supports and nothing in it contradicts.
func (m *method) signedLevel(p *payload) upstream.Level {
	var said []upstream.Level
	if p.Attributes.RegistrationLevel != "" {
		said = append(said, p.Attributes.RegistrationLevel.level())
	}
	if p.Attributes.LoALevel != "" {
		said = append(said, loaLevel(p.Attributes.LoALevel))
	}
	if len(said) == 0 {
		said = append(said, p.MinLevel.level())
	}
	// Those describe the person, and not their Organisation ID.
	if m.forOrganisation() && (m.level != plus || p.MinLevel != plus) {
		said = append(said, upstream.Level2)
	}
	// Without loaLevel, a non-resident would pass for a resident.
	if m.nonResidents && p.Attributes.LoALevel == "" {
		said = append(said, upstream.Level2)
	}
	return slices.Min(said)
}

// levelOf returns the level of the identity, if the payload meets the order's.
func (m *method) levelOf(p *payload, o order) (upstream.Level, error) {
	signed := m.signedLevel(p)
	// The Organisation ID service is told no minimum below PLUS, so it may sign its default.
	if !m.forOrganisation() && p.MinLevel != "" {
		if enforced := p.MinLevel.level(); enforced < o.Asked.level() {
			signed = enforced
		}
	}
	if signed < o.Asked.level() {
		return upstream.NoLevel, upstream.Fail(upstream.LevelTooLow, "the login needs %s, and Freja signed for less", o.Asked)
	}
	switch {
	case m.level == basic:
		return upstream.NoLevel, nil
	case m.nonResidents && p.Attributes.LoALevel == nonResident:
		// Freja can give this level to someone whose registration is EXTENDED.
		return upstream.Level3NonResident, nil
	}
	return signed, nil
}
