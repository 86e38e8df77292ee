package login

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"portvakt/op/internal/millis"
	"portvakt/storage"
)

const (
	// keptAfterLogin is how much longer than lifetimes.login a replaced configuration is kept. It covers an approval
	// that waits for its browser, and the redemption of its code.
	keptAfterLogin = 10 * time.Minute
	// previewInterval is the least time between two looks in the file for the same configuration.
	previewInterval = time.Second
)

// Generations holds a Service for each configuration that a login under way may need: the current one, those that a
// reload has replaced, and any that another replica has loaded before this one. It is safe for concurrent use.
type Generations struct {
	list atomic.Pointer[generationList]
	// preview returns a Service for this replica's file if that has the given digest, and otherwise nil.
	preview func(digest string) *Service

	mu sync.Mutex // is held while list is replaced, and guards the fields below
	// missing holds the digests that preview has not found since missingSince.
	missing      []string
	missingSince time.Time
}

// A generationList is never changed once it is stored.
type generationList struct {
	current *Service
	// others has the oldest first.
	others []generation
	// completeSince is the time since which the replica has kept every configuration that it has had.
	completeSince storage.Millis
}

type generation struct {
	service *Service
	// replaced is when a reload put it out of use. It is 0 for a preview: a configuration that the replica has yet to load.
	replaced storage.Millis
}

// NewGenerations returns the Generations of a replica that starts with first.
func NewGenerations(first *Service, preview func(digest string) *Service) *Generations {
	g := &Generations{preview: preview}
	g.list.Store(&generationList{current: first, completeSince: millis.Now()})
	return g
}

// Replace makes next the current Service. The earlier ones are kept until their logins have had time to finish.
func (g *Generations) Replace(next *Service) {
	g.mu.Lock()
	defer g.mu.Unlock()
	list := *g.list.Load()
	list.others = append(slices.Clone(list.others), generation{service: list.current})
	list.current = next
	for i, other := range list.others {
		if other.replaced == 0 {
			list.others[i].replaced = millis.Now()
			other.service.Config.CloseIdleConnections()
			time.AfterFunc(next.Config.Lifetimes.Login+keptAfterLogin, func() { g.drop(other.service) })
		}
	}
	g.list.Store(&list)
}

func (g *Generations) drop(service *Service) {
	g.mu.Lock()
	defer g.mu.Unlock()
	list := *g.list.Load()
	list.others = slices.DeleteFunc(slices.Clone(list.others), func(other generation) bool { return other.service == service })
	list.completeSince = millis.Now()
	g.list.Store(&list)
}

// listFor returns the generations, after trying to add the one that another replica may have given the login.
func (g *Generations) listFor(l *Login) *generationList {
	if list := g.list.Load(); !list.lacks(l) {
		return list
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.missingSince) > previewInterval {
		g.missing = nil
		g.missingSince = time.Now()
	}
	list := *g.list.Load()
	if !list.lacks(l) || slices.Contains(g.missing, l.Configuration) {
		return &list
	}
	service := g.preview(l.Configuration)
	if service == nil {
		g.missing = append(g.missing, l.Configuration)
		return &list
	}
	list.others = append(slices.Clone(list.others), generation{service: service})
	g.list.Store(&list)
	return &list
}

// lacks reports whether the login has a configuration that this replica has never had. One from before completeSince
// does not count, since a restart ends the configuration before it.
func (list *generationList) lacks(l *Login) bool {
	if l.Configuration == "" || l.Configuration == list.current.Config.Digest || l.lastStart() < list.completeSince {
		return false
	}
	return !slices.ContainsFunc(list.others, func(other generation) bool { return other.service.Config.Digest == l.Configuration })
}

// find returns the generation that the login has. It reports false if that is the current one, or if there is none.
func (list *generationList) find(l *Login) (found generation, ok bool) {
	isCurrent := l.Configuration == list.current.Config.Digest
	for _, other := range list.others {
		if other.service.Config.Digest != l.Configuration {
			continue
		}
		// A reload reads certificates and keys again, so two generations with one digest can still differ.
		if l.lastStart() <= other.replaced {
			return other, true
		}
		found, ok = other, !isCurrent
	}
	return found, ok
}

// mayServe reports whether a generation that has been replaced still applies to the login. Tokens from before the reload
// follow the new configuration at once. Later ones keep the old until the login's deadline, so that userinfo can be fetched.
func (g generation) mayServe(l *Login) bool {
	if l.Phase.Open() {
		return true
	}
	return millis.Now() < l.Deadline && (l.Family == nil || l.Family.Since > g.replaced)
}
