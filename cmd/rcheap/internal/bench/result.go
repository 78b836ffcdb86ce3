package bench

import (
	"fmt"
	"slices"
)

// Result holds the runs of one Spec on one engine.
type Result struct {
	Spec
	Engine   Engine        `json:"engine"`
	TimedOut bool          `json:"timed_out,omitempty"`
	Median   *Measurement  `json:"median,omitempty"` // of each figure apart; nil if no run finished
	Runs     []Measurement `json:"runs,omitempty"`
}

func (r *Result) add(m Measurement) {
	r.Runs = append(r.Runs, m)
	var mid Measurement
	mid.Checksum = m.Checksum
	setMedians(&mid, r.Runs, func(m *Measurement) []*float64 {
		return []*float64{&m.Seconds, &m.OperationSeconds, &m.ProcessSeconds, &m.CPUSeconds}
	})
	setMedians(&mid, r.Runs, func(m *Measurement) []*uint64 { return []*uint64{&m.PeakBytes, &m.LimitBytes} })
	if m.Collector != nil {
		mid.Collector = new(Collector)
		setMedians(&mid, r.Runs, func(m *Measurement) []*float64 {
			return []*float64{&m.Collector.CPUShare, &m.Collector.MajorCPUShare, &m.Collector.RunCPUShare, &m.Collector.SerialShare}
		})
		setMedians(&mid, r.Runs, func(m *Measurement) []*uint64 {
			return []*uint64{&m.Collector.Collections, &m.Collector.Traced, &m.Collector.LiveObjects, &m.Collector.CountOps}
		})
	}
	mid.Stops, mid.Delays = medianSpread(r.Runs, stops), medianSpread(r.Runs, delays)
	mid.Latency = medianSpread(r.Runs, requests)
	mid.BuilderCalls, mid.BystanderCalls = medianSpread(r.Runs, builderCalls), medianSpread(r.Runs, bystanderCalls)
	r.Median = &mid
}

func medianSpread(runs []Measurement, pick distribution) *Spread {
	var all []Spread
	for _, m := range runs {
		if s := pick(&m); s != nil {
			all = append(all, *s)
		}
	}
	if all == nil {
		return nil
	}
	mid := new(Spread)
	setMedians(mid, all, func(s *Spread) []*uint64 { return []*uint64{&s.Count} })
	setMedians(mid, all, func(s *Spread) []*float64 { return []*float64{&s.P50, &s.P99, &s.P9999, &s.Max} })
	return mid
}

// setMedians sets each of the fields of mid to its median over all.
func setMedians[T any, N float64 | uint64](mid *T, all []T, fields func(*T) []*N) {
	for f, field := range fields(mid) {
		values := make([]N, len(all))
		for i := range all {
			values[i] = *fields(&all[i])[f]
		}
		*field = median(values)
	}
}

func median[N float64 | uint64](values []N) N {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

type results []*Result

func (all results) find(spec Spec, engine Engine) *Result {
	for _, r := range all {
		if r.Spec == spec && r.Engine == engine {
			return r
		}
	}
	return nil
}

// record adds a run to r, unless its checksum differs from that of an earlier
// run of the same Spec on any engine.
func (all results) record(r *Result, m Measurement) error {
	for _, other := range all {
		if other.Spec == r.Spec && other.Median != nil && other.Median.Checksum != m.Checksum {
			return fmt.Errorf("the checksum is %d, but %s gave %d", m.Checksum, other.Engine, other.Median.Checksum)
		}
	}
	r.add(m)
	return nil
}
