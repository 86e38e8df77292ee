package admission

import (
	"runtime/metrics"
	"time"
)

// The CPU counts as saturated when more than one goroutine in longWaitRatio waits longWait or longer to run. Under a
// load that the replica keeps up with, at most one in twenty does. Under overload, one in four does.
const (
	longWait      = 20 * time.Millisecond
	longWaitRatio = 10
)

// A cpuMonitor tells from the latencies of Go's scheduler whether there is CPU to spare. Unlike the CPU time used,
// these also reflect a container's limit, and cores that are shared with other programs.
type cpuMonitor struct{ waits, longWaits uint64 }

// wasSaturated reports whether the CPU was saturated in the time since the last call.
func (p *cpuMonitor) wasSaturated() bool {
	sample := []metrics.Sample{{Name: "/sched/latencies:seconds"}}
	metrics.Read(sample)
	before := *p
	waits := sample[0].Value.Float64Histogram()
	*p = cpuMonitor{}
	for i, count := range waits.Counts {
		p.waits += count
		if waits.Buckets[i] >= longWait.Seconds() {
			p.longWaits += count
		}
	}
	return (p.longWaits-before.longWaits)*longWaitRatio > p.waits-before.waits
}
