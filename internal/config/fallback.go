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

// Routes returns the methods that can carry a client's login with m: m itself, and then its fallbacks in order.
// A stored client can be older than a fallback that would change its sub, and is then left without that one.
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

// Carries reports whether client may use the method with this id now, and have that login go by route.
func (c *Config) Carries(client *clients.Client, id, route string) bool {
	return len(c.Usable(client, []string{id})) == 1 && slices.Contains(c.Methods[id].Routes(client), c.Methods[route])
}

// readFallbacks needs every method to have been read. Whether sub stays the same is checked for each client.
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
			// That fault is reported where it is.
		default:
			if faults := m.faultsOf(fallback); faults != nil {
				s.Problem("fallback", "%s %s", id, strings.Join(faults, ". It also "))
				continue
			}
			m.Fallbacks = append(m.Fallbacks, fallback)
			// The browser is described before the route is known.
			m.TakesDevice = m.TakesDevice || fallback.TakesDevice
		}
	}
}

// faultsOf says why f cannot stand in for m, in phrases that have f as their subject.
func (m *Method) faultsOf(f *Method) (faults []string) {
	switch {
	case f.Brand != m.Brand:
		return []string{fmt.Sprintf("gives the eID %s, and this method %s; name a method with the same eID", f.Brand, m.Brand)}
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
		if !demand.Unwritten && !slices.ContainsFunc(f.Demands, func(own upstream.Demand) bool { return meets(own, demand) }) {
			faults = append(faults, fmt.Sprintf("does not demand this method's %s; set it there too if its service has it, or else remove it or the fallback", demand.Setting))
		}
	}
	return faults
}

// levelFault holds f to m's acr too, since the token has that whichever route the login took.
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

// meets reports whether own lets nothing pass that demand would not.
func meets(own, demand upstream.Demand) bool {
	return own.Setting == demand.Setting && !slices.ContainsFunc(own.Allows, func(value string) bool {
		return !slices.ContainsFunc(demand.Allows, func(allowed string) bool {
			prefix, wildcard := strings.CutSuffix(allowed, "*")
			return value == allowed || wildcard && strings.HasPrefix(value, prefix)
		})
	})
}
