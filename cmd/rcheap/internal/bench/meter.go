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
	report(into *Measurement) // sets what the engine has counted
}

// A reading holds the running clocks at one instant.
type reading struct {
	at                             time.Time
	cpu, collecting, major, serial time.Duration
}

type heapMeter struct{ h *heap.Heap }

func (m heapMeter) read() reading {
	s := m.h.Stats()
	return reading{time.Now(), ownCPU(), s.Minor.Time + s.Major.Time, s.Major.Time, s.SerialTime}
}

func (m heapMeter) report(into *Measurement) {
	s := m.h.Stats()
	into.Collector = &Collector{Collections: s.Collections, Traced: s.Traced, LiveObjects: s.LiveObjects, CountOps: s.CountOps}
	into.Stops = newSpread(s.Pauses, s.PauseTimes.Quantile)
	into.Delays = newSpread(s.Delays.Count(), s.Delays.Quantile)
}

type goMeter struct{}

func (goMeter) read() reading {
	collecting := runtimeMetric("/cpu/classes/gc/total:cpu-seconds").Float64()
	return reading{at: time.Now(), cpu: ownCPU(), collecting: duration(collecting)}
}

func (goMeter) report(into *Measurement) {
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
	into.Collector = &Collector{Collections: runtimeMetric("/gc/cycles/total:gc-cycles").Uint64()}
	into.Stops = newSpread(count, quantile)
}

func runtimeMetric(name string) metrics.Value {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return sample[0].Value
}

func duration(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }
