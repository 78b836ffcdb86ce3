package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rcheap/rcheap/heap"
)

// Histogram buckets double from 128 ns to 8.6 s. The heap's counts are exact at
// powers of two in nanoseconds.
const (
	firstBucket time.Duration = 1 << 7
	lastBucket  time.Duration = 1 << 33
)

// NewCollector returns a Prometheus collector for h. It registers nothing. name
// becomes the constant label "heap", so heaps with different names can share a
// registry.
//
// A scrape takes one snapshot and never stops the heap. After Close it gives
// the final figures.
func NewCollector(h *heap.Heap, name string) prometheus.Collector {
	if h == nil {
		panic("rcheap: metrics.NewCollector needs a heap, not nil; make one with heap.New")
	}
	return newCollector(h.Stats, name)
}

type collector struct {
	stats func() heap.Stats
	descs []*prometheus.Desc // one for each row of table
}

func newCollector(stats func() heap.Stats, name string) *collector {
	c := &collector{stats: stats}
	for _, f := range table {
		c.descs = append(c.descs, prometheus.NewDesc(f.name, f.help, f.labels, prometheus.Labels{"heap": name}))
	}
	return c
}

func (c *collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range c.descs {
		out <- desc
	}
}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	stats := c.stats()
	for i, f := range table {
		desc := c.descs[i]
		send := func(m prometheus.Metric, err error) {
			if err != nil {
				m = prometheus.NewInvalidMetric(desc, err)
			}
			out <- m
		}
		if f.kind == histogram {
			send(constHistogram(desc, f.durations(&stats)))
			continue
		}
		valueType := prometheus.GaugeValue
		if f.kind == counter {
			valueType = prometheus.CounterValue
		}
		for _, s := range f.samples(&stats) {
			send(prometheus.NewConstMetric(desc, valueType, s.value, s.labels...))
		}
	}
}

func constHistogram(desc *prometheus.Desc, h *heap.Histogram) (prometheus.Metric, error) {
	buckets := make(map[float64]uint64)
	for bound := firstBucket; bound <= lastBucket; bound *= 2 {
		// One division gives the float nearest the bound, and so a short "le" label.
		buckets[float64(bound)/float64(time.Second)] = h.AtMost(bound)
	}
	return prometheus.NewConstHistogram(desc, h.Count(), h.Sum().Seconds(), buckets)
}
