// Package keys manages the keys that sign and decrypt JWTs: their rotation (Plan) and their use (Set).
//
// Each algorithm has one active key, one next key that is published ahead of its use, and retired keys that stay
// until what they signed has expired. A Plan works out a change from the stored keys and the time, and stores
// nothing itself.
package keys

import (
	"fmt"
	"slices"
	"time"

	"portvakt/storage"
)

// The states of a key, in order.
const (
	Next    = "next"
	Active  = "active"
	Retired = "retired"
)

const (
	// encryptionAlgorithm is the algorithm of the keys that decrypt request objects.
	encryptionAlgorithm = "RSA-OAEP"
	// TokenLifetime is how long an ID token is valid.
	TokenLifetime = 5 * time.Minute
	// MaxAccessTokenLifetime is the longest that a signed access token may be valid. It must be less than retiredFor.
	MaxAccessTokenLifetime = time.Hour
	// Propagation is how long a change takes to reach every serving replica.
	Propagation = 4 * time.Second

	retiredFor = Propagation + TokenLifetime + 24*time.Hour
	maxJWKSAge = 15 * time.Minute
)

// SigningAlgorithms lists the algorithms that keys can be made for.
func SigningAlgorithms() []string { return []string{"RS256", "ES256", "PS256"} }

// A Policy is the operator's settings for keys.
type Policy struct {
	Algorithms  []string
	RotateEvery time.Duration
}

// JWKSMaxAge is how long clients are told to cache the JWKS.
func (p Policy) JWKSMaxAge() time.Duration {
	return min(maxJWKSAge, p.RotateEvery/2).Truncate(time.Second)
}

// leadTime is how long a key must have been stored before every cached JWKS includes it.
func (p Policy) leadTime() time.Duration { return Propagation + p.JWKSMaxAge() }

// allAlgorithms lists the algorithms that need keys: the configured signing algorithms, and the one for encryption.
func (p Policy) allAlgorithms() []string {
	return append(slices.Clone(p.Algorithms), encryptionAlgorithm)
}

// NextChange returns when key is due to leave its current state. all is every stored key.
func (p Policy) NextChange(key storage.Key, all []storage.Key) time.Time {
	if key.State == Retired {
		return key.ChangedAt.Time().Add(retiredFor)
	}
	if next := find(all, key.Algorithm, Next); next != nil {
		key = *next
	}
	return key.CreatedAt.Time().Add(max(p.RotateEvery, p.leadTime()))
}

// NextState returns what becomes of key at its NextChange: a state, or "removed".
func (p Policy) NextState(key storage.Key) string {
	switch {
	case key.State == Retired:
		return "removed"
	case key.State == Next && slices.Contains(p.allAlgorithms(), key.Algorithm):
		return Active
	}
	return Retired
}

func find(all []storage.Key, algorithm, state string) *storage.Key {
	at := slices.IndexFunc(all, func(k storage.Key) bool { return k.Algorithm == algorithm && k.State == state })
	if at < 0 {
		return nil
	}
	return &all[at]
}

// An Event is one thing that happened to a key: it entered a state, or was "removed" or "revoked".
type Event struct {
	KeyID, Algorithm, What string
}

// A Plan computes one change to the stored keys. Set the first four fields, call Maintain, Rotate or Revoke, and
// store the result, which is in Put, Delete and Events.
type Plan struct {
	Policy Policy
	Stored []storage.Key
	Now    time.Time
	// Generate returns the id and the sealed material of a new key.
	Generate func(algorithm string) (id string, sealed []byte, err error)

	Put    []storage.Key
	Delete []string
	Events []Event
}

// Maintain plans what is due: first keys, rotation, and removal.
func (p *Plan) Maintain() error {
	for _, key := range p.Stored {
		if p.Now.Before(p.Policy.NextChange(key, p.Stored)) {
			continue
		}
		switch {
		case key.State == Retired:
			p.remove(key, "removed")
		case !slices.Contains(p.Policy.allAlgorithms(), key.Algorithm):
			p.setState(key, Retired)
		case key.State == Active:
			p.setState(key, Retired)
			if err := p.promote(key.Algorithm); err != nil {
				return err
			}
		}
	}
	for _, algorithm := range p.Policy.allAlgorithms() {
		if find(p.Stored, algorithm, Active) == nil {
			if err := p.promote(algorithm); err != nil {
				return err
			}
		}
	}
	return nil
}

