package heap

import (
	"fmt"

	"github.com/rcheap/rcheap/cycle"
)

const (
	// A mutator asks the pacer after this many candidates or decrements of its
	// own at most, and whenever it has traded memory with the arena.
	checkRoots      = 64
	checkDecrements = 128

	// batchBytes is how much a mutator may publish before it applies a batch
	// that is not full.
	batchBytes = 128 << 10

	// A mutator waits for its turn at the collector once this many times the
	// threshold are buffered, and at least minLag.
	lagFactor = 8
	minLag    = 8192
	// Or once the heap has passed the pacer's mark by as much again.
	minLagBytes = 4 << 20

	// In its turn a mutator does a step, and a unit more for each bytesPerUnit that
	// it has published. The turn that starts a collection may do firstSteps more,
	// which finishes a small one.
	bytesPerUnit = 2
	firstSteps   = 8

	// maxStalls is how many checks in a row may find a mutator's decrements
	// still waiting before it yields.
	maxStalls = 4

	minShed      = 256
	minShedBytes = 4 << 20
)

// pacing is a mutator's own share of deciding when to collect.
type pacing struct {
	rootsLeft  int // candidates until the next check
	decrements int // handled since the last check
	sealed     int // since the last batch was applied

	keptAtBatch, keptAtCheck uint64 // values of counters.kept

	oldest uint64 // the first stamp in its queue at the last check
	stalls int

	shedRoots int // in Manual mode, when to shed next
	shedBytes uint64
}

func (p *pacing) due() bool { return p.rootsLeft <= 0 || p.decrements >= checkDecrements }

// grew reports whether m has published enough since the last batch for its
// garbage to matter.
func (p *pacing) grew(m *mutator) bool {
	kept := m.counts.kept()
	if kept-p.keptAtBatch < batchBytes {
		return false
	}
	p.keptAtBatch = kept
	return true
}

// fallingBehind reports whether some scope has long held up m's decrements.
func (m *mutator) fallingBehind() bool {
	p := &m.pacing
	if oldest := m.waiting.oldest.Load(); oldest == 0 || oldest != p.oldest {
		p.oldest, p.stalls = oldest, 0
		return false
	}
	p.stalls++
	return p.stalls%maxStalls == 0
}

// SetThreshold sets the number of candidate roots that starts a collection.
// Zero lets the heap adapt it again. It panics if roots is negative.
func (h *Heap) SetThreshold(roots int) {
	if roots < 0 {
		panic(fmt.Sprintf("rcheap: SetThreshold(%d): use a positive number of roots, or 0 to adapt", roots))
	}
	t := &h.tracer
	t.mu.Lock()
	defer t.mu.Unlock()
	t.fixedThreshold.Store(int64(roots))
	t.publish()
	for _, m := range h.mutators() {
		m.nudged.Store(true)
	}
}

func (h *Heap) rootsBuffered() (total int) {
	for _, m := range h.mutators() {
		total += m.roots.Len()
	}
	return total
}

// pace starts a collection if one is due, and does a part of the one under way
// in proportion to what the mutator has published. Garbage is thus collected by
// those who make it, while it is still in their cache, and cannot outrun them.
func (m *mutator) pace() {
	h, p := m.heap, &m.pacing
	t := &h.tracer
	p.decrements, p.rootsLeft = 0, checkRoots
	if h.config.Mode == Manual {
		m.shed()
		return
	}
	if m.lapsed != 0 {
		t.collector.Lapse(m.lapsed)
		m.lapsed = 0
	}
	kept := m.counts.kept()
	budget := int(kept-p.keptAtCheck) / bytesPerUnit
	p.keptAtCheck = kept
	roots, threshold, used := h.rootsBuffered(), int(t.threshold.Load()), h.arena.Used()
	low, high := t.lowBytes.Load(), t.highBytes.Load()
	if !t.collecting.Load() && roots < threshold && low <= used && used < high {
		p.rootsLeft = min(checkRoots, threshold-roots)
		return
	}
	if roots >= minLag && roots/lagFactor >= threshold || used >= high+max(high-low, minLagBytes) {
		budget *= 4
		t.mu.Lock()
	} else if !t.mu.TryLock() {
		return
	}
	if !t.collecting.Load() {
		roots = h.rootsBuffered()
		if !m.startIfDue(roots) {
			t.mu.Unlock()
			return
		}
		budget += min(64*roots, firstSteps*h.tuning.step)
	}
	m.takeTurn(h.tuning.step + budget*h.tuning.assist)
	p.rootsLeft = min(checkRoots, int(t.threshold.Load())-h.rootsBuffered())
	if p.rootsLeft <= 0 {
		p.rootsLeft = min(checkRoots, threshold)
	}
}

func (m *mutator) startIfDue(roots int) bool {
	h := m.heap
	t := &h.tracer
	why, major := t.pacer.Due(cycle.Load{Roots: roots, Deferred: t.collector.Deferred(), Bytes: h.arena.Used()})
	switch {
	case why == cycle.NotDue:
		t.publish()
		return false
	case why == cycle.ByBytes:
		h.startCollection(byBytes, major, everyMutator)
	case m.roots.Len() < t.pacer.Threshold()/4:
		h.startCollection(byRoots, major, everyMutator)
	default:
		// A mutator that is at work will collect its own candidates more cheaply.
		h.startCollection(byRoots, major, func(other *mutator) bool {
			seen := other.seenUses
			other.seenUses = other.counts[uses].Load()
			return other == m || other.seenUses == seen
		})
	}
	return true
}

// shed keeps a root buffer that nothing drains from holding dead objects. Each
// pass is paid for by the growth since the last.
func (m *mutator) shed() {
	p, t := &m.pacing, &m.heap.tracer
	roots, kept := m.roots.Len(), m.counts.kept()
	p.shedRoots = min(p.shedRoots, 2*roots)
	if roots == 0 || roots < p.shedRoots+minShed && kept < p.shedBytes+minShedBytes || !t.mu.TryLock() {
		return
	}
	t.collector.Shed(&m.roots, &m.swept)
	t.mu.Unlock()
	m.freeSwept()
	p.shedRoots, p.shedBytes = 2*m.roots.Len(), kept+64*uint64(m.roots.Len())
}
