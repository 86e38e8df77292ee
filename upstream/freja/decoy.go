package freja

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"sync"
	"time"
)

const maxDecoys = 10_000

// decoys lets two orders for one unknown identifier end each other, as two for
// a real person do. Otherwise starting twice would show who has an account.
type decoys struct {
	mu          sync.Mutex
	waiting     map[[sha256.Size]byte]decoy // by identifier
	interrupted map[string]decoy            // by authRef
	swept       time.Time
}

type decoy struct {
	authRef string
	started time.Time
}

func (d decoy) over() bool { return time.Since(d.started) >= approveWithin }

func decoyKey(o order) [sha256.Size]byte {
	return sha256.Sum256([]byte(string(o.Identifier.Kind) + ":" + o.Identifier.Value))
}

// begin answers as Freja would for a person who exists.
func (d *decoys) begin(o order) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sweep()
	key := decoyKey(o)
	if earlier, ok := d.waiting[key]; ok && !earlier.over() {
		delete(d.waiting, key)
		d.interrupted[earlier.authRef] = earlier
		return &refusal{code: codeSecondOrder, message: "simulated, for an unknown identifier"}
	}
	if len(d.waiting)+len(d.interrupted) < maxDecoys {
		d.waiting[key] = decoy{authRef: o.AuthRef, started: o.Started}
	}
	return nil
}

func (d *decoys) sweep() {
	if d.waiting == nil {
		d.waiting, d.interrupted = map[[sha256.Size]byte]decoy{}, map[string]decoy{}
	}
	if time.Since(d.swept) < time.Second {
		return
	}
	d.swept = time.Now()
	maps.DeleteFunc(d.waiting, func(_ [sha256.Size]byte, e decoy) bool { return e.over() })
	maps.DeleteFunc(d.interrupted, func(_ string, e decoy) bool { return e.over() })
}

// status returns what Freja would say of the order if it were real and nobody had answered it.
func (d *decoys) status(o order) status {
	d.mu.Lock()
	defer d.mu.Unlock()
	if _, ok := d.interrupted[o.AuthRef]; ok {
		return interrupted
	}
	return started
}

func (d *decoys) end(o order) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if key := decoyKey(o); d.waiting[key].authRef == o.AuthRef {
		delete(d.waiting, key)
	}
}

// madeUpReference has the form of a real authRef.
func madeUpReference() string {
	random := make([]byte, 48)
	_, _ = rand.Read(random) // It never fails.
	return base64.RawURLEncoding.EncodeToString(random)
}
