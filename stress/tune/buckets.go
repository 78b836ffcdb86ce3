package tune

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/rcheap/rcheap/heap"
)

// buckets is a histogram as Prometheus has it: the count at or below each bound,
// in seconds.
type buckets map[float64]float64

// bucketsBetween returns what a histogram gained between two readings, in four
// buckets to each doubling.
func bucketsBetween(earlier, later *heap.Histogram) buckets {
	b := buckets{math.Inf(1): float64(later.Count() - earlier.Count())}
	for power := 16 * time.Nanosecond; power < time.Minute; power *= 2 {
		for bound := power; bound < 2*power; bound += power / 4 {
			b[bound.Seconds()] = float64(later.AtMost(bound)) - float64(earlier.AtMost(bound))
		}
	}
	return b
}

// add adds other to b, or with a sign of -1 subtracts it.
func (b *buckets) add(other buckets, sign float64) {
	if *b == nil {
		*b = buckets{}
	}
	for bound, n := range other {
		(*b)[bound] += sign * n
	}
}

func (b buckets) count() float64 { return b[math.Inf(1)] }

// usable says whether b has the total and a finite bound, as a quantile needs.
func (b buckets) usable() bool {
	_, total := b[math.Inf(1)]
	return total && len(b) > 1
}

// quantile interpolates within a bucket, as PromQL's histogram_quantile does. It
// is 0 for an empty histogram.
func (b buckets) quantile(q float64) float64 {
	rank := q * b.count()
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
