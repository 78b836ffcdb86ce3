package bench

import (
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// timings gathers the durations that several goroutines have recorded.
type timings struct {
	mu  sync.Mutex
	all *hdrhistogram.Histogram // nil until the first merge
}

// newLatencies allocates all its buckets now, so that recording allocates nothing.
func newLatencies() *hdrhistogram.Histogram { return hdrhistogram.New(1, int64(time.Hour), 3) }

func (t *timings) merge(part *hdrhistogram.Histogram) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.all == nil {
		t.all = newLatencies()
	}
	t.all.Merge(part)
}

// spread returns nil if the workload timed nothing.
func (t *timings) spread() *Spread {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.all == nil {
		return nil
	}
	return newSpread(uint64(t.all.TotalCount()), func(q float64) time.Duration {
		return time.Duration(t.all.ValueAtPercentile(100 * q))
	})
}