// Rotate plans a rotation of every algorithm now.
// Without force it refuses while a cached JWKS could lack a next key.
func (p *Plan) Rotate(force bool) error {
	leadTime := p.Policy.leadTime()
	if force {
		leadTime = Propagation
	}
	for _, algorithm := range p.Policy.allAlgorithms() {
		if err := p.checkPublished(algorithm, leadTime); err != nil {
			return err
		}
	}
	for _, algorithm := range p.Policy.allAlgorithms() {
		if active := find(p.Stored, algorithm, Active); active != nil {
			p.setState(*active, Retired)
		}
		if err := p.promote(algorithm); err != nil {
			return err
		}
	}
	return nil
}

// Revoke plans to delete a key, and to replace it if it is the active or the next key.
func (p *Plan) Revoke(id string) error {
	at := slices.IndexFunc(p.Stored, func(k storage.Key) bool { return k.ID == id })
	if at < 0 {
		return fmt.Errorf("no key has the id %q; `op keys list` shows them", id)
	}
	key := p.Stored[at]
	p.remove(key, "revoked")
	switch key.State {
	case Next:
		return p.add(key.Algorithm, Next)
	case Active:
		if err := p.checkPublished(key.Algorithm, Propagation); err != nil {
			return err
		}
		return p.promote(key.Algorithm)
	}
	return nil
}

// A TooSoonError means that a next key has not been published for long enough to sign.
type TooSoonError struct {
	Until time.Time
}

func (e *TooSoonError) Error() string {
	return fmt.Sprintf("a JWKS that clients have cached could lack the next key until %s; wait until then, or use --force",
		e.Until.Format(time.RFC3339))
}

// checkPublished returns a TooSoonError if the algorithm's next key has been stored for less than leadTime.
func (p *Plan) checkPublished(algorithm string, leadTime time.Duration) error {
	active, next := find(p.Stored, algorithm, Active), find(p.Stored, algorithm, Next)
	// The first two keys are made together: every JWKS that has one has both.
	if active == nil || next == nil || active.CreatedAt == next.CreatedAt {
		return nil
	}
	if until := next.CreatedAt.Time().Add(leadTime); p.Now.Before(until) {
		return &TooSoonError{until}
	}
	return nil
}

// promote makes the algorithm's next key active, and generates a new next key. If there is no next key, it generates
// the active one too.
func (p *Plan) promote(algorithm string) error {
	if next := find(p.Stored, algorithm, Next); next != nil {
		p.setState(*next, Active)
	} else if err := p.add(algorithm, Active); err != nil {
		return err
	}
	return p.add(algorithm, Next)
}

func (p *Plan) add(algorithm, state string) error {
	id, sealed, err := p.Generate(algorithm)
	if err != nil {
		return fmt.Errorf("making a key for %s: %w", algorithm, err)
	}
	p.setState(storage.Key{ID: id, Algorithm: algorithm, CreatedAt: storage.At(p.Now), Sealed: sealed}, state)
	return nil
}

func (p *Plan) setState(key storage.Key, state string) {
	key.State = state
	key.ChangedAt = storage.At(p.Now)
	p.Put = append(p.Put, key)
	p.Events = append(p.Events, Event{key.ID, key.Algorithm, state})
}

func (p *Plan) remove(key storage.Key, why string) {
	p.Delete = append(p.Delete, key.ID)
	p.Events = append(p.Events, Event{key.ID, key.Algorithm, why})
}

// SetTimestamps sets the times of the planned keys to now. Call it just before storing them: generating RSA keys
// takes a while, and a key's age must count from when it is stored.
func (p *Plan) SetTimestamps(now time.Time) {
	for i, key := range p.Put {
		if !slices.ContainsFunc(p.Stored, func(k storage.Key) bool { return k.ID == key.ID }) {
			p.Put[i].CreatedAt = storage.At(now)
		}
		p.Put[i].ChangedAt = storage.At(now)
	}
}
