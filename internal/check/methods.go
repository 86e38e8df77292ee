package check

import (
	"context"
	"maps"
	"slices"

	"portvakt/internal/clients"
	"portvakt/upstream"
)

// checkACRs warns of a method whose tokens would carry an acr that its logins are not required to reach.
func (c checker) checkACRs(_ context.Context, r *report) {
	for _, id := range slices.Sorted(maps.Keys(c.Methods)) {
		if c.hasProblem("methods." + id) {
			continue
		}
		acrs := c.Methods[id].ACR
		for _, level := range slices.Sorted(maps.Keys(acrs)) {
			named, _ := upstream.LevelNamedBy(acrs[level])
			proved := level
			if level == upstream.Level3NonResident {
				proved = upstream.Level3
			}
			switch {
			case level == upstream.NoLevel:
				r.add(Warning, "method "+id, "nothing checks its acr %s, so every login gets it; "+
					"set a level if the method takes one, or else remove acr unless the eID always meets it", acrs[level])
			case named > proved:
				r.add(Warning, "method "+id, "nothing checks its acr %s, which names a higher level than its logins must prove; "+
					"raise the method's level, or write a lower acr", acrs[level])
			}
		}
	}
}

func (c checker) checkFileClientSubjects(_ context.Context, r *report) {
	for _, client := range c.Clients {
		c.checkSubject(r, client)
	}
}

// checkSubject warns about a client with subject: upstream whose BankID method gives a hashed user id. The client
// may have moved from a vendor whose user id is the personal number, and would then not recognise its users.
func (c checker) checkSubject(r *report, client *clients.Client) {
	if client.Subject != clients.UpstreamSubject {
		return
	}
	for _, id := range client.Methods {
		if m := c.Methods[id]; m != nil && m.Brand == upstream.BankID && m.HashedUserID {
			r.add(Warning, "client "+client.ID,
				"with subject: upstream, its sub from %s is the vendor's hash and not the personal number, "+
					"so a change of vendor or account loses its users; if its accounts are keyed on the number, set subject: nin",
				id)
			return
		}
	}
}
