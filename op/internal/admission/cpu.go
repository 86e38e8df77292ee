package admission

import (
	"runtime/metrics"
	"time"
)

// The processor is short when more than one goroutine in longShare waits longWait for it. Under a crowd
// that it keeps up with, one in twenty does at most. Under one that it does not, one in four.
const (
	longWait  = 20 * time.Millisecond
	longShare = 10
)

// A processor tells from Go's scheduler whether there is CPU to spare. Unlike the
// time used, that also shows a container's limit, and cores shared with others.
type processor struct{ waits, longWaits uint64 }

// wasShort is about the time since it was last called.
func (p *processor) wasShort() bool {
	sample := []metrics.Sample{{Name: "/sched/latencies:seconds"}}
	metrics.Read(sample)
	before, waits := *p, sample[0].Value.Float64Histogram()
	*p = processor{}
	for i, count := range waits.Counts {
		if p.waits += count; waits.Buckets[i] >= longWait.Seconds() {
			p.longWaits += count
		}
	}
	return (p.longWaits-before.longWaits)*longShare > p.waits-before.waits
}
