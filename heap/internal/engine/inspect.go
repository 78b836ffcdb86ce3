package engine

import (
	"sync"
	"time"

	"github.com/rcheap/rcheap/heap/internal/audit"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/hooks"
	"github.com/rcheap/rcheap/heap/internal/release"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

// Gauges is the state of a heap beside its counters.
type Gauges struct {
	Closed            bool // all of Close is done
	OpenScopes        int
	OldestScopeDelay  time.Duration
	WaitingDecrements uint64
}

// Gauges reads them.
func (h *Heap) Gauges() Gauges {
	return Gauges{h.stage.Load() == closed, h.clock.Horizon().Open, h.oldestScopeDelay(), h.WaitingDecrements()}
}

// WaitingDecrements is part of limit.Heap.
func (h *Heap) WaitingDecrements() uint64 {
	applied := h.Book.Total(tally.Applied) // first, so that the difference is never negative
	return h.Book.Total(tally.Logged) - applied + uint64(h.domain.Backlog.Len())
}

// oldestScope is the scope that was last seen to hold up decrements.
type oldestScope struct {
	mu      sync.Mutex
	mutator *Mutator
	number  uint64 // of that mutator's calls
	since   time.Duration
}

// oldestScopeDelay returns for how long a scope that is open now has been seen to do so.
func (h *Heap) oldestScopeDelay() time.Duration {
	o := &h.oldest
	o.mu.Lock()
	defer o.mu.Unlock()
	if h.WaitingDecrements() == uint64(h.domain.Backlog.Len()) {
		o.mutator = nil
		return 0
	}
	if m := o.mutator; m != nil && m.seat.Pin.Scope() != 0 && m.counts[tally.Uses].Load() == o.number {
		return h.Book.Since(o.since)
	}
	o.mutator = nil
	var oldest uint64
	for m := range h.mutators {
		if number, pin := m.counts[tally.Uses].Load(), m.seat.Pin.Scope(); pin != 0 && (o.mutator == nil || pin < oldest) {
			o.mutator, o.number, o.since, oldest = m, number, h.Book.Now(), pin
		}
	}
	return 0
}

// Verify is heap.Heap.Verify.
func (h *Heap) Verify() error {
	h.chores.Lock()
	if h.stage.Load() == closed {
		h.chores.Unlock()
		return ErrClosed
	}
	a := audit.Audit{Arena: h.Arena}
	var own *hooks.Batch
	atRest := h.pool.Freeze(false, func() {
		m := h.pool.Seats()[0].Owner
		m.worker.FinishMajor()
		m.releaser.WorkOffBacklog(release.Unlimited)
		m.releaser.Share()
		m.watch.Take()
		h.recount(&a)
		own = m.tray.HandOver()
	})
	h.chores.Unlock()
	h.background.Wake()
	h.hooks.Run(own)
	if !atRest {
		h.checkReachable(&a)
	}
	return a.Err()
}

func (h *Heap) checkReachable(a *audit.Audit) {
	s := h.Open()
	if s == nil {
		return
	}
	defer s.End(new(error))
	pin := s.m.seat.Pin.Scope()
	horizon := min(h.clock.Horizon().Due, pin)
	a.Reachable(roots{h}.all, func(o rcatomic.Object) bool { return h.clock.Recent(count.StampOf(o), horizon) })
}

func (h *Heap) recount(a *audit.Audit) {
	books := audit.Books{Outside: h.outsideCounts}
	for m := range h.mutators {
		m.worker.Buffer()
		books.Stock += m.cache.Stock()
	}
	if h.debug != nil {
		quarantined, err := h.debug.Check()
		books.Stock += uint64(quarantined)
		a.Add(err)
	}
	totals := h.Book.Totals()
	_, freedBytes := totals.Freed()
	books.LiveObjects, books.LiveBytes, books.Buffered = totals.Live(), totals[tally.AllocatedBytes]-freedBytes, h.Schedule.Buffered()
	a.Recount(books)
}

// outsideCounts yields every count that no slot owns, in a heap at rest.
func (h *Heap) outsideCounts(yield func(count.Decrement) bool) {
	queues := []*epoch.Queue[count.Decrement]{&h.releases.Shared}
	for held := range h.handles.All() {
		yield(owned(held.Object, held.State))
	}
	for m := range h.mutators {
		queues = append(queues, &m.releaser.Waiting)
		m.counter.Credits()(yield)
		for _, d := range m.counter.Log {
			yield(d)
		}
	}
	for _, q := range queues {
		q.All()(yield)
	}
}
