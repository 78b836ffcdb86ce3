package heap

import (
	"time"

	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

// Tuning is what users do not choose. Tests shrink it, so that rare paths run often.
type Tuning = engine.Tuning

var (
	DefaultTuning = engine.DefaultTuning
	NewTuned      = newHeap
)

// HistogramOf returns the Histogram of some durations.
func HistogramOf(durations []time.Duration) Histogram {
	var r tally.Recorder
	for _, d := range durations {
		r.Observe(d)
	}
	return Histogram{r.Snapshot()}
}

// Miscount makes Stats count an object that was never allocated.
func (h *Heap) Miscount() (undo func()) {
	counts := new(tally.Counters)
	h.core.Book.Join(counts)
	counts[tally.Allocated].Add(1)
	return func() { counts[tally.Allocated].Add(^uint64(0)) }
}
