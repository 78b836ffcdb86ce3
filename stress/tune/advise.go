package tune

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/prometheus/common/model"
)

const (
	staleAfter = 5 * time.Minute // as in PromQL

	// A fixed threshold is too low if the collector takes busyCPU cores and either
	// finds less than lowYield of its candidates dead or runs more than
	// highRate times a second. The advice is then to multiply it by raiseFactor.
	busyCPU     = 0.05
	lowYield    = 0.5
	highRate    = 1000
	raiseFactor = 4
)

// Advice is the outcome of Advise. It is meant for encoding/json too.
type Advice struct {
	Heaps []HeapAdvice `json:"heaps"`

	// Recommended is the value for heap.Config.Threshold, where 0 is the adaptive
	// default. It is nil unless one value suits all the running heaps.
	Recommended *int   `json:"recommended_threshold"`
	Reason      string `json:"reason"`

	// Warnings are the server's own, such as that its answer is partial.
	Warnings []string `json:"warnings,omitempty"`
}

// HeapAdvice describes one heap of one process, since its threshold was last set.
type HeapAdvice struct {
	Labels  map[string]string `json:"labels"`
	Seconds float64           `json:"seconds"` // from the first scrape used to the last

	// Threshold is the one in force at the last scrape.
	Threshold int  `json:"threshold"`
	Adaptive  bool `json:"adaptive"`

	Collections     uint64  `json:"collections"`
	Restarts        int     `json:"restarts"`
	PauseP99Seconds float64 `json:"pause_p99_seconds"`
	CollectorCPU    float64 `json:"collector_cpu"` // 1 is a whole core

	// GarbageBytes estimates floating garbage from below: it is the mean that a
	// collection freed, in the interval between scrapes where that was highest.
	GarbageBytes uint64 `json:"garbage_bytes"`

	// OverLimit says that the pauses or the garbage exceed the Limits.
	OverLimit bool `json:"over_limit"`

	// Recommended is nil if the data is too little or too old, or if no threshold
	// is expected to meet the limits.
	Recommended *int     `json:"recommended_threshold"`
	Reason      string   `json:"reason"`
	Notes       []string `json:"notes,omitempty"`
}

// Advise recommends a threshold for each heap that source has recorded. It sees
// each under one threshold only, so any other is an estimate: that garbage and
// pauses are in proportion to the threshold.
//
// It returns an error if the server cannot be reached or has no rcheap metrics.
func Advise(ctx context.Context, source Source, limits Limits) (*Advice, error) {
	if err := limits.check(); err != nil {
		return nil, err
	}
	histories, warnings, err := source.histories(ctx)
	if err != nil {
		return nil, err
	}
	advice := &Advice{Warnings: warnings}
	var newest time.Time
	for _, h := range histories {
		if at := h.snapshots[len(h.snapshots)-1].at; at.After(newest) {
			newest = at
		}
	}
	for _, h := range histories {
		advice.Heaps = append(advice.Heaps, adviseHeap(h, newest, limits))
	}
	advice.conclude()
	return advice, nil
}

func adviseHeap(h history, newest time.Time, limits Limits) HeapAdvice {
	snapshots := h.sinceLastChange()
	last := snapshots[len(snapshots)-1]
	a := HeapAdvice{
		Labels: map[string]string{}, Seconds: last.at.Sub(snapshots[0].at).Seconds(),
		Threshold: int(last.threshold), Adaptive: last.adaptive != 0,
	}
	for name, value := range h.labels {
		a.Labels[string(name)] = string(value)
	}
	if len(snapshots) < len(h.snapshots) {
		a.Notes = append(a.Notes, "The threshold was changed in the window. Only the data since then is used.")
	}
	if last.threshold == 0 {
		a.Seconds, a.Reason = 0, "The series rcheap_threshold_roots is missing. Select only by labels that all of a heap's series have, such as job, instance and heap."
		return a
	}
	if len(snapshots) < 2 {
		a.Reason = "One scrape is too little. Ask again after the next."
		return a
	}

	var total counters
	var meanThreshold float64
	for i, s := range snapshots[1:] {
		rise, restarted := increase(snapshots[i], s)
		if restarted {
			a.Restarts++
		}
		if rise.collections > 0 {
			a.GarbageBytes = max(a.GarbageBytes, uint64(rise.cycleBytes/rise.collections))
		}
		total.add(rise, 1)
		meanThreshold += s.threshold / float64(len(snapshots)-1)
	}
	a.Collections, a.CollectorCPU = uint64(total.collections), total.collecting/a.Seconds
	a.PauseP99Seconds = total.pauses.quantile(0.99)
	if a.Restarts > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf("The counters were reset %s, as by a restart. The figures add up the parts.", english.Plural(a.Restarts, "time", "")))
	}

	switch {
	case last.closed != 0:
		a.Reason = "The heap is closed."
	case newest.Sub(last.at) > staleAfter:
		a.Reason = "The heap is no longer scraped."
	case a.Collections == 0:
		a.keep("No collection ran, so the threshold had no effect. Keep it.")
	default:
		a.decide(total, math.Round(meanThreshold), limits)
	}
	return a
}

