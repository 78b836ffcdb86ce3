package engine

import (
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/release"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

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
