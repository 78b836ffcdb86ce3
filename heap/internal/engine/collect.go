package engine

import (
	"math"

	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

// These bound Collect when hooks keep making garbage that has hooks. A round that leaves fewer
// objects than any before it does not count.
const (
	maxRounds   = 100
	freeTracing = 1 << 20
)

const (
	// keptIdle is the free memory that Collect does not give back.
	keptIdle = 1 << 20
	// retireAtOnce is how many spare mutators a call retires.
	retireAtOnce = 64
)

// Collect is heap.Heap.Collect.
func (h *Heap) Collect() {
	h.collect(tally.ByCall)
	h.Arena.Pages.Trim(keptIdle)
}

// CollectForRoom is part of limit.Heap.
func (h *Heap) CollectForRoom() { h.collect(tally.ByLimit) }

// Reclaim is part of limit.Heap.
func (h *Heap) Reclaim() {
	if !h.config.Manual {
		h.collectOnce(tally.ByLimit, modest)
		return
	}
	h.chore(func(m *Mutator) { m.catchUp(h.busy(m)) })
}

// CallerIsInside is part of limit.Heap.
func (h *Heap) CallerIsInside() bool {
	self := goroutine.Self()
	for holder := range h.holders {
		if holder == self {
			return true
		}
	}
	return h.hooks.RunsOn(self)
}

// holders yields the goroutine of each open scope.
func (h *Heap) holders(yield func(goroutine.ID) bool) {
	for m := range h.mutators {
		if holder := m.seat.Holder.Load(); holder != 0 && !yield(goroutine.ID(holder)) {
			return
		}
	}
}

// onlyHooksAtWork reports whether every open scope is a hook's.
func (h *Heap) onlyHooksAtWork() bool { return h.hooks.RunsOnAll(h.holders) }

// collect collects, and with no scope open waits for the hooks and collects what they release.
func (h *Heap) collect(why tally.Trigger) {
	inHook := h.hooks.RunsOn(goroutine.Self())
	waits := h.Catalog.HasHooks() && !inHook && h.onlyHooksAtWork()
	start := h.Book.Total(tally.Traced)
	allowed, fewest := uint64(0), uint64(math.MaxUint64)
	for round, left := 0, maxRounds; left > 0; round++ {
		called, how := h.hooks.Called(), thorough
		if why == tally.ByCall && round == 0 && !inHook { // not when each of a thousand hooks asks
			how = asked
		}
		if h.collectOnce(why, how); !waits {
			return
		}
		// The hooks may be other goroutines' and never end, so the rounds that they cause may
		// trace only a few times what the first one did.
		totals := h.Book.Totals()
		if traced := totals[tally.Traced] - start; round == 0 {
			allowed = 4*traced + freeTracing
		} else if round >= 3 && traced > allowed {
			return
		}
		if live := totals.Live(); live >= fewest {
			left--
		} else {
			if round > 0 {
				allowed += 4 * (fewest - live)
			}
			fewest = live
		}
		if h.hooks.Await(h.onlyHooksAtWork); h.hooks.Called() == called || !h.onlyHooksAtWork() {
			return
		}
	}
}

// effort says how far collectOnce goes. Each includes the one before.
type effort int

const (
	// modest may leave candidates untried in a busy heap.
	modest effort = iota
	// thorough leaves nothing that was unreachable when it began, unless a scope holds it up.
	thorough
	// asked counts as a collection even if there are no candidates.
	asked
)

func (h *Heap) collectOnce(why tally.Trigger, how effort) {
	h.chore(func(m *Mutator) {
		if why == tally.ByCall {
			h.releases.StopBatching()
		}
		// What a sweep frees may have held the last outside reference to another cycle. While
		// other goroutines make candidates, the loop has to end sooner.
		busy, s, always := h.busy(m), h.Schedule, how == asked
		m.worker.FinishMajor()
		for round, majors, last := 0, 0, false; !last; round++ {
			m.catchUp(busy)
			if last = round >= 2 && busy(); s.Buffered() != 0 && !last {
				m.worker.CollectAll()
				always = always || majors == 0
				continue
			}
			if last && how >= thorough && s.Buffered() != 0 {
				m.counts[tally.Deferred].Add(1) // they get no trial, so the major collection has to trace
				always = true
			}
			if !always && (!s.Doubtful() || majors != 0 && busy()) {
				break
			}
			m.worker.CollectMajor(why, func() bool { return !busy() })
			always, majors = false, majors+1
		}
		m.catchUp(busy)
		if h.debug != nil && why == tally.ByLimit {
			h.debug.Evict(&m.cache, 0)
		}
		m.retireSpares(math.MaxInt, true)
		m.flush()
	})
}
