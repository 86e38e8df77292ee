package keys

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"portvakt/storage"
)

// TestMain fixes the seed. Another can be given with -rapid.seed.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

const month = 720 * time.Hour

// A fakeStore holds stored keys and a fake clock. Its keys are named k1, k2 and so on.
type fakeStore struct {
	policy Policy
	now    time.Time
	stored []storage.Key
	made   int
}

func newFakeStore(every time.Duration, algorithms ...string) *fakeStore {
	w := &fakeStore{policy: Policy{algorithms, every}, now: time.Unix(1_800_000_000, 0)}
	w.advance(0)
	return w
}

func (w *fakeStore) apply(step func(*Plan) error) error {
	plan := &Plan{Policy: w.policy, Stored: w.stored, Now: w.now, Generate: func(string) (string, []byte, error) {
		w.made++
		return fmt.Sprint("k", w.made), nil, nil
	}}
	if err := step(plan); err != nil {
		return err
	}
	w.stored = slices.Clone(w.stored)
	for _, key := range plan.Put {
		if at := w.index(key.ID); at >= 0 {
			w.stored[at] = key
		} else {
			w.stored = append(w.stored, key)
		}
	}
	w.stored = slices.DeleteFunc(w.stored, func(k storage.Key) bool { return slices.Contains(plan.Delete, k.ID) })
	return nil
}

func (w *fakeStore) index(id string) int {
	return slices.IndexFunc(w.stored, func(k storage.Key) bool { return k.ID == id })
}

func (w *fakeStore) advance(d time.Duration) *fakeStore {
	w.now = w.now.Add(d)
	if err := w.apply((*Plan).Maintain); err != nil {
		panic(err)
	}
	return w
}

func (w *fakeStore) rotate(force bool) error {
	return w.apply(func(p *Plan) error { return p.Rotate(force) })
}
func (w *fakeStore) revoke(id string) error {
	return w.apply(func(p *Plan) error { return p.Revoke(id) })
}

