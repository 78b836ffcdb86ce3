package heap

import (
	"time"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/schedule"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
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

// StartIdleCollections starts what a long quiet would, and leaves the work to later calls.
func (h *Heap) StartIdleCollections() {
	var w schedule.Worker
	w.Init(h.core.Schedule, 0, nil, nil, new(tally.Counters), nil)
	w.Tick(h.core.Book.Now(), time.Hour)
}

// Collecting reports whether a collection has begun and has more to do.
func (h *Heap) Collecting() bool { return h.core.Schedule.Collecting() }

// Asleep reports whether the heap's goroutine waits for work, with no timer.
func (h *Heap) Asleep() bool { return h.core.Asleep() }

// Mature reports whether a store would take p's page for all that it needs to know of p.
func Mature[T any](h *Heap, p *T) bool {
	return h.core.Arena.Mature(arena.PageOf(addressOf(p)), uintptr(typemap.KeyOf[T]()))
}

// ReserveOwnClass sees to it that T gets pages of its own, however many types other tests use.
func ReserveOwnClass[T any]() {
	size, _ := sizeAndAlignment[T]()
	arena.OwnClass(uintptr(typemap.KeyOf[T]()), arena.ClassOf(uintptr(size)+rcatomic.FieldsOffset))
}
