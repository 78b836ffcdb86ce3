package tally

import (
	"math"
	"math/bits"
	"time"

	"go.uber.org/atomic"
)

const (
	// Each doubling of nanoseconds is split into 1<<split buckets.
	split   = 3
	buckets = 36 << split
)

// Recorder gathers durations from any goroutine, with no lock.
type Recorder struct {
	buckets  [buckets]atomic.Uint64
	sum, max atomic.Duration
}

// Observe adds a duration.
func (r *Recorder) Observe(d time.Duration) {
	for longest := r.max.Load(); d > longest && !r.max.CompareAndSwap(longest, d); {
		longest = r.max.Load()
	}
	r.sum.Add(d)
	n := uint64(max(d, 1) - 1)
	shift := max(0, bits.Len64(n)-1-split)
	r.buckets[min(shift<<split+int(n>>shift), buckets-1)].Inc()
}

// Snapshot returns what has been observed. Its count is the sum of its buckets,
// and Max covers all of those.
func (r *Recorder) Snapshot() (h Histogram) {
	for i := range r.buckets {
		h.buckets[i] = r.buckets[i].Load()
		h.Count += h.buckets[i]
	}
	h.Sum, h.Max = r.sum.Load(), r.max.Load()
	return h
}

// Histogram is a distribution of durations, accurate to an eighth.
type Histogram struct {
	buckets  [buckets]uint64
	Count    uint64
	Sum, Max time.Duration
}

// AtMost returns how many are known to be no longer than d.
func (h *Histogram) AtMost(d time.Duration) (n uint64) {
	if d >= h.Max {
		return h.Count
	}
	for i := 0; i < buckets-1 && bound(i) <= d; i++ {
		n += h.buckets[i]
	}
	return n
}

// Quantile returns a duration that the fraction q of them do not exceed.
func (h *Histogram) Quantile(q float64) time.Duration {
	rank := max(1, math.Ceil(q*float64(h.Count)))
	var seen uint64
	for i, n := range h.buckets[:buckets-1] {
		if seen += n; float64(seen) >= rank {
			return min(bound(i), h.Max)
		}
	}
	return h.Max
}

// bound returns the longest duration that falls in bucket i.
func bound(i int) time.Duration {
	shift := max(0, i>>split-1)
	return time.Duration(i-shift<<split+1) << shift
}
