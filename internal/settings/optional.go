package settings

import "strings"

// Optional returns the text of a setting that is needed only at times, such as old_master_key. If the value is
// ${NAME} and that variable is set but empty, the setting counts as absent. A container's file can then stay the
// same while only its environment changes. A variable that is not set at all is still a problem.
func (s *Section) Optional(key string) string {
	name, opened := strings.CutPrefix(strings.TrimSpace(s.value(key).text), "${")
	if name, closed := strings.CutSuffix(name, "}"); opened && closed {
		if text, set := s.doc.lookupEnv(name); set && text == "" {
			return ""
		}
	}
	return s.String(key, "")
}
