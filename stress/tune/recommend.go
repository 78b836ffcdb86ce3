package tune

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	confidence = 0.95
	negligible = 0.02 // a difference in throughput, however steady, that decides nothing
	sizeable   = 0.10 // one that is worth more repeats if the noise hides it
)

// recommend fills in all that follows from the Runs. It takes the fastest
// threshold within the limits. Among several that may be the fastest it takes
// the adaptive default, which follows a changing load, or else the one with the
// least garbage.
func (r *Result) recommend() {
	for i := range r.Runs {
		run := &r.Runs[i]
		run.MeetsLimits = within(run.PauseP99Seconds, r.MaxPauseSeconds) && within(run.PeakGarbageBytes, r.MaxGarbageBytes)
	}
	if fixed := measured(r.Runs[1:]); len(fixed) > 0 {
		r.AdaptiveShare = r.Runs[0].OpsPerSecond / slices.MaxFunc(fixed, bySpeed).OpsPerSecond
	}
	r.WithinNoise = []int{}
	eligible := filter(measured(r.Runs), func(run Run) bool { return run.MeetsLimits })
	if len(eligible) == 0 {
		r.Reason = r.whyNone()
		return
	}

	choice := slices.MaxFunc(eligible, bySpeed)
	tied := filter(eligible, func(run Run) bool { return r.Repeats > 1 && !slower(run, choice) })
	among := ""
	if r.MaxPauseSeconds > 0 || r.MaxGarbageBytes > 0 {
		among = " within the limits"
	}
	switch {
	case len(r.Runs) == 1:
		r.Reason = "No fixed threshold was tried."
	case eligible[0].Threshold == 0 && !slices.ContainsFunc(r.Runs, func(run Run) bool { return run.Collections > 0 || run.TooShort }):
		// Any difference is chance, however steady it looks.
		choice, r.Reason = eligible[0], "No collection ran and none was needed, so the threshold had no effect."
	case len(eligible) == 1:
		r.Reason = "It is the only one that was fully measured" + among + "."
	case r.Repeats == 1:
		r.Reason = "It was the fastest" + among + ", but one repeat cannot tell a difference from noise."
	case len(tied) == 1:
		r.Reason = "It is the fastest" + among + ", by more than the noise."
	default:
		var names []string
		for _, run := range tied {
			r.WithinNoise = append(r.WithinNoise, run.Threshold)
			names = append(names, thresholdName(run.Threshold))
		}
		r.Reason = fmt.Sprintf("The differences in throughput among %s are within the noise. ", strings.Join(names, ", "))
		if choice = tied[0]; choice.Threshold == 0 {
			r.Reason += "Of these, the adaptive default also follows a changing load."
		} else {
			choice = slices.MinFunc(tied, byGarbage)
			r.Reason += "Of these, it leaves the least garbage."
		}
		if gap := 1 - choice.OpsPerSecond/slices.MaxFunc(tied, bySpeed).OpsPerSecond; gap > sizeable {
			r.Reason += fmt.Sprintf(" The noise hides a gap of %.0f%%, so try more repeats or a quieter machine.", 100*gap)
		}
	}
	if choice.TooShort {
		r.Reason += " No repeat lasted until a collection, so measure for longer."
	}
	r.Recommended = &choice.Threshold
}

func (r *Result) whyNone() string {
	runs := measured(r.Runs)
	reason := "No threshold meets the limits."
	if r.MaxPauseSeconds > 0 {
		best := slices.MinFunc(runs, func(a, b Run) int { return cmp.Compare(a.PauseP99Seconds, b.PauseP99Seconds) })
		reason += fmt.Sprintf(" The shortest p99 pause was %s, at %s, against a limit of %s.",
			formatSeconds(best.PauseP99Seconds), thresholdName(best.Threshold), formatSeconds(r.MaxPauseSeconds))
	}
	if r.MaxGarbageBytes > 0 {
		best := slices.MinFunc(runs, byGarbage)
		reason += fmt.Sprintf(" The least peak garbage was %s, at %s, against a limit of %s.",
			formatBytes(best.PeakGarbageBytes), thresholdName(best.Threshold), formatBytes(r.MaxGarbageBytes))
	}
	return reason
}

// slower says whether run is surely slower than best: a paired t-test on the
// logarithms of their throughputs, round by round, so that what slowed a whole
// round cancels.
func slower(run, best Run) bool {
	gaps := make([]float64, len(run.Throughputs))
	for i := range gaps {
		gaps[i] = math.Log(best.Throughputs[i] / run.Throughputs[i])
	}
	n := float64(len(gaps))
	mean, deviation := stat.MeanStdDev(gaps, nil)
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile((1 + confidence) / 2)
	return mean > negligible && mean > t*stat.StdErr(deviation, n)
}

// measured leaves out the runs that were too short, unless all were.
func measured(runs []Run) []Run {
	if long := filter(runs, func(run Run) bool { return !run.TooShort }); len(long) > 0 {
		return long
	}
	return runs
}

func filter(runs []Run, keep func(Run) bool) []Run {
	return slices.DeleteFunc(slices.Clone(runs), func(run Run) bool { return !keep(run) })
}

func within[N float64 | uint64](value, limit N) bool { return limit == 0 || value <= limit }

func bySpeed(a, b Run) int   { return cmp.Compare(a.OpsPerSecond, b.OpsPerSecond) }
func byGarbage(a, b Run) int { return cmp.Compare(a.PeakGarbageBytes, b.PeakGarbageBytes) }
