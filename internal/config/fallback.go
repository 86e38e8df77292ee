package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"portvakt/internal/clients"
	"portvakt/internal/settings"
	"portvakt/upstream"
)

// Routes returns the methods that may serve a client's login with m: m itself, and then its fallbacks in order. It
// leaves out a fallback that would change the sub that this client sees. That can happen to a stored client, which
// may have been checked before the fallback was configured.
func (m *Method) Routes(client *clients.Client) []*Method {
	routes := []*Method{m}
	for _, fallback := range m.Fallbacks {
		if client.SameSub(m.Method, fallback.Method) {
			routes = append(routes, fallback)
		}
	}
	return routes
}

// MayRedirect reports whether a login with m can be sent to another site, by m itself or by a fallback.
func (m *Method) MayRedirect() bool {
	return m.Redirector != nil || slices.ContainsFunc(m.Fallbacks, func(f *Method) bool { return f.Redirector != nil })
}

// AllowsRoute reports whether client may currently use the method id, and whether the method route may serve that login.
// route is id itself or one of its fallbacks.
func (c *Config) AllowsRoute(client *clients.Client, id, route string) bool {
	return len(c.UsableMethods(client, []string{id})) == 1 && slices.Contains(c.Methods[id].Routes(client), c.Methods[route])
}

// readFallbacks reads the fallbacks of m. Every method must have been read first. Whether a fallback keeps sub the
// same depends on the client, so package clients checks that.
func (c *Config) readFallbacks(m *Method, s *settings.Section) {
	ids := slices.Sorted(maps.Keys(c.Methods))
	for _, name := range s.Strings("fallback") {
		id, err := settings.Choose(name, ids)
		switch fallback := c.Methods[id]; {
		case err != nil:
			s.Problem("fallback", "there is no method %q; %s", name, settings.Suggest(name, ids))
		case fallback == m:
			s.Problem("fallback", "%s is this method itself; name one at another upstream", id)
		case slices.Contains(m.Fallbacks, fallback):
			s.Problem("fallback", "%s is listed twice; remove one", id)
		case m.Upstream == "" || fallback.Upstream == "":
			// One of the two has a faulty upstream setting, which is already reported.
		default:
			if faults := m.fallbackFaults(fallback); faults != nil {
				s.Problem("fallback", "%s %s", id, strings.Join(faults, ". It also "))
				continue
			}
			m.Fallbacks = append(m.Fallbacks, fallback)
			// The browser's details are collected before it is known whether a fallback will be used.
			m.TakesDevice = m.TakesDevice || fallback.TakesDevice
		}
	}
}

// fallbackFaults returns the reasons why f cannot be a fallback for m. Each is a phrase that follows f's id in a
// message.
func (m *Method) fallbackFaults(f *Method) (faults []string) {
	switch {
	case f.Brand != m.Brand:
		return []string{fmt.Sprintf("gives the eID %s, and this method %s; name a method with the same eID",
			f.Brand, m.Brand)}
	case f.Upstream == m.Upstream:
		return []string{"has the same upstream, so it is down when this method is; name a method at another upstream"}
	case m.Brand == upstream.OtherBrand:
		return []string{"is not known to give the same eID; name the eID in both methods, or remove fallback"}
	case m.Brand == upstream.FrejaOrgID, m.Brand == upstream.Idfyed:
		return []string{"is at another account, and what this eID says of a person depends on the account; remove fallback"}
	case f.IdentifyBy != m.IdentifyBy:
		return []string{"finds the person in another way; give both methods the same identify_by, or both or neither a phone flow"}
	}
	if fault := m.levelFault(f); fault != "" {
		faults = append(faults, fault)
	}
	for _, demand := range m.Demands {
		met := slices.ContainsFunc(f.Demands, func(own upstream.Demand) bool { return atLeastAsStrict(own, demand) })
		if !demand.Unwritten && !met {
			faults = append(faults, fmt.Sprintf("does not demand this method's %s; "+
				"set it there too if its service has it, or else remove it or the fallback", demand.Setting))
		}
	}
	return faults
}

// levelFault returns why the assurance levels of the fallback f are not good enough for m, or "". f must also give
// the same acr values, because the token has m's acr whichever of the two served the login.
func (m *Method) levelFault(f *Method) string {
	least, most := m.levelRange()
	if fLeast, fMost := f.levelRange(); fLeast < least || fMost < most {
		return "proves a lower level than this method; raise its level"
	}
	if most != upstream.NoLevel && f.EIDAS != m.EIDAS {
		return "has its level on another scale, Swedish or eIDAS; remove fallback"
	}
	for _, level := range slices.Sorted(maps.Keys(m.ACR)) {
		if (level == upstream.Level3NonResident || slices.Contains(f.Levels, level)) && f.ACR[level] != m.ACR[level] {
			return fmt.Sprintf("does not give the acr %s; give both methods the same acr, if it holds for both", m.ACR[level])
		}
	}
	return ""
}

func (m *Method) levelRange() (least, most upstream.Level) {
	if len(m.Levels) == 0 {
		return upstream.NoLevel, upstream.NoLevel
	}
	return m.Levels[0], m.Levels[len(m.Levels)-1]
}

// atLeastAsStrict reports whether own restricts the same setting as demand, and allows no value that demand refuses.
func atLeastAsStrict(own, demand upstream.Demand) bool {
	if own.Setting != demand.Setting {
		return false
	}
	for _, value := range own.Allows {
		if !allows(demand, value) {
			return false
		}
	}
	return true
}

// allows reports whether demand lists value. An entry that ends in * matches by prefix.
func allows(demand upstream.Demand, value string) bool {
	return slices.ContainsFunc(demand.Allows, func(allowed string) bool {
		prefix, wildcard := strings.CutSuffix(allowed, "*")
		return value == allowed || (wildcard && strings.HasPrefix(value, prefix))
	})
}
