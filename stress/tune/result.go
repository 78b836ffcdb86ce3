package tune

import (
	"math"
	"slices"
)

// Result is the outcome of a sweep. It is meant for encoding/json too.
type Result struct {
	Workload        string  `json:"workload"`
	Workers         int     `json:"workers"`
	Repeats         int     `json:"repeats"`
	DurationSeconds float64 `json:"duration_seconds"`

	// The Limits, where there are any.
	MaxPauseSeconds float64 `json:"max_pause_seconds,omitempty"`
	MaxGarbageBytes uint64  `json:"max_garbage_bytes,omitempty"`

	// Runs has the adaptive default, and then the fixed thresholds in order.
	Runs []Run `json:"runs"`

	// Recommended is the value for heap.Config.Threshold, where 0 is the
	// adaptive default. It is nil if no threshold meets the limits.
	Recommended *int `json:"recommended_threshold"`

	// WithinNoise lists the thresholds that meet the limits and cannot be told
	// apart from the fastest of them, that one included. It is empty if the
	// fastest stands out, or if there was only one repeat.
	WithinNoise []int `json:"within_noise"`

	// Reason explains the recommendation to a person.
	Reason string `json:"reason"`

	// AdaptiveShare is the adaptive default's throughput over that of the fastest
	// fixed threshold, limits apart, or 0 if there is none.
	AdaptiveShare float64 `json:"adaptive_share"`
}

// Run describes one threshold over all its repeats.
type Run struct {
	Threshold int `json:"threshold"` // 0 is the adaptive default

	// FinalThreshold is the median of the thresholds in force when the repeats
	// ended, which shows what the adaptive default chose.
	FinalThreshold int `json:"final_threshold"`

	// OpsPerSecond is the median of Throughputs, which has one for each round.
	OpsPerSecond float64   `json:"ops_per_second"`
	Throughputs  []float64 `json:"throughputs"`

	// The stops of all repeats together, from buckets that double in length.
	PauseP50Seconds float64 `json:"pause_p50_seconds"`
	PauseP99Seconds float64 `json:"pause_p99_seconds"`
	PauseMaxSeconds float64 `json:"pause_max_seconds"`

	// PeakGarbageBytes is the most floating garbage sampled in any repeat.
	PeakGarbageBytes uint64 `json:"peak_garbage_bytes"`

	// CollectorCPU is the time spent collecting in each second: 1 is a whole core.
	CollectorCPU float64 `json:"collector_cpu"`

	// Collections is their number in all repeats together.
	Collections uint64 `json:"collections"`

	// MeetsLimits says whether pauses and garbage stayed within the Limits.
	MeetsLimits bool `json:"meets_limits"`

	// TooShort says that garbage built up and no repeat lasted until a
	// collection. The figures then leave its cost out, so the threshold is
	// recommended only if all the others are too short as well.
	TooShort bool `json:"too_short"`
}

func newResult(workload string, o Options, rounds [][]trial) *Result {
	r := &Result{
		Workload: workload, Workers: o.Workers, Repeats: len(rounds), DurationSeconds: o.Duration.Seconds(),
		MaxPauseSeconds: o.MaxPause.Seconds(), MaxGarbageBytes: o.MaxGarbage,
	}
	for i, threshold := range o.Thresholds {
		var trials []trial
		for _, round := range rounds {
			trials = append(trials, round[i])
		}
		r.Runs = append(r.Runs, newRun(threshold, trials))
	}
	r.recommend()
	return r
}

func newRun(threshold int, trials []trial) Run {
	run := Run{Threshold: threshold}
	var all counters
	var seconds, longest, uncollected float64
	var finals []float64
	for _, t := range trials {
		all.add(t.counters, 1)
		seconds += t.seconds
		uncollected += t.uncollected
		longest = max(longest, t.maxPause)
		finals = append(finals, t.threshold)
		run.Throughputs = append(run.Throughputs, t.ops/t.seconds)
		run.PeakGarbageBytes = max(run.PeakGarbageBytes, uint64(t.peakGarbage))
	}
	pause := func(q float64) float64 { return min(all.pauses.quantile(q), longest) }
	run.PauseP50Seconds, run.PauseP99Seconds, run.PauseMaxSeconds = pause(0.5), pause(0.99), pause(1)
	run.FinalThreshold = int(math.Round(median(finals)))
	run.OpsPerSecond = median(run.Throughputs)
	run.CollectorCPU = all.collecting / seconds
	run.Collections = uint64(all.collections)
	run.TooShort = all.collections == 0 && uncollected > 0
	return run
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
