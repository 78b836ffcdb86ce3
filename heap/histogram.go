package heap

import (
	"time"

	"github.com/rcheap/rcheap/heap/internal/tally"
)

// Histogram is a distribution of durations, accurate to an eighth. The zero
// value is empty.
type Histogram struct{ h tally.Histogram }

// Count returns the number of durations.
func (h Histogram) Count() uint64 { return h.h.Count }

// Sum returns their total.
func (h Histogram) Sum() time.Duration { return h.h.Sum }

// AtMost returns how many are known to be no longer than d. It is exact when d
// is a power of two in nanoseconds.
func (h Histogram) AtMost(d time.Duration) uint64 { return h.h.AtMost(d) }

// Quantile returns a duration that the fraction q of them do not exceed, or
// zero if there are none.
func (h Histogram) Quantile(q float64) time.Duration { return h.h.Quantile(q) }
