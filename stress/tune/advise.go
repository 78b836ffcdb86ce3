package tune

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/prometheus/common/model"
)

const staleAfter = 5 * time.Minute // as in PromQL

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

	// DelayP99Seconds is nil if the delays are not recorded. Like PauseP99Seconds,
	// it is 0 if there were none.
	DelayP99Seconds *float64 `json:"delay_p99_seconds"`

	// GarbageBytes estimates floating garbage from below, by what collections
	// freed. If candidates wait that no collection has examined, as in Manual
	// mode, GarbageUnknown is set and GarbageBytes is the most that there can be.
	GarbageBytes   uint64 `json:"garbage_bytes"`
	GarbageUnknown bool   `json:"garbage_unknown"`

	// OverLimit says that the pauses, the delays or GarbageBytes exceed the Limits.
	OverLimit bool `json:"over_limit"`

	// Recommended is nil if the data is too little or too old, or if no threshold
	// is expected to meet the limits.
	Recommended *int     `json:"recommended_threshold"`
	Reason      string   `json:"reason"`
	Notes       []string `json:"notes,omitempty"`
}

// Advise recommends a threshold for each heap that source has recorded. It sees
// each under one threshold only, so any other is an estimate: that garbage,
// delays and pauses are in proportion to the threshold.
//
// It returns an error if the server cannot be reached or has no rcheap metrics,
// and one that names the series if a running heap lacks any that are needed.
func Advise(ctx context.Context, source Source, limits Limits) (*Advice, error) {
	if err := limits.check(); err != nil {
		return nil, err
	}
	histories, warnings, err := source.histories(ctx)
	if err != nil {
		return nil, err
	}
	advice := &Advice{Warnings: warnings}
	newest := slices.MaxFunc(histories, func(a, b history) int { return a.lastScrape.Compare(b.lastScrape) }).lastScrape
	for _, h := range histories {
		stale := newest.Sub(h.lastScrape) > staleAfter
		if err := h.check(limits); err != nil && !stale {
			return nil, err
		}
		advice.Heaps = append(advice.Heaps, adviseHeap(h, stale, limits))
	}
	advice.conclude()
	return advice, nil
}

func adviseHeap(h history, stale bool, limits Limits) HeapAdvice {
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
	if stale && h.check(limits) != nil {
		a.Seconds, a.Reason = 0, "The heap is no longer scraped, and its series are incomplete."
		return a
	}
	if len(snapshots) < 2 {
		a.Reason = "One scrape is too little. Ask again after the next."
		return a
	}

	p := newPeriod(snapshots)
	a.Collections, a.CollectorCPU, a.Restarts = uint64(p.collections), p.collecting/a.Seconds, p.restarts
	a.PauseP99Seconds, a.GarbageBytes = p.pauses.quantile(0.99), uint64(p.garbage())
	if p.unexamined {
		a.GarbageUnknown, a.GarbageBytes = true, max(a.GarbageBytes, uint64(last.liveBytes))
	}
	if slices.Contains(h.missing, delayBuckets) {
		a.Notes = append(a.Notes, "The series "+delayBuckets+" is missing, so the delays are unknown.")
	} else {
		a.DelayP99Seconds = new(p.delays.quantile(0.99))
	}
	if a.Restarts > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf("The counters were reset %s, as by a restart. The figures add up the parts.", english.Plural(a.Restarts, "time", "")))
	}

	switch {
	case last.closed != 0:
		a.Reason = "The heap is closed."
	case stale:
		a.Reason = "The heap is no longer scraped."
	default:
		a.decide(p, limits)
	}
	return a
}

// conclude finds one threshold for all instances of one heap.
func (a *Advice) conclude() {
	heaps := slices.DeleteFunc(slices.Clone(a.Heaps), func(h HeapAdvice) bool { return h.Recommended == nil && !h.OverLimit })
	some := func(f func(HeapAdvice) bool) bool { return slices.ContainsFunc(heaps, f) }
	switch {
	case len(heaps) == 0:
		a.Reason = "No running heap has enough data for advice."
	case some(func(h HeapAdvice) bool { return h.Recommended == nil }):
		a.Reason = "No threshold is known to meet the limits on every heap."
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
