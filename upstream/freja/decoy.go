package freja

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"sync"
	"time"
)

// maxDecoys limits the memory that decoys use. Past it, new decoys work but are not tracked.
const maxDecoys = 10_000

// decoys tracks this replica's decoy logins: the pretended orders for people whom Freja does not know.
//
// When a real person has two logins at once, Freja refuses the second and rejects the first.
// decoys does the same for an unknown identifier. Otherwise starting twice would show who has an account.
type decoys struct {
	mu sync.Mutex
	// pending holds the decoys that have not ended, by decoyKey.
	pending map[[sha256.Size]byte]decoy
	// rejected holds the decoys that a second login has ended, by authRef.
	rejected    map[string]decoy
	lastCleanup time.Time
}

type decoy struct {
	authRef   string
	startedAt time.Time
}

func (d decoy) isExpired() bool { return time.Since(d.startedAt) >= approvalWindow }

// decoyKey hashes the order's identifier, so that the map holds no personal data in the clear.
func decoyKey(o order) [sha256.Size]byte {
	return sha256.Sum256([]byte(string(o.Identifier.Kind) + ":" + o.Identifier.Value))
}

// begin records a new decoy. If its identifier already has a pending one,
// begin rejects that one, and returns the error that Freja gives for a second order.
func (d *decoys) begin(o order) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.pending == nil {
		d.pending = map[[sha256.Size]byte]decoy{}
		d.rejected = map[string]decoy{}
	}
	d.removeExpired()
	key := decoyKey(o)
	if earlier, ok := d.pending[key]; ok && !earlier.isExpired() {
		delete(d.pending, key)
		d.rejected[earlier.authRef] = earlier
		return &apiError{code: codeSecondOrder, message: "simulated, for an unknown identifier"}
	}
	if len(d.pending)+len(d.rejected) < maxDecoys {
		d.pending[key] = decoy{authRef: o.AuthRef, startedAt: o.Started}
	}
	return nil
}

// removeExpired does its work at most once a second. The caller holds d.mu.
func (d *decoys) removeExpired() {
	if time.Since(d.lastCleanup) < time.Second {
		return
	}
	d.lastCleanup = time.Now()
	maps.DeleteFunc(d.pending, func(_ [sha256.Size]byte, e decoy) bool { return e.isExpired() })
	maps.DeleteFunc(d.rejected, func(_ string, e decoy) bool { return e.isExpired() })
}

// status returns what Freja would say of the order if it were real and nobody had answered it.
func (d *decoys) status(o order) status {
	d.mu.Lock()
	defer d.mu.Unlock()
	if _, ok := d.rejected[o.AuthRef]; ok {
		return statusRejected
	}
	return statusStarted
}

// cancel forgets the order if it is a pending decoy, so that a later login does not conflict with it.
func (d *decoys) cancel(o order) {
	d.mu.Lock()
	defer d.mu.Unlock()
	key := decoyKey(o)
	if d.pending[key].authRef == o.AuthRef {
		delete(d.pending, key)
	}
}

// randomReference returns a reference that has the form of a real authRef, but names no order.
func randomReference() string {
	random := make([]byte, 48)
	_, _ = rand.Read(random) // It never fails.
	return base64.RawURLEncoding.EncodeToString(random)
}
