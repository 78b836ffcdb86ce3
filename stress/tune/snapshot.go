package tune

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// A snapshot is one scrape of one heap.
type snapshot struct {
	counters
	at                                               time.Time
	liveBytes, maxPause, threshold, adaptive, closed float64
}

// counters holds the series that only rise, or their increase over some time.
type counters struct {
	allocated                float64
	collections, byThreshold float64
	collecting               float64 // seconds
	roots, deadRoots         float64
	cycleBytes               float64
	pausing, stopping        float64 // seconds
	pauses                   buckets
}

const pauseBuckets = "rcheap_pause_seconds_bucket"

// series returns the field to which each metric adds, apart from pauseBuckets.
func (s *snapshot) series() map[string]*float64 {
	return map[string]*float64{
		"rcheap_allocated_objects_total":     &s.allocated,
		"rcheap_collections_total":           &s.collections,
		"rcheap_collector_cpu_seconds_total": &s.collecting,
		"rcheap_roots_processed_total":       &s.roots,
		"rcheap_roots_dead_total":            &s.deadRoots,
		"rcheap_reclaimed_bytes_total":       &s.cycleBytes,
		"rcheap_pause_seconds_sum":           &s.pausing,
		"rcheap_time_to_stop_seconds_sum":    &s.stopping,
		"rcheap_live_bytes":                  &s.liveBytes,
		"rcheap_pause_max_seconds":           &s.maxPause,
		"rcheap_threshold_roots":             &s.threshold,
		"rcheap_threshold_adaptive":          &s.adaptive,
		"rcheap_closed":                      &s.closed,
	}
}

// newSnapshot reads the samples of one scrape of one heap.
func newSnapshot(at time.Time, samples model.Vector) *snapshot {
	s := &snapshot{at: at, counters: counters{pauses: buckets{}}}
	fields := s.series()
	for _, sample := range samples {
		labels, value := sample.Metric, float64(sample.Value)
		name := string(labels[model.MetricNameLabel])
		switch {
		case math.IsNaN(value) || math.IsInf(value, 0):
			continue
		case name == pauseBuckets:
			if bound, err := strconv.ParseFloat(string(labels[model.BucketLabel]), 64); err == nil {
				s.pauses[bound] += value
			}
		case name == "rcheap_reclaimed_bytes_total" && labels["by"] != "cycle":
			continue
		case name == "rcheap_collections_total" && labels["trigger"] == "roots":
			s.byThreshold += value
		}
		if field := fields[name]; field != nil {
			*field += value
		}
	}
	return s
}

func scrape(g prometheus.Gatherer) (*snapshot, error) {
	at := time.Now()
	families, err := g.Gather()
	if err != nil {
		return nil, err
	}
	samples, err := expfmt.ExtractSamples(&expfmt.DecodeOptions{}, families...)
	return newSnapshot(at, samples), err
}

// add adds other to c, or with a sign of -1 subtracts it.
func (c *counters) add(other counters, sign float64) {
	c.allocated += sign * other.allocated
	c.collections += sign * other.collections
	c.byThreshold += sign * other.byThreshold
	c.collecting += sign * other.collecting
	c.roots += sign * other.roots
	c.deadRoots += sign * other.deadRoots
	c.cycleBytes += sign * other.cycleBytes
	c.pausing += sign * other.pausing
	c.stopping += sign * other.stopping
	if c.pauses == nil {
		c.pauses = buckets{}
	}
	for bound, n := range other.pauses {
		c.pauses[bound] += sign * n
	}
}

// buckets is a Prometheus histogram: the count at or below each bound.
type buckets map[float64]float64

// quantile interpolates within a bucket, as PromQL's histogram_quantile does. It
// is 0 for an empty histogram.
func (b buckets) quantile(q float64) float64 {
	rank := q * b[math.Inf(1)]
	var lower, below float64
	for _, bound := range slices.Sorted(maps.Keys(b)) {
		if rank <= 0 || math.IsInf(bound, 1) {
			break
		}
		if b[bound] >= rank {
			return lower + (bound-lower)*(rank-below)/(b[bound]-below)
		}
		lower, below = bound, b[bound]
	}
	return lower
}
