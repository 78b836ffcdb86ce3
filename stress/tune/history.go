package tune

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
)

// A history is one heap's scrapes.
type history struct {
	labels     model.Metric
	snapshots  []*snapshot // at least one, oldest first, all with the same series
	missing    []string    // the series that they lack
	lastScrape time.Time
}

// split regroups series by heap, and by scrape: all samples of one have the same time.
func split(matrix model.Matrix) (all []history) {
	labels := map[string]model.Metric{}
	scrapes := map[string]map[model.Time]model.Vector{}
	for _, stream := range matrix {
		identity := stream.Metric.Clone()
		for _, name := range []model.LabelName{model.MetricNameLabel, model.BucketLabel, "kind", "trigger", "by"} {
			delete(identity, name)
		}
		key := identity.String()
		if scrapes[key] == nil {
			labels[key], scrapes[key] = identity, map[model.Time]model.Vector{}
		}
		for _, point := range stream.Values {
			scrapes[key][point.Timestamp] = append(scrapes[key][point.Timestamp], &model.Sample{Metric: stream.Metric, Value: point.Value})
		}
	}
	for _, key := range slices.Sorted(maps.Keys(scrapes)) {
		if len(scrapes[key]) > 0 {
			all = append(all, newHistory(labels[key], scrapes[key]))
		}
	}
	return all
}

func newHistory(labels model.Metric, scrapes map[model.Time]model.Vector) history {
	times := slices.Sorted(maps.Keys(scrapes))
	newest := times[len(times)-1]

	// The newest scrape may be only partly stored, so it sets the standard only if
	// it is no smaller than the one before. A scrape with other series than the
	// standard would look like a restart, or like a burst of work.
	standard := newest
	if before := times[max(0, len(times)-2)]; len(scrapes[before]) > len(scrapes[newest]) {
		standard = before
	}
	h := history{labels: labels, lastScrape: newest.Time(), missing: newSnapshot(standard.Time(), scrapes[standard]).missing}
	for _, at := range times {
		if s := newSnapshot(at.Time(), scrapes[at]); len(scrapes[at]) == len(scrapes[standard]) && slices.Equal(s.missing, h.missing) {
			h.snapshots = append(h.snapshots, s)
		}
	}
	return h
}

// check returns an error if the heap lacks a series that the advice needs.
func (h history) check(limits Limits) error {
	missing := slices.DeleteFunc(slices.Clone(h.missing), func(name string) bool {
		return limits.MaxDelay == 0 && slices.Contains(delaySeries, name)
	})
	if len(missing) == 0 {
		return nil
	}
	hint := "check that no relabelling drops them, and select only by labels that all of a heap's series have, such as job, instance and heap"
	if slices.Contains(missing, pauseBuckets) || slices.Contains(missing, delayBuckets) {
		hint += "; if Prometheus has convert_classic_histograms_to_nhcb set, set always_scrape_classic_histograms too"
	}
	return fmt.Errorf("the heap %v lacks the series %s; %s", h.labels, strings.Join(missing, ", "), hint)
}

// sinceLastChange returns the scrapes made under the present setting.
func (h history) sinceLastChange() []*snapshot {
	last := h.snapshots[len(h.snapshots)-1]
	for i, s := range slices.Backward(h.snapshots) {
		if s.adaptive != last.adaptive || last.adaptive == 0 && s.threshold != last.threshold {
			return h.snapshots[i+1:]
		}
	}
	return h.snapshots
}