func (a *HeapAdvice) keep(reason string) {
	setting := a.Threshold
	if a.Adaptive {
		setting = 0
	}
	a.Recommended, a.Reason = &setting, reason
}

func (a *HeapAdvice) decide(total counters, threshold float64, limits Limits) {
	// The factors by which each quantity may grow before it meets its limit.
	room := func(value, limit float64) float64 {
		if limit == 0 || value == 0 {
			return math.Inf(1)
		}
		return limit / value
	}
	pauseRoom := room(a.PauseP99Seconds, limits.MaxPause.Seconds())
	garbageRoom := room(float64(a.GarbageBytes), float64(limits.MaxGarbage))
	factor := min(pauseRoom, garbageRoom)
	a.OverLimit = factor < 1

	binding := total.byThreshold >= total.collections/2
	if !binding {
		// Something else starts collections sooner, so scale from where it does.
		threshold = min(threshold, total.roots/total.collections)
	}
	scaled := func(factor float64) *int {
		return new(int(math.Exp2(math.Floor(math.Log2(threshold * factor)))))
	}
	wasteful := total.deadRoots < lowYield*total.roots || total.collections/a.Seconds > highRate

	switch {
	case pauseRoom < 1 && total.stopping > total.pausing/2:
		a.Reason = "No threshold meets the pause limit: most of each pause is spent waiting for operations in flight. Look for a shortage of CPU."
	case a.OverLimit && threshold*factor < 1:
		a.Reason = "No threshold meets the limits: even a threshold of 1 is expected to exceed them."
	case a.OverLimit:
		what := "garbage is"
		if pauseRoom < garbageRoom {
			what = "pauses are"
		}
		a.Recommended = scaled(factor)
		a.Reason = fmt.Sprintf("The %s %.1f times the limit. Lower the threshold to %d and measure again.", what, 1/factor, *a.Recommended)
	case !binding:
		a.keep("Most collections start before the threshold is reached, so raising it would change little. Keep it.")
	case a.Adaptive:
		a.keep("The adaptive default exceeds no limit. Keep it.")
	case a.CollectorCPU < busyCPU || !wasteful:
		a.keep("The threshold exceeds no limit, and the collector wastes little. Keep it.")
	case factor < 2:
		a.keep("A higher threshold would save CPU, but the limits leave no room. Keep it.")
	default:
		a.Recommended = scaled(min(factor, raiseFactor))
		a.Reason = fmt.Sprintf("The collector runs %.0f times a second and finds %.0f%% of its candidates dead. Raise the threshold to %d and measure again.",
			total.collections/a.Seconds, 100*total.deadRoots/max(1, total.roots), *a.Recommended)
	}
}

// conclude finds one threshold for all instances of one heap.
func (a *Advice) conclude() {
	heaps := slices.DeleteFunc(slices.Clone(a.Heaps), func(h HeapAdvice) bool { return h.Recommended == nil && !h.OverLimit })
	some := func(f func(HeapAdvice) bool) bool { return slices.ContainsFunc(heaps, f) }
	switch {
	case len(heaps) == 0:
		a.Reason = "No running heap has enough data for advice."
	case some(func(h HeapAdvice) bool { return h.Recommended == nil }):
		a.Reason = "No threshold is expected to meet the limits on every heap."
	case !some(func(h HeapAdvice) bool { return *h.Recommended != *heaps[0].Recommended }):
		a.Recommended = heaps[0].Recommended
		a.Reason = fmt.Sprintf("This rests on the metrics of %s.", english.Plural(len(heaps), "running heap", ""))
	case some(func(h HeapAdvice) bool {
		return h.Labels["job"] != heaps[0].Labels["job"] || h.Labels["heap"] != heaps[0].Labels["heap"]
	}):
		a.Reason = "These are different heaps, and need different thresholds. Follow the advice for each, or choose one with a selector."
	default:
		// A lower threshold costs CPU, but breaks no limit.
		for _, h := range heaps {
			if t := *h.Recommended; t > 0 && (a.Recommended == nil || t < *a.Recommended) {
				a.Recommended = h.Recommended
			}
		}
		a.Reason = "The instances differ. This is the lowest fixed threshold advised for any of them."
	}
}

func (a HeapAdvice) name() string {
	labels := model.LabelSet{}
	for name, value := range a.Labels {
		labels[model.LabelName(name)] = model.LabelValue(value)
	}
	return labels.String()
}
