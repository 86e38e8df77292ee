package testenv

import (
	"math/rand/v2"
)

// FreePorts is FreePort for a run of ports. It returns the first.
func FreePorts(t T, count int) (first int) {
	t.Helper()
	for offset, run := rand.IntN(portCount), 0; run < count; run++ {
		port, lock, err := reservePort(offset)
		if err != nil {
			t.Fatalf("%v", err)
		}
		t.Cleanup(func() { lock.Close() })
		if port != first+run {
			first, run = port, 0
		}
		offset = port - firstPort + 1
	}
	return first
}
