package signicat

import (
	"strings"

	"portvakt/internal/settings"
	"portvakt/upstream"
	"portvakt/upstream/internal/wire"
)

var levelWords = map[upstream.Level]string{upstream.Level2: "low", upstream.Level3: "substantial", upstream.Level4: "high"}

// levelOf is NoLevel for a word that we do not know.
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

func (m *method) readLevel(section *settings.Section) {
	m.level = levelOf(section.Enum("level", "", "low", "substantial", "high"))
	key := "level"
	if implied, eidas := upstream.LevelNamedBy(acrOf(section)); eidas && implied > m.level {
		if m.level != upstream.NoLevel {
			section.Problem("level", "is lower than acr says; write %s, or remove it", levelWords[implied])
		}
		m.level, key = implied, "acr"
	}
	if sole := m.traits.soleLevel; sole != upstream.NoLevel && m.level > sole {
		section.Problem(key, "%s has only the level %s, so no login can prove %s; write that level", m.provider, levelWords[sole], levelWords[m.level])
	}
}

// acrOf only looks at acr. The configuration reads it, and finds its faults.
func acrOf(section *settings.Section) string {
	if !section.IsSection("acr") {
		return section.String("acr", "")
	}
	byLevel := section.Section("acr")
	byLevel.IgnoreRest()
	return byLevel.String("loa3", "")
}

// requestedLevel is empty where there is nothing to choose between.
func (m *method) requestedLevel() string {
	if m.traits.soleLevel != upstream.NoLevel {
		return ""
	}
	return levelWords[m.level]
}

// provedLevel fails unless the session shows the level that the login asked for.
func (p pending) provedLevel(s *session) (upstream.Level, error) {
	level, sole := levelOf(s.LoA), traitsOf(p.Provider).soleLevel
	if sole != upstream.NoLevel {
		// Its one level needs no word to prove it, but a lower word is believed.
		if level > sole || level == upstream.NoLevel && (s.LoA == "" || p.Level == upstream.NoLevel) {
			level = sole
		}
		p.Level = sole
	}
	if level < p.Level {
		return upstream.NoLevel, upstream.Fail(upstream.LevelTooLow, "the login needs the level %s, and the session's loa is %q", levelWords[p.Level], wire.Scrub(s.LoA))
	}
	return level, nil
}
