package tune

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/common/model"
)

// A snapshot is one scrape of one heap.
type snapshot struct {
	counters
	at                                     time.Time
	liveBytes, threshold, adaptive, closed float64
	buffered, deferred                     float64  // candidates
	missing                                []string // series that the scrape lacks
}

// counters holds the series that only rise, or their increase over some time.
type counters struct {
	allocated           float64
	collections, majors float64
	byThreshold, forced float64 // collections; the forced ones are those that Manual mode has too
	collecting          float64 // seconds
	roots, deadRoots    float64
	cycleBytes          float64
	delaying, stopping  float64 // seconds
	pauses, delays      buckets
}

const (
	pauseBuckets = "rcheap_pause_seconds_bucket"
	delayBuckets = "rcheap_delay_seconds_bucket"
	delaySum     = "rcheap_delay_seconds_sum"
	stoppingSum  = "rcheap_time_to_stop_seconds_sum"
)

// delaySeries are needed only to judge a limit on delay.
var delaySeries = []string{delayBuckets, delaySum, stoppingSum}

// series returns the field to which each metric adds, apart from the buckets.
func (s *snapshot) series() map[string]*float64 {
	return map[string]*float64{
		"rcheap_allocated_objects_total":     &s.allocated,
		"rcheap_collections_total":           &s.collections,
		"rcheap_collector_cpu_seconds_total": &s.collecting,
		"rcheap_roots_processed_total":       &s.roots,
		"rcheap_roots_dead_total":            &s.deadRoots,
		"rcheap_roots_buffered":              &s.buffered,
		"rcheap_roots_deferred":              &s.deferred,
		"rcheap_reclaimed_bytes_total":       &s.cycleBytes,
		"rcheap_live_bytes":                  &s.liveBytes,
		"rcheap_threshold_roots":             &s.threshold,
		"rcheap_threshold_adaptive":          &s.adaptive,
		"rcheap_closed":                      &s.closed,
		delaySum:                             &s.delaying,
		stoppingSum:                          &s.stopping,
	}
}

// seriesNames lists all that a snapshot reads.
func seriesNames() []string {
	return append(slices.Sorted(maps.Keys(new(snapshot).series())), delayBuckets, pauseBuckets)
}

// newSnapshot reads the samples of one scrape of one heap.
func newSnapshot(at time.Time, samples model.Vector) *snapshot {
	s := &snapshot{at: at, counters: counters{pauses: buckets{}, delays: buckets{}}}
	fields, histograms := s.series(), map[string]buckets{pauseBuckets: s.pauses, delayBuckets: s.delays}
	seen := map[string]bool{}
	for _, sample := range samples {
		labels, value := sample.Metric, float64(sample.Value)
		name := string(labels[model.MetricNameLabel])
		switch {
		case math.IsNaN(value) || math.IsInf(value, 0):
			continue
		case histograms[name] != nil:
			if bound, err := strconv.ParseFloat(string(labels[model.BucketLabel]), 64); err == nil {
				histograms[name][bound] += value
			}
			seen[name] = histograms[name].usable()
		case name == "rcheap_reclaimed_bytes_total" && labels["by"] != "cycle":
			continue
		case name == "rcheap_collections_total":
			s.sortCollections(labels, value)
		}
		if field := fields[name]; field != nil {
			*field += value
			seen[name] = true
		}
	}
	s.missing = slices.DeleteFunc(seriesNames(), func(name string) bool { return seen[name] })
	return s
}

func (c *counters) sortCollections(labels model.Metric, n float64) {
	if labels["kind"] == "major" {
		c.majors += n
	}
	switch labels["trigger"] {
	case "roots":
		c.byThreshold += n
	case "call", "limit":
		c.forced += n
	}
}

// add adds other to c, or with a sign of -1 subtracts it.
func (c *counters) add(other counters, sign float64) {
	c.allocated += sign * other.allocated
	c.collections += sign * other.collections
	c.majors += sign * other.majors
	c.byThreshold += sign * other.byThreshold
	c.forced += sign * other.forced
	c.collecting += sign * other.collecting
	c.roots += sign * other.roots
	c.deadRoots += sign * other.deadRoots
	c.cycleBytes += sign * other.cycleBytes
	c.delaying += sign * other.delaying
	c.stopping += sign * other.stopping
	c.pauses.add(other.pauses, sign)
	c.delays.add(other.delays, sign)
}
