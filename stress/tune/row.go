package tune

import (
	"math"
	"slices"
	"time"
)

// A repeat begins just after a collection and ends with work undone, so a short
// one flatters its setting. These bound that error.
const (
	minCollections = 5    // in a repeat
	maxUncollected = 0.25 // the share of its dead cycles that a repeat may leave behind
)

// A row is one setting, with all that has been measured of it.
type row struct {
	setting
	duration time.Duration // of its next repeat
	trials   []trial
	Run      // what they add up to
}

// add takes in a trial. One that is longer than those before replaces them,
// since they were too short.
func (r *row) add(t trial, limits Limits) {
	r.trials = slices.DeleteFunc(r.trials, func(old trial) bool { return old.duration < t.duration })
	r.trials = append(r.trials, t)

	var sum trial
	var finals, cpus, garbages, throughputs []float64
	for _, t := range r.trials {
		sum.add(t)
		finals = append(finals, t.threshold)
		cpus = append(cpus, t.cpu/t.ops)
		garbages = append(garbages, t.meanGarbage)
		throughputs = append(throughputs, t.ops/t.seconds)
	}
	pause := func(q float64) float64 { return min(sum.pauses.quantile(q), sum.maxPause) }
	delay := func(q float64) float64 { return min(sum.delays.quantile(q), sum.maxDelay) }
	r.Run = Run{
		Threshold: r.threshold, GarbagePercent: r.percent, FinalThreshold: int(math.Round(median(finals))),
		OpsPerSecond: median(throughputs), Throughputs: throughputs,
		CPUSecondsPerOp: median(cpus), TracedPerOp: sum.traced / sum.ops, CollectionsPerOp: sum.collections / sum.ops,
		PauseP50Seconds: pause(0.5), PauseP99Seconds: pause(0.99), PauseMaxSeconds: pause(1),
		DelayP99Seconds: delay(0.99), DelayMaxSeconds: delay(1),
		MeanGarbageBytes: uint64(median(garbages)), PeakGarbageBytes: uint64(sum.peakGarbage),
		CollectorCPU: sum.collecting / sum.seconds, Collections: uint64(sum.collections),
	}
	r.MeetsLimits = within(r.PauseP99Seconds, limits.MaxPause.Seconds()) &&
		within(r.DelayP99Seconds, limits.MaxDelay.Seconds()) && within(r.PeakGarbageBytes, limits.MaxGarbage)

	// The adaptive threshold may rightly never examine candidates that are alive.
	// A fixed one will, once there are enough.
	owed := sum.uncollected > 0 || r.threshold > 0 && sum.candidates > 0
	r.TooShort = owed && sum.collections < minCollections*float64(len(r.trials)) ||
		sum.uncollected > maxUncollected*(sum.collected+sum.uncollected)
}

// add accumulates the figures that a row takes over all its trials together.
func (t *trial) add(other trial) {
	t.ops += other.ops
	t.collections += other.collections
	t.traced += other.traced
	t.seconds += other.seconds
	t.collecting += other.collecting
	t.collected += other.collected
	t.uncollected += other.uncollected
	t.candidates += other.candidates
	t.pauses.add(other.pauses, 1)
	t.delays.add(other.delays, 1)
	t.peakGarbage = max(t.peakGarbage, other.peakGarbage)
	t.maxPause = max(t.maxPause, other.maxPause)
	t.maxDelay = max(t.maxDelay, other.maxDelay)
}

func within[N float64 | uint64](value, limit N) bool { return limit == 0 || value <= limit }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
