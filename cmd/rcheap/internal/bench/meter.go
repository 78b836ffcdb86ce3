package bench

import (
	"math"
	"runtime/metrics"
	"time"

	"github.com/rcheap/rcheap/heap"
)

// A meter reads one engine's account of itself.
type meter interface {
	read() reading
	totals() (_ *Collector, stops *Spread)
}

// A reading holds the running clocks at one instant.
type reading struct {
	at                     time.Time
	cpu, collecting, major time.Duration
}

type heapMeter struct{ h *heap.Heap }

func (m heapMeter) read() reading {
	s := m.h.Stats()
	return reading{time.Now(), ownCPU(), s.Minor.Time + s.Major.Time, s.Major.Time}
}

func (m heapMeter) totals() (*Collector, *Spread) {
	s := m.h.Stats()
	return &Collector{Collections: s.Collections, Traced: s.Traced, CountOps: s.CountOps},
		newSpread(s.Pauses, s.PauseTimes.Quantile)
}

type goMeter struct{}

func (goMeter) read() reading {
	collecting := runtimeMetric("/cpu/classes/gc/total:cpu-seconds").Float64()
	return reading{at: time.Now(), cpu: ownCPU(), collecting: duration(collecting)}
}

func (goMeter) totals() (*Collector, *Spread) {
	stops := runtimeMetric("/sched/pauses/total/gc:seconds").Float64Histogram()
	var count uint64
	for _, n := range stops.Counts {
		count += n
	}
	// Like heap.Histogram, this gives the upper bound of a bucket.
	quantile := func(q float64) time.Duration {
		rank, seen := max(1, math.Ceil(q*float64(count))), uint64(0)
		for i, n := range stops.Counts {
			if seen += n; float64(seen) >= rank {
				return duration(stops.Buckets[min(i+1, len(stops.Counts)-1)]) // the last bound is infinite
			}
		}
		return 0
	}
	return &Collector{Collections: runtimeMetric("/gc/cycles/total:gc-cycles").Uint64()}, newSpread(count, quantile)
}

func runtimeMetric(name string) metrics.Value {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return sample[0].Value
}

func duration(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }
