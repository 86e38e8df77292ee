package settings

import "strings"

// Optional is String for a setting that is needed only now and then. Written as ${NAME}, it counts as absent
// while that variable is set but empty, so that a file in a container need not change. An unset one is still a problem.
func (s *Section) Optional(key string) string {
	name, opened := strings.CutPrefix(strings.TrimSpace(s.value(key).text), "${")
	if name, closed := strings.CutSuffix(name, "}"); opened && closed {
		if text, set := s.doc.lookupEnv(name); set && text == "" {
			return ""
		}
	}
	return s.String(key, "")
}
