package heap

import "github.com/rcheap/rcheap/heap/internal/relaxed"

// counter is an index into a mutator's counters. Those that end something come
// before those that begin it, and a snapshot reads them in that order, so a
// difference such as allocated less freed is never negative.
type counter int

const (
	// Each of these counts objects, and the one after it their bytes.
	freedByScope     counter = 0
	freedByCount     counter = 2
	freedByCollector counter = 4
)

const (
	applied counter = iota + 6 // decrements
	refsReleased
	weaksReleased

	allocated
	allocatedBytes
	logged
	refsMade
	weaksMade

	uses // scopes and calls on handles
	published
	countOps
	staticObjects
	upgrades
	failedUpgrades
	minorNanoseconds
	majorNanoseconds

	counterCount
)

// counters are written by the mutator's owner and read by anyone.
type counters [counterCount]relaxed.Word

func (c *counters) note(what counter, objects, bytes uintptr) {
	c[what].Add(uint64(objects))
	c[what+1].Add(uint64(bytes))
}

// kept returns the bytes that have outlived their scope so far.
func (c *counters) kept() uint64 { return c[allocatedBytes].Load() - c[freedByScope+1].Load() }

// totals are counters summed over mutators.
type totals [counterCount]uint64

func (t *totals) add(c *counters) {
	for i := range t {
		t[i] += c[i].Load()
	}
}

func (h *Heap) totals() totals {
	h.history.mu.Lock()
	sum, mutators := h.history.retired, h.mutators()
	h.history.mu.Unlock()
	for i := range sum {
		for _, m := range mutators {
			sum[i] += m.counts[i].Load()
		}
	}
	return sum
}

func (t *totals) freed() (objects, bytes uint64) {
	return t[freedByScope] + t[freedByCount] + t[freedByCollector], t[freedByScope+1] + t[freedByCount+1] + t[freedByCollector+1]
}

func (h *Heap) liveObjects() uint64 {
	t := h.totals()
	freed, _ := t.freed()
	return t[allocated] - freed
}

func (h *Heap) waitingDecrements() uint64 {
	t := h.totals()
	return t[logged] - t[applied] + uint64(h.tracer.aside.count.Load())
}
