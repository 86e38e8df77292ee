package login

import (
	"context"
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
	// recheckInterval is how long it is remembered that all replicas have the same file, or that ours lacks a configuration.
	recheckInterval = time.Second
	// maxClockSkew is how far the replicas' clocks may differ.
	maxClockSkew = time.Minute
)

// Replicas tells of the other replicas. *cluster.Replica implements it, and describes the method.
type Replicas interface {
	FilesDiffer(ctx context.Context, digest string) (bool, error)
}

// Generations holds a Service for each configuration that a login under way may need: the current one, those that a
// reload has replaced, and previews. A preview is a configuration that another replica has loaded, and that this replica
// has in its file but has not been told to load. Generations is safe for concurrent use.
type Generations struct {
	list     atomic.Pointer[generationList]
	replicas Replicas
	// preview returns a Service for this replica's file if that has the given digest, and otherwise nil.
	preview func(digest string) *Service
	// agreedAt is when all replicas were last seen to have the same configuration, in storage.Millis.
	agreedAt atomic.Int64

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
}

type generation struct {
	service *Service
	// replaced is when it was put out of use. It is 0 for a preview.
	replaced storage.Millis
}

func (g generation) isPreview() bool { return g.replaced == 0 }

// NewGenerations returns the Generations of a replica that starts with first.
func NewGenerations(first *Service, replicas Replicas, preview func(digest string) *Service) *Generations {
	g := &Generations{replicas: replicas, preview: preview}
	g.list.Store(&generationList{current: first})
	return g
}

// Replace makes next the current Service. The earlier ones are kept until their logins have had time to finish.
func (g *Generations) Replace(next *Service) {
	g.mu.Lock()
	defer g.mu.Unlock()
	list := g.list.Load()
	others := g.retire(append(slices.Clone(list.others), generation{service: list.current}))
	g.list.Store(&generationList{current: next, others: others})
	g.agreedAt.Store(0)
}

// retire marks as replaced those of others that are not yet, and has them dropped later. It returns others.
func (g *Generations) retire(others []generation) []generation {
	for i, other := range others {
		if other.replaced == 0 {
			others[i].replaced = millis.Now()
			time.AfterFunc(other.service.Config.Lifetimes.Login+keptAfterLogin, func() { g.drop(other.service) })
		}
	}
	return others
}

func (g *Generations) drop(service *Service) {
	g.mu.Lock()
	defer g.mu.Unlock()
	list := *g.list.Load()
	list.others = slices.DeleteFunc(slices.Clone(list.others), func(other generation) bool { return other.service == service })
	g.list.Store(&list)
}

// lookFor tries to get the login's configuration, if this replica has not loaded it. It reports whether the replica still
// lacks it while another may have it. When all have the same file, the login's configuration is one that has ended.
func (g *Generations) lookFor(ctx context.Context, r *Record) (lacks bool, err error) {
	list := g.list.Load()
	if r.Configuration == "" || list.hasLoaded(r.Configuration) {
		return false, nil
	}
	// This saves old tokens a query each. A new login may be the first sign that another replica has reloaded.
	if millis.Since(r.lastStart()) > maxClockSkew && millis.Since(storage.Millis(g.agreedAt.Load())) < recheckInterval {
		return false, nil
	}
	differ, err := g.replicas.FilesDiffer(ctx, list.current.Config.Digest)
	if err != nil {
		return false, err
	}
	if differ {
		return !g.addPreview(r.Configuration), nil
	}
	g.noteAgreement(list)
	return false, nil
}

// noteAgreement records that all replicas have the current configuration of seen. So any preview has been taken back.
func (g *Generations) noteAgreement(seen *generationList) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.list.Load() != seen {
		return
	}
	if slices.ContainsFunc(seen.others, generation.isPreview) {
		g.list.Store(&generationList{current: seen.current, others: g.retire(slices.Clone(seen.others))})
	}
	g.agreedAt.Store(int64(millis.Now()))
}

// addPreview looks in the file for a configuration, unless the replica has it. It reports whether it has it afterwards.
func (g *Generations) addPreview(digest string) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	list := *g.list.Load()
	isWanted := func(other generation) bool { return other.service.Config.Digest == digest }
	if digest == list.current.Config.Digest || slices.ContainsFunc(list.others, isWanted) {
		return true
	}
	if time.Since(g.missingSince) > recheckInterval {
		g.missing = nil
		g.missingSince = time.Now()
	}
	if slices.Contains(g.missing, digest) {
		return false
	}
	service := g.preview(digest)
	if service == nil {
		g.missing = append(g.missing, digest)
		return false
	}
	list.others = append(slices.Clone(list.others), generation{service: service})
	g.list.Store(&list)
	return true
}

// hasLoaded reports whether digest is that of the current configuration, or of one that has been replaced and is still kept.
func (list *generationList) hasLoaded(digest string) bool {
	return digest == list.current.Config.Digest || slices.ContainsFunc(list.others, func(other generation) bool {
		return !other.isPreview() && other.service.Config.Digest == digest
	})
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
