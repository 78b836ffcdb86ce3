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
		h.collectOnce(tally.ByLimit, false)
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
		called := h.hooks.Called()
		// A call that finds no candidates still counts as a collection, but not when each of
		// a thousand hooks makes one.
		if h.collectOnce(why, why == tally.ByCall && round == 0 && !inHook); !waits {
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

func (h *Heap) collectOnce(why tally.Trigger, always bool) {
	h.chore(func(m *Mutator) {
		if why == tally.ByCall {
			h.releases.StopBatching()
		}
		// What a sweep frees may have held the last outside reference to another cycle. While
		// other goroutines make candidates, the loop has to end sooner.
		busy, s := h.busy(m), h.Schedule
		m.worker.FinishMajor()
		for round, majors := 0, 0; round < 3 || !busy(); round++ {
			if m.catchUp(busy); s.Buffered() != 0 && (round < 2 || !busy()) {
				m.worker.CollectAll()
				always = always || majors == 0
				continue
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
