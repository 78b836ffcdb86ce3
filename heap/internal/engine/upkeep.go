package engine

import (
	"runtime"
	"time"

	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

const (
	// The tick while decrements wait, and otherwise.
	fastTick = 2 * time.Millisecond
	slowTick = 10 * time.Millisecond
	// A tick looks at every mutator, so it comes later by this for each.
	tickPerMutator = 20 * time.Microsecond
	// turnTime is how long the goroutine keeps a processor that others may want.
	turnTime = 500 * time.Microsecond
	// Pages and caches that stay unused for trimTime go back.
	trimTime = 250 * time.Millisecond
)

// upkeep is the work of the goroutine that finishes what calls leave behind; see background.Work.
type upkeep struct {
	heap *Heap

	// The goroutine's own view of the heap at its last tick.
	uses, dropped           uint64
	horizon                 epoch.Horizon
	quietSince, trimmed     time.Duration
	flushed, wasWaiting     bool
	idleBefore, untrimmable uint64 // idle bytes after the last trim, and those that the system refuses
	used                    uint64 // bytes, after the last trim
	behind                  bool   // the last tick left work
	eraBegan                time.Duration
	eraEpoch                uint64 // no scope that was open then has a later pin
}

// Asleep reports whether the goroutine waits to be woken.
func (h *Heap) Asleep() bool { return h.background.Asleep() }

func (b *upkeep) Resume() { b.quietSince, b.flushed = b.heap.Book.Now(), false }

func (b *upkeep) Errand() { b.heap.Arena.Pages.Prefault() }

func (b *upkeep) Interval() time.Duration {
	h := b.heap
	switch later := time.Duration(h.clock.Pins()) * tickPerMutator; {
	case b.behind:
		return 0
	case h.releases.Batched() || h.WaitingDecrements() != 0:
		return fastTick + later
	default:
		return slowTick + later
	}
}

func (b *upkeep) Pending() bool {
	h := b.heap
	s := h.Schedule
	return !b.flushed || h.releases.Batched() || h.WaitingDecrements() != 0 || h.Arena.Pages.Idle() > b.untrimmable ||
		h.pool.Crowded() || s.Buffered() != 0 || s.Collecting() || s.Deferred() != 0 || h.hooks.Postponed() || b.outdated()
}

// outdated reports whether the heap has been used since the ticks that decided on flushed. A call that ends
// before the goroutine is asleep does not wake it, so Resume cannot be relied on to say so.
func (b *upkeep) outdated() bool {
	return b.heap.Book.Total(tally.Uses) != b.uses || b.heap.Arena.Used() != b.used
}

func (b *upkeep) Tick() {
	h := b.heap
	defer h.hooks.Start() // last, so that it takes over this goroutine's processor
	now, uses := h.Book.Now(), h.Book.Total(tally.Uses)
	idle := uses == b.uses
	if dropped := h.Book.Total(tally.Applied) + h.Book.Total(tally.Deferred); dropped != b.dropped {
		b.dropped, b.quietSince = dropped, now
	}
	if b.uses = uses; idle {
		h.releases.StopBatching()
	} else {
		b.flushed = false
	}
	trim, gathered := now-b.trimmed >= trimTime, false
	b.turn(h, func(m *Mutator) {
		gathered = b.gather(m, trim)
		m.worker.Tick(now, now-b.quietSince)
	})
	h.oldestScopeDelay()

	// Calls get the first go at what is due: it is in their cache.
	horizon := b.horizon
	h.clock.Advance()
	if b.horizon = h.clock.Horizon(); now-b.eraBegan >= h.config.Era && b.horizon.Scopes > b.eraEpoch {
		h.Arena.NextEra()
		b.eraBegan, b.eraEpoch = now, h.clock.Advance()
	}
	for b.behind = h.Running(); b.behind && h.Running() && h.Book.Since(now) < fastTick+time.Duration(h.clock.Pins())*tickPerMutator; {
		b.behind = false
		if b.turn(h, func(m *Mutator) { b.behind = m.workInBackground(horizon) }); b.behind {
			runtime.Gosched()
		}
	}
	if trim {
		b.trimmed, b.flushed = now, idle && gathered
		before := h.Arena.Pages.Idle()
		h.Arena.Pages.TrimIdle()
		if b.untrimmable = 0; idle && h.Arena.Pages.Idle() == before && b.idleBefore == before {
			b.untrimmable = before
		}
		b.idleBefore = h.Arena.Pages.Idle()
		b.used = h.Arena.Used()
		h.ballast.Set(b.used)
	}
}

// turn runs some work, unless Collect or Verify is at it.
func (b *upkeep) turn(h *Heap, work func(*Mutator)) {
	if h.chores.TryLock() {
		h.choreAndUnlock(work)
	}
}

// gather takes over what mutators that have not been used since the last tick hold, and asks
// the others to settle. It reports whether each of those has a scope open and no credits. A scope
// that is about to end may not see the request.
func (b *upkeep) gather(m *Mutator, flush bool) (complete bool) {
	h, complete := m.heap, true
	waiting := h.releases.Batched() || h.WaitingDecrements() != 0
	for other := range h.mutators {
		uses := other.counts[tally.Uses].Load()
		switch {
		case other == m || uses == other.usesSeen && other.seat.Pin.Claim(h.clock, epoch.Chore):
			if other.handIn(); flush {
				other.flush()
			}
			if other != m {
				other.seat.Pin.Release()
			}
		default:
			if waiting || b.wasWaiting {
				other.nudged.Store(true)
			}
			complete = complete && other.seat.Pin.Scope() != 0 && !other.counter.HasCredits()
		}
		other.usesSeen = uses
	}
	b.wasWaiting = waiting
	m.retireSpares(retireAtOnce, false)
	return complete
}

// workInBackground works for a while, and reports whether there is more to do.
func (m *Mutator) workInBackground(horizon epoch.Horizon) (more bool) {
	h := m.heap
	slice := h.config.Slice
	for began := h.Book.Now(); ; {
		more = horizon.Due != 0 && m.drainAll(horizon, slice) <= 0
		if h.domain.Backlog.Len() != 0 {
			m.releaser.WorkOffBacklog(slice)
			more = true
		}
		m.worker.Buffer()
		if more = m.worker.Assist(slice, slice) || more; !more || h.Book.Since(began) >= turnTime {
			return more
		}
	}
}