func (w *fakeStore) assertKeys(t *testing.T, algorithm string, want ...string) {
	t.Helper()
	var got []string
	for _, key := range w.stored {
		if key.Algorithm == algorithm {
			got = append(got, key.ID+" "+key.State)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// assertWait checks that err asks for a wait of d, which is 0 for no error.
func (w *fakeStore) assertWait(t *testing.T, err error, d time.Duration) {
	t.Helper()
	if tooSoon, ok := errors.AsType[*TooSoonError](err); d == 0 && err != nil || d != 0 && (!ok || tooSoon.Until.Sub(w.now) != d) {
		t.Errorf("got %v, want a wait of %v", err, d)
	}
}

func TestKeysFollowTheSchedule(t *testing.T) {
	w := newFakeStore(month, "RS256")
	w.advance(month-time.Millisecond).assertKeys(t, "RS256", "k1 active", "k2 next")
	w.advance(time.Millisecond).assertKeys(t, "RS256", "k1 retired", "k2 active", "k5 next")
	w.assertKeys(t, encryptionAlgorithm, "k3 retired", "k4 active", "k6 next")
	w.advance(24*time.Hour+TokenLifetime).assertKeys(t, "RS256", "k1 retired", "k2 active", "k5 next")
	w.advance(Propagation).assertKeys(t, "RS256", "k2 active", "k5 next")
	// After a long stop there is one rotation, not one for each period missed.
	w.advance(12*month).advance(time.Second).assertKeys(t, "RS256", "k2 retired", "k5 active", "k7 next")
}

func TestRotateWaitsForCaches(t *testing.T) {
	w := newFakeStore(month, "RS256").advance(time.Second)
	w.assertWait(t, w.rotate(false), 0)
	w.assertWait(t, w.rotate(false), 15*time.Minute+Propagation)
	w.assertWait(t, w.rotate(true), Propagation)
	w.assertWait(t, w.advance(Propagation).rotate(true), 0)
	w.assertWait(t, w.advance(15*time.Minute+Propagation).rotate(false), 0)
	w.assertKeys(t, "RS256", "k1 retired", "k2 retired", "k5 retired", "k7 active", "k9 next")
}

func TestRevokeFillsThePlace(t *testing.T) {
	w := newFakeStore(month, "RS256").advance(time.Second)
	w.assertWait(t, w.revoke("k2"), 0)
	w.assertKeys(t, "RS256", "k1 active", "k5 next")
	w.assertWait(t, w.revoke("k1"), Propagation)
	w.assertWait(t, w.advance(Propagation).revoke("k1"), 0)
	w.assertKeys(t, "RS256", "k5 active", "k6 next")
	w.assertWait(t, w.advance(month).revoke("k5"), 0)
	w.assertKeys(t, "RS256", "k6 active", "k8 next")
}

func TestAlgorithmsComeAndGo(t *testing.T) {
	w := newFakeStore(month, "RS256")
	w.policy.Algorithms = []string{"ES256"}
	w.advance(time.Hour).assertKeys(t, "ES256", "k5 active", "k6 next")
	// Replicas with the old configuration may still be signing.
	w.assertKeys(t, "RS256", "k1 active", "k2 next")
	w.advance(month).assertKeys(t, "RS256", "k1 retired", "k2 retired")
	w.advance(25*time.Hour).assertKeys(t, "RS256")
}

func TestSetTimestampsDatesOnlyWhatChanged(t *testing.T) {
	w := newFakeStore(month, "RS256").advance(time.Hour)
	born, stored := w.stored[1].CreatedAt, storage.At(w.now.Add(time.Second))
	w.assertWait(t, w.apply(func(p *Plan) error {
		defer p.SetTimestamps(stored.Time())
		return p.Rotate(false)
	}), 0)
	active, next := find(w.stored, "RS256", Active), find(w.stored, "RS256", Next)
	if active.CreatedAt != born || active.ChangedAt != stored || next.CreatedAt != stored {
		t.Errorf("got %+v and %+v", active, next)
	}
}

func TestNoSequenceOfStepsBreaksTheRules(t *testing.T) {
	periods := rapid.SampledFrom([]time.Duration{time.Second, 3 * time.Second, 6 * time.Second, time.Minute, time.Hour, month})
	pauses := rapid.SampledFrom([]time.Duration{time.Millisecond, time.Second, Propagation, time.Minute, 15 * time.Minute, 24 * time.Hour, month})
	rapid.Check(t, func(t *rapid.T) {
		w := newFakeStore(periods.Draw(t, "period"), SigningAlgorithms()[:rapid.IntRange(1, 3).Draw(t, "algorithms")]...)
		// The model keeps its own times. The first keys were in the first JWKS, so they count as always published.
		published, retired := map[string]time.Time{}, map[string]time.Time{}
		cached := Propagation + w.policy.JWKSMaxAge()
		step := func(t *rapid.T, leadTime time.Duration, revoked string, change func() error) {
			w.now = w.now.Add(pauses.Draw(t, "pause"))
			before := *w
			if err := change(); err != nil {
				if tooSoon, ok := errors.AsType[*TooSoonError](err); !ok || !tooSoon.Until.After(w.now) {
					t.Fatalf("got %v", err)
				}
				return
			}
			for _, key := range before.stored {
				state := "gone"
				if at := w.index(key.ID); at >= 0 {
					state = w.stored[at].State
				}
				switch move := key.State + " to " + state; {
				case key.ID == revoked:
					if state != "gone" {
						t.Fatalf("a revoked key is %s", state)
					}
				case key.State == state:
				case move == "active to retired":
					retired[key.ID] = w.now
				case move == "next to active" && !w.now.Before(published[key.ID].Add(leadTime)):
				case move == "retired to gone" && w.now.Sub(retired[key.ID]) >= Propagation+TokenLifetime+24*time.Hour:
				default:
					t.Fatalf("%s went from %s, %v after it was published", key.ID, move, w.now.Sub(published[key.ID]))
				}
			}
			count := map[string]int{}
			for _, key := range w.stored {
				count[key.Algorithm+key.State]++
				if before.index(key.ID) < 0 {
					published[key.ID] = w.now
					if key.State != Next {
						t.Fatalf("%s was born %s", key.ID, key.State)
					}
				}
			}
			for _, algorithm := range w.policy.allAlgorithms() {
				if count[algorithm+Active] != 1 || count[algorithm+Next] != 1 {
					t.Fatalf("the keys are %v", count)
				}
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"maintain": func(t *rapid.T) {
				step(t, cached, "", func() error { return w.apply((*Plan).Maintain) })
				for _, key := range w.stored {
					if !w.policy.NextChange(key, w.stored).After(w.now) {
						t.Fatalf("%s is still due", key.ID)
					}
				}
			},
			"rotate": func(t *rapid.T) { step(t, cached, "", func() error { return w.rotate(false) }) },
			"force":  func(t *rapid.T) { step(t, Propagation, "", func() error { return w.rotate(true) }) },
			"revoke": func(t *rapid.T) {
				id := rapid.SampledFrom(w.stored).Draw(t, "key").ID
				step(t, Propagation, id, func() error { return w.revoke(id) })
			},
		})
	})
}
