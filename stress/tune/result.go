package tune

import (
	"cmp"
	"slices"
)

// Result is the outcome of a sweep. It is meant for encoding/json too.
type Result struct {
	Workload        string  `json:"workload"`
	Workers         int     `json:"workers"`
	Repeats         int     `json:"repeats"` // rounds; the later ones may have tried only some settings
	DurationSeconds float64 `json:"duration_seconds"`

	// The Limits, where there are any.
	MaxPauseSeconds float64 `json:"max_pause_seconds,omitempty"`
	MaxDelaySeconds float64 `json:"max_delay_seconds,omitempty"`
	MaxGarbageBytes uint64  `json:"max_garbage_bytes,omitempty"`

	// Runs has the adaptive default, and then the fixed thresholds in order.
	// PercentRuns has the other values of GarbagePercent in order.
	Runs        []Run `json:"runs"`
	PercentRuns []Run `json:"percent_runs"`

	// Recommended is the value for heap.Config.Threshold, where 0 is the
	// adaptive default. It is nil if no setting is known to meet the limits.
	// RecommendedGarbagePercent goes with it, as heap.Config.GarbagePercent.
	Recommended               *int `json:"recommended_threshold"`
	RecommendedGarbagePercent int  `json:"recommended_garbage_percent"`

	// CPURatio is the recommended setting's CPU time for each operation over the
	// default's, or 0 if that is unknown.
	CPURatio float64 `json:"cpu_ratio"`

	// Settled says that every comparison behind the recommendation was clear
	// when the sweep ended.
	Settled bool `json:"settled"`

	// WithinNoise lists the thresholds that meet the limits and cannot be told
	// apart from the recommended one by CPU time, that one included. It is empty
	// if that one stands out, or if there were fewer than three repeats.
	WithinNoise []int `json:"within_noise"`

	// Reason explains the recommendation to a person.
	Reason string `json:"reason"`

	// AdaptiveShare is the adaptive default's throughput over that of the fastest
	// fixed threshold, limits apart. It leaves out runs that were too short, and
	// is 0 if that leaves nothing to compare.
	AdaptiveShare float64 `json:"adaptive_share"`

	// Cycles names the fields that closed the collected cycles in the default's
	// repeats, the largest share first.
	Cycles []Cycle `json:"cycles"`
}

// Run describes one setting over all its repeats.
type Run struct {
	// The setting, as in heap.Config: 0 is the default of each.
	Threshold      int `json:"threshold"`
	GarbagePercent int `json:"garbage_percent"`

	// FinalThreshold is the median of the thresholds in force when the repeats
	// ended, which shows what the adaptive default chose.
	FinalThreshold int `json:"final_threshold"`

	// OpsPerSecond is the median of Throughputs, which has one for each repeat.
	OpsPerSecond float64   `json:"ops_per_second"`
	Throughputs  []float64 `json:"throughputs"`

	// For each operation: the process's CPU time, as the median of the repeats,
	// the objects that the collector visited, and its collections.
	CPUSecondsPerOp  float64 `json:"cpu_seconds_per_op"`
	TracedPerOp      float64 `json:"traced_per_op"`
	CollectionsPerOp float64 `json:"collections_per_op"`

	// The stops and the delays of all repeats together; 0 if there were none.
	PauseP50Seconds float64 `json:"pause_p50_seconds"`
	PauseP99Seconds float64 `json:"pause_p99_seconds"`
	PauseMaxSeconds float64 `json:"pause_max_seconds"`
	DelayP99Seconds float64 `json:"delay_p99_seconds"`
	DelayMaxSeconds float64 `json:"delay_max_seconds"`

	// MeanGarbageBytes is the mean floating garbage of the median repeat, and
	// PeakGarbageBytes the most that was sampled in any.
	MeanGarbageBytes uint64 `json:"mean_garbage_bytes"`
	PeakGarbageBytes uint64 `json:"peak_garbage_bytes"`

	// CollectorCPU is the time spent collecting in each second: 1 is a whole core.
	CollectorCPU float64 `json:"collector_cpu"`

	// Collections is their number in all repeats together.
	Collections uint64 `json:"collections"`

	// MeetsLimits says whether pauses, delays and garbage stayed within the Limits.
	MeetsLimits bool `json:"meets_limits"`

	// TooShort says that the repeats ended with much of their collecting undone.
	// The figures then leave its cost out, so the run is compared with no other.
	TooShort bool `json:"too_short"`
}

func (r Run) setting() setting { return setting{r.Threshold, r.GarbagePercent} }

func newResult(workload string, o Options, rows []*row, rounds int) *Result {
	r := &Result{
		Workload: workload, Workers: o.Workers, Repeats: rounds, DurationSeconds: o.Duration.Seconds(),
		MaxPauseSeconds: o.MaxPause.Seconds(), MaxDelaySeconds: o.MaxDelay.Seconds(), MaxGarbageBytes: o.MaxGarbage,
		PercentRuns: []Run{}, Cycles: meanCycles(rows[0].trials),
	}
	for _, row := range rows {
		if row.percent == rows[0].percent {
			r.Runs = append(r.Runs, row.Run)
		} else {
			r.PercentRuns = append(r.PercentRuns, row.Run)
		}
	}
	if fixed := measured(r.Runs[1:]); len(fixed) > 0 && !r.Runs[0].TooShort {
		fastest := slices.MaxFunc(fixed, func(a, b Run) int { return cmp.Compare(a.OpsPerSecond, b.OpsPerSecond) })
		r.AdaptiveShare = r.Runs[0].OpsPerSecond / fastest.OpsPerSecond
	}
	r.recommend(rows, o.Limits)
	return r
}

func (r *Result) all() []Run { return slices.Concat(r.Runs, r.PercentRuns) }

// recommends says whether run is the recommended one.
func (r *Result) recommends(run Run) bool {
	return r.Recommended != nil && run.setting() == setting{*r.Recommended, r.RecommendedGarbagePercent}
}

// curve returns the trade of CPU time against memory, least garbage first. Each
// run on it holds clearly more garbage than the one before and takes less time,
// and its counts agree, so that noise draws no steps.
func (r *Result) curve() (curve []Run) {
	runs := measured(r.all())
	slices.SortStableFunc(runs, func(a, b Run) int { return cmp.Compare(a.MeanGarbageBytes, b.MeanGarbageBytes) })
	for _, run := range runs {
		n := len(curve) - 1
		switch {
		case n < 0:
			curve = append(curve, run)
		case float64(run.MeanGarbageBytes) <= 1.5*float64(curve[n].MeanGarbageBytes):
			if run.CPUSecondsPerOp < curve[n].CPUSecondsPerOp {
				curve[n] = run
			}
		case run.CPUSecondsPerOp < (1-worthwhile)*curve[n].CPUSecondsPerOp && savesWork(run, curve[n]):
			curve = append(curve, run)
		}
	}
	return curve
}

// measured leaves out the runs that were too short.
func measured(runs []Run) []Run {
	return slices.DeleteFunc(slices.Clone(runs), func(run Run) bool { return run.TooShort })
}
