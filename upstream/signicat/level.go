package signicat

import (
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

var levelNames = map[upstream.Level]string{upstream.Level2: "low", upstream.Level3: "substantial", upstream.Level4: "high"}

// levelOf maps Signicat's name for an eIDAS level. It returns NoLevel for an unknown name.
func levelOf(word string) upstream.Level {
	switch strings.ToLower(word) {
	case "low":
		return upstream.Level2
	case "substantial", "substancial": //nolint:misspell // The API description has the second spelling.
		return upstream.Level3
	case "high":
		return upstream.Level4
	}
	return upstream.NoLevel
}

// readLevel reads level. An eIDAS value in the method's acr also sets the level, so that the acr is never untrue.
func (m *method) readLevel(section *settings.Section) {
	m.level = levelOf(section.Enum("level", "", "low", "substantial", "high"))
	key := "level"
	if implied, eidas := upstream.LevelNamedBy(acrOf(section)); eidas && implied > m.level {
		if m.level != upstream.NoLevel {
			section.Problem("level", "is lower than acr says; write %s, or remove it", levelNames[implied])
		}
		m.level = implied
		key = "acr"
	}
	if fixed := m.traits.fixedLevel; fixed != upstream.NoLevel && m.level > fixed {
		section.Problem(key, "%s has only the level %s, so no login can prove %s; write that level",
			m.provider, levelNames[fixed], levelNames[m.level])
	}
}

// acrOf returns the method's acr, or its acr for level 3 if it has one for each level. It does not validate the
// setting, which package config does.
func acrOf(section *settings.Section) string {
	if !section.IsSection("acr") {
		return section.String("acr", "")
	}
	byLevel := section.Section("acr")
	byLevel.IgnoreRest()
	return byLevel.String("loa3", "")
}

// requestedLevel returns the requestedLoa to send. It is empty for a provider that has only one level.
func (m *method) requestedLevel() string {
	if m.traits.fixedLevel != upstream.NoLevel {
		return ""
	}
	return levelNames[m.level]
}

// verifiedLevel returns the level of a successful session. It fails if that is lower than the login needs.
func (login sessionState) verifiedLevel(s *session) (upstream.Level, error) {
	level := levelOf(s.LoA)
	required := login.Level
	if fixed := traitsOf(login.Provider).fixedLevel; fixed != upstream.NoLevel {
		// The provider has one level, so the session need not state it. If it states a lower one, that is believed.
		// An unknown loa is ignored only if the method sets no level.
		unstated := level == upstream.NoLevel && (s.LoA == "" || login.Level == upstream.NoLevel)
		if level > fixed || unstated {
			level = fixed
		}
		required = fixed
	}
	if level < required {
		return upstream.NoLevel, upstream.Fail(upstream.LevelTooLow,
			"the login needs the level %s, and the session's loa is %q", levelNames[required], wire.Scrub(s.LoA))
	}
	return level, nil
}
