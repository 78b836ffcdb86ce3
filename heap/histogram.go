package heap

import (
	"math"
	"math/bits"
	"time"
)

const (
	// Each doubling of nanoseconds is split into 1<<histogramSplit buckets.
	histogramSplit   = 3
	histogramBuckets = 36 << histogramSplit
)

// Histogram is a distribution of durations, accurate to an eighth. The zero
// value is empty.
type Histogram struct {
	buckets  [histogramBuckets]uint64
	count    uint64
	sum, max time.Duration
}

// Count returns the number of durations.
func (h Histogram) Count() uint64 { return h.count }

// Sum returns their total.
func (h Histogram) Sum() time.Duration { return h.sum }

// AtMost returns how many are known to be no longer than d. It is exact when d
// is a power of two in nanoseconds.
func (h Histogram) AtMost(d time.Duration) uint64 {
	if d >= h.max {
		return h.count
	}
	var n uint64
	for i := 0; i < histogramBuckets-1 && bucketBound(i) <= d; i++ {
		n += h.buckets[i]
	}
	return n
}

// Quantile returns a duration that the fraction q of them do not exceed, or
// zero if there are none.
func (h Histogram) Quantile(q float64) time.Duration {
	rank := max(1, math.Ceil(q*float64(h.count)))
	var seen uint64
	for i, n := range h.buckets[:histogramBuckets-1] {
		if seen += n; float64(seen) >= rank {
			return min(bucketBound(i), h.max)
		}
	}
	return h.max
}

func (h *Histogram) observe(d time.Duration) {
	n := uint64(max(d, 1) - 1)
	shift := max(0, bits.Len64(n)-1-histogramSplit)
	h.buckets[min(shift<<histogramSplit+int(n>>shift), histogramBuckets-1)]++
	h.count++
	h.sum += d
	h.max = max(h.max, d)
}

// bucketBound returns the longest duration that falls in bucket i.
func bucketBound(i int) time.Duration {
	shift := max(0, i>>histogramSplit-1)
	return time.Duration(i-shift<<histogramSplit+1) << shift
}
