package tune

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// The confidence is high because a sweep compares many settings, and looks
	// again after every round.
	confidence = 0.99
	minPairs   = 3

	// A setting is better if it seems to save worthwhile of the CPU time, and
	// surely saves half of that. The gap between the two lets the repeats end.
	worthwhile = 0.10
)

// A ratio is an estimate with its confidence interval.
type ratio struct{ value, low, high float64 }

func (r ratio) known() bool { return !math.IsInf(r.high, 1) }

// pairedRatio estimates a's figure over b's. It takes them round by round, so
// that what slowed a whole round cancels, and applies Student's t to the logarithms.
func pairedRatio(a, b *row, figure func(trial) float64) ratio {
	other := map[int]float64{}
	for _, t := range b.trials {
		other[t.round] = figure(t)
	}
	var logs []float64
	for _, t := range a.trials {
		if x, y := figure(t), other[t.round]; x > 0 && y > 0 {
			logs = append(logs, math.Log(x/y))
		}
	}
	switch {
	case len(logs) == 0:
		return ratio{1, 0, math.Inf(1)}
	case len(logs) < minPairs:
		return ratio{math.Exp(stat.Mean(logs, nil)), 0, math.Inf(1)}
	}
	n := float64(len(logs))
	mean, deviation := stat.MeanStdDev(logs, nil)
	margin := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile((1+confidence)/2) * stat.StdErr(deviation, n)
	return ratio{math.Exp(mean), math.Exp(mean - margin), math.Exp(mean + margin)}
}

// cpuRatio is the measure of a setting. Unlike time by the clock, CPU time does
// not count the moments when another process had the core.
func cpuRatio(a, b *row) ratio {
	return pairedRatio(a, b, func(t trial) float64 { return t.cpu / t.ops })
}

func speedRatio(a, b *row) ratio {
	return pairedRatio(a, b, func(t trial) float64 { return t.ops / t.seconds })
}

type standing int

const (
	inDoubt standing = iota
	better
	noBetter
)

// compare says whether a is clearly better than b.
func compare(a, b *row) standing {
	cpu := cpuRatio(a, b)
	switch {
	case !savesWork(a.Run, b.Run), cpu.low > 1-worthwhile, speedRatio(a, b).high < 1:
		return noBetter
	case cpu.value <= 1-worthwhile && cpu.high <= 1-worthwhile/2:
		return better
	}
	return inDoubt
}

// savesWork says whether any count could explain a taking less time than b: it
// traces less, collects far less often, or keeps the caches far clearer of
// garbage. Without one, a gain in time is chance. The last two depend somewhat on
// how goroutines were scheduled, and so need a wider margin.
func savesWork(a, b Run) bool {
	return a.TracedPerOp < (1-worthwhile)*b.TracedPerOp || a.CollectionsPerOp < b.CollectionsPerOp/2 ||
		a.Collections > 0 && 2*a.MeanGarbageBytes+1<<20 < b.MeanGarbageBytes
}
