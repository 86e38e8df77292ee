package request

import (
	"maps"
	"slices"

	"portvakt/internal/config"
)

// StepUp holds what hidden methods mean for the reuse of a session. It is stored under these JSON names.
type StepUp struct {
	// Hidden are the methods that meet the request but are not offered. A session that one of them made will do.
	Hidden []string `json:"hidden,omitempty"`
	// ACR is set if the request asks for a hidden method by its acr. A session will do only if it has one of these values.
	ACR []string `json:"acr,omitempty"`
}

// hideMethods takes the hidden methods that the request does not ask for out of req.Methods, unless no others are left.
// named and acrValues are the methods and the values that it asks for.
func (r Reader) hideMethods(src source, req *Request, named, acrValues []string) {
	// A value that an ordinary method always gives is no reason to show a hidden one.
	acrNotAlwaysGiven := slices.DeleteFunc(slices.Clone(acrValues), func(acr string) bool {
		return slices.ContainsFunc(req.Methods, func(id string) bool {
			m := r.Config.Methods[id]
			return !m.Hidden && lowestACR(m) == acr
		})
	})
	isAskedByACR := func(m *config.Method) bool { return m.Hidden && satisfies(m, acrNotAlwaysGiven) }
	isOffered := func(m *config.Method) bool { return !m.Hidden || slices.Contains(named, m.ID) || isAskedByACR(m) }

	if len(r.filterMethods(req.Methods, isAskedByACR)) > 0 {
		req.StepUp.ACR = acrValues
	}
	offered := r.filterMethods(req.Methods, isOffered)
	hidden := r.filterMethods(req.Methods, func(m *config.Method) bool { return !isOffered(m) })
	switch {
	case src.backchannel:
		// CIBA has no choice to keep them out of. It takes the first method that can reach the person.
		req.Methods = append(offered, hidden...)
	case len(offered) > 0:
		req.Methods = offered
		req.StepUp.Hidden = hidden
	}
}

// lowestACR returns the acr of the lowest level that has one, or "".
func lowestACR(m *config.Method) string {
	for _, level := range slices.Concat(m.Levels, slices.Sorted(maps.Keys(m.ACR))) {
		if acr := m.ACR[level]; acr != "" {
			return acr
		}
	}
	return ""
}
