package tune

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// recommend fills in the choice, what it costs, and the reason for it.
func (r *Result) recommend(rows []*row, limits Limits) {
	base, c := rows[0], choose(rows, limits)
	r.WithinNoise = []int{}
	if c.best == nil {
		r.Reason = whyNone(rows, c, limits)
		return
	}
	r.Recommended, r.RecommendedGarbagePercent = new(c.best.threshold), c.best.percent
	r.Settled = len(c.doubted) == 0 && !c.best.TooShort
	r.WithinNoise = withinNoise(rows, c.best)
	if !base.TooShort {
		r.CPURatio = cpuRatio(c.best, base).value
	}
	sentences := []string{why(rows, c), cost(c.best, base), doubts(c), offer(c)}
	r.Reason = strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " ")
}

func why(rows []*row, c choice) string {
	switch base := rows[0]; {
	case len(rows) == 1:
		return "No other setting was tried."
	case c.best.TooShort:
		return "The default collected too rarely to be compared with anything, so it stays. Measure with a longer duration."
	case !slices.ContainsFunc(rows, func(r *row) bool { return r.Collections > 0 || r.TooShort }):
		return "No collection ran and none was needed, so the settings had no effect."
	case c.best == base:
		return "No other setting is clearly better than the default."
	case !base.MeetsLimits:
		return "The default is over a limit. Of the settings within the limits, none is clearly better than this one."
	}
	return "It clearly takes less CPU time than the default, and the counts agree."
}

// cost says what best costs, beside the default where that is known.
func cost(best, base *row) string {
	if best.TooShort {
		return ""
	}
	text := fmt.Sprintf("It takes %s of CPU time for each operation and holds %s of garbage on average.",
		formatSeconds(best.CPUSecondsPerOp), formatBytes(best.MeanGarbageBytes))
	if best != base && !base.TooShort {
		text += fmt.Sprintf(" That is %s than the default, which holds %s.", formatCPU(cpuRatio(best, base)), formatBytes(base.MeanGarbageBytes))
	}
	return text
}

func doubts(c choice) string {
	var sentences []string
	if len(c.doubted) > 0 {
		sentences = append(sentences, fmt.Sprintf("The repeats ended before the noise could be told from a gain for: %s.", names(c.doubted)))
	}
	if len(c.short) > 0 && !c.best.TooShort {
		sentences = append(sentences, fmt.Sprintf("A longer duration is needed to judge: %s.", names(c.short)))
	}
	return strings.Join(sentences, " ")
}

// offer names the row that would save most, if more memory were allowed.
func offer(c choice) string {
	savers := slices.DeleteFunc(slices.Clone(c.hungry), func(r *row) bool {
		return r.TooShort || c.best.TooShort || !savesWork(r.Run, c.best.Run) || cpuRatio(r, c.best).value > 1-worthwhile
	})
	if len(savers) == 0 {
		return ""
	}
	r := slices.MinFunc(savers, func(a, b *row) int { return cmp.Compare(a.CPUSecondsPerOp, b.CPUSecondsPerOp) })
	return fmt.Sprintf("If memory is plentiful, %s took %s with up to %s of garbage; a limit on garbage above that lets it compete.",
		r.name(), formatCPU(cpuRatio(r, c.best)), formatBytes(r.PeakGarbageBytes))
}

func whyNone(rows []*row, c choice, limits Limits) string {
	if len(c.short) > 0 {
		return fmt.Sprintf("No threshold is known to meet the limits. A longer duration is needed to judge: %s.", names(c.short))
	}
	if long := slices.DeleteFunc(slices.Clone(rows), func(r *row) bool { return r.TooShort }); len(long) > 0 {
		rows = long
	}
	reason := "No threshold meets the limits."
	for _, l := range []struct {
		what   string
		limit  float64
		value  func(*row) float64
		format func(float64) string
	}{
		{"shortest p99 delay", limits.MaxDelay.Seconds(), func(r *row) float64 { return r.DelayP99Seconds }, formatSeconds},
		{"shortest p99 pause", limits.MaxPause.Seconds(), func(r *row) float64 { return r.PauseP99Seconds }, formatSeconds},
		{"least peak garbage", float64(limits.MaxGarbage), func(r *row) float64 { return float64(r.PeakGarbageBytes) }, formatBytes[float64]},
	} {
		if l.limit > 0 {
			best := slices.MinFunc(rows, func(a, b *row) int { return cmp.Compare(l.value(a), l.value(b)) })
			reason += fmt.Sprintf(" The %s was %s, with %s, against a limit of %s.", l.what, l.format(l.value(best)), best.name(), l.format(l.limit))
		}
	}
	return reason
}

func withinNoise(rows []*row, best *row) []int {
	var tied []int
	for _, r := range rows {
		cpu := cpuRatio(r, best)
		if r.percent == best.percent && r.MeetsLimits && !r.TooShort && cpu.known() && cpu.low <= 1 && cpu.high >= 1 {
			tied = append(tied, r.threshold)
		}
	}
	if len(tied) < 2 || best.TooShort {
		return []int{}
	}
	return tied
}

func names(rows []*row) string {
	var all []string
	for _, r := range rows {
		all = append(all, r.name())
	}
	return strings.Join(all, ", ")
}

// formatCPU gives a ratio as in "20% less CPU time (-25% to -15%)".
func formatCPU(r ratio) string {
	direction := "more"
	if r.value < 1 {
		direction = "less"
	}
	text := fmt.Sprintf("%.0f%% %s CPU time", 100*math.Abs(r.value-1), direction)
	if r.known() {
		text += fmt.Sprintf(" (%+.0f%% to %+.0f%%)", 100*(r.low-1), 100*(r.high-1))
	}
	return text
}
