package check

import (
	"context"
	"maps"
	"slices"

	"portvakt/internal/clients"
	"portvakt/upstream"
)

// acrs warns of an acr that a token would carry although no login has to prove it.
func (c checker) acrs(_ context.Context, r *report) {
	for _, id := range slices.Sorted(maps.Keys(c.Methods)) {
		if c.faulty("methods." + id) {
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

func (c checker) fileSubjects(_ context.Context, r *report) {
	for _, client := range c.Clients {
		c.subject(r, client)
	}
}

// subject warns a client that may have come from a vendor whose user id for BankID is the personal number.
func (c checker) subject(r *report, client *clients.Client) {
	if client.Subject != clients.UpstreamSubject {
		return
	}
	for _, id := range client.Methods {
		if m := c.Methods[id]; m != nil && m.Brand == upstream.BankID && m.HashedUserID {
			r.add(Warning, "client "+client.ID, "with subject: upstream, its sub from %s is the vendor's hash and not the personal number, "+
				"so a change of vendor or account loses its users; if its accounts are keyed on the number, set subject: nin", id)
			return
		}
	}
}
