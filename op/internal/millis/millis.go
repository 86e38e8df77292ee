// Package millis does arithmetic on times in the form that they are stored in, which is Unix milliseconds.
package millis

import (
	"time"

	"portvakt/storage"
)

// Now returns the present time.
func Now() storage.Millis { return storage.At(time.Now()) }

// FromNow returns the time that is d from now.
func FromNow(d time.Duration) storage.Millis { return Add(Now(), d) }

// Add returns the time that is d after m.
func Add(m storage.Millis, d time.Duration) storage.Millis {
	return m + storage.Millis(d.Milliseconds())
}

// Since returns the time that has passed since m.
func Since(m storage.Millis) time.Duration { return time.Since(m.Time()) }

// Until returns the time that is left until m.
func Until(m storage.Millis) time.Duration { return time.Until(m.Time()) }
