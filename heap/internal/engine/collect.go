package engine

import (
	"math"

	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/release"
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
	return h.hooks.RunsOn(self) || h.hasScope(func(holder goroutine.ID) bool { return holder == self })
}

func (h *Heap) hasScope(of func(holder goroutine.ID) bool) bool {
	for m := range h.mutators {
		if holder := m.seat.Holder.Load(); holder != 0 && of(goroutine.ID(holder)) {
			return true
		}
	}
	return false
}

// onlyHooksAtWork reports whether every open scope is a hook's.
func (h *Heap) onlyHooksAtWork() bool {
	return !h.hasScope(func(holder goroutine.ID) bool { return !h.hooks.RunsOn(holder) })
}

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

// chore runs work that may concern every mutator, unless the heap is closed.
func (h *Heap) chore(work func(*Mutator)) {
	h.chores.Lock()
	h.choreAndUnlock(work)
}

func (h *Heap) choreAndUnlock(work func(*Mutator)) {
	seat := h.pool.ClaimAside()
	if seat == nil {
		h.chores.Unlock()
		return
	}
	work(seat.Owner)
	own := seat.Owner.finishChore()
	h.chores.Unlock()
	if h.hooks.Run(own); !h.config.Background && h.releases.Wanted() {
		h.help(false) // the scope that held something up may have ended meanwhile
	}
}

// busy returns a function that reports whether any call has ended since, or is under way.
func (h *Heap) busy(m *Mutator) func() bool {
	uses := h.Book.Total(tally.Uses)
	return func() bool {
		for other := range h.mutators {
			if other != m && !other.seat.Pin.Idle() {
				return true
			}
		}
		return h.Book.Total(tally.Uses) != uses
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

// catchUp applies every decrement that it can, and takes back the free cells of the idle. The
// caller holds chores.
func (m *Mutator) catchUp(busy func() bool) {
	h := m.heap
	seats := h.pool.Seats()
	uses := make([]uint64, len(seats)) // all first, so that the waits overlap
	for i, seat := range seats {
		uses[i] = seat.Owner.counts[tally.Uses].Load()
	}
	for i, seat := range seats {
		if other := seat.Owner; other == m || other.claimOnceSettled(uses[i]) {
			other.handIn()
			if other.flush(); other != m {
				other.seat.Pin.Release()
			}
		} else {
			other.nudged.Store(true)
		}
	}
	for round := 0; round == 0 || len(m.counter.Log) != 0 && (round < 3 || !busy()); round++ {
		m.releaser.Share()
		h.clock.Advance()
		m.drainAll(h.clock.Horizon(), release.Unlimited)
		m.releaser.WorkOffBacklog(release.Unlimited)
	}
	m.worker.Buffer()
}

// claimOnceSettled claims another's mutator. It waits for the work that a call has left, but not
// for an open scope, nor for later calls.
func (m *Mutator) claimOnceSettled(uses uint64) bool {
	for wait := (goroutine.Backoff{}); !m.seat.Pin.Claim(m.heap.clock, epoch.Chore); wait.Yield() {
		if m.seat.Pin.Scope() != 0 || m.counts[tally.Uses].Load() > uses+1 {
			return false
		}
	}
	return true
}

// handIn passes on the decrements and candidates of a mutator that may not be used for long.
func (m *Mutator) handIn() {
	m.counter.ReturnCredits()
	m.releaser.Share()
	m.worker.Buffer()
}

func (m *Mutator) flush() {
	m.cache.Flush()
	m.cache.Traded = false
	m.heap.handles.Flush(&m.handles)
}

// drainAll applies what is due in every queue, and returns what is left of the budget.
func (m *Mutator) drainAll(horizon epoch.Horizon, budget int) int {
	m.counter.Enter()
	m.counter.Horizon = horizon
	budget = m.releaser.Drain(&m.heap.releases.Shared, horizon.Due, budget)
	for other := range m.heap.mutators {
		budget = m.releaser.Drain(&other.releaser.Waiting, horizon.Due, budget)
	}
	m.counter.Leave()
	return budget
}

// retireSpares removes idle mutators that a burst of goroutines has left. The caller holds chores.
func (m *Mutator) retireSpares(limit int, forget bool) {
	h := m.heap
	if !h.pool.Crowded() {
		return
	}
	gone := map[*tally.Counters]bool{}
	for _, seat := range h.pool.Shrink(limit, forget, func(other *Mutator) bool {
		if other.releaser.Waiting.Oldest() != 0 {
			return false
		}
		other.handIn()
		other.flush()
		return m.worker.Inherit(&other.worker)
	}) {
		seat.Owner.cache.Close()
		gone[&seat.Owner.counts] = true
	}
	if len(gone) != 0 {
		h.Book.Retire(gone)
	}
}
