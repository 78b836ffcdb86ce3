package heap

import (
	"runtime"
	"sync"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/rcatomic"
)

// grace delays each decrement until the scopes that were open when its
// reference was dropped have ended. That is what lets a load borrow.
//
//  1. A scope pins the current epoch.
//  2. A dropped reference goes in its mutator's log.
//  3. Sealing moves the log to the mutator's queue, stamped with the current
//     epoch, and begins a new epoch.
//  4. A stamp below every pin is due. A scope with a later pin began after the
//     reference was gone, and cannot have followed it.
//
// While scopes seldom overlap, every scope settles its log as it ends. In
// Background mode, overlapping scopes switch the heap to sealing in batches,
// until it goes idle.
type grace struct {
	batched atomic.Bool
	// pending is raised when something is queued that no batch will pick up, and
	// lowered once that has been applied. The end of every scope looks at it.
	pending atomic.Uint64

	_        cpu.CacheLinePad
	epoch    atomic.Uint64
	_        cpu.CacheLinePad
	overlaps atomic.Uint32
	// draining is held while other mutators' queues are applied, so that a scope
	// that must free promptly can wait for work that another has taken.
	draining sync.Mutex
}

// horizon returns the epoch below which stamps are due, and the number of open
// scopes.
func (h *Heap) horizon() (epoch uint64, open int) {
	epoch = h.grace.epoch.Load() // first, so that later stamps are not due
	for _, m := range h.mutators() {
		if pin := m.pin(); pin != 0 {
			epoch = min(epoch, pin)
			open++
		}
	}
	return epoch, open
}

func (h *Heap) openScopes() int {
	_, open := h.horizon()
	return open
}

func (m *mutator) logDecrement(o rcatomic.Object, kind decrementKind) {
	m.log = append(m.log, decrement(o)|decrement(kind))
	m.counts[logged].Add(1)
}

// seal starts the grace period of the log.
func (m *mutator) seal() {
	if len(m.log) != 0 {
		m.waiting.put(m.log, m.heap.grace.epoch.Inc()-1, batchMarker)
		m.log, m.logStale = emptied(m.log), false
	}
}

// sealFor is seal for references that were dropped inside another mutator's scope,
// by its goroutine. That scope runs their hooks if they are due when it ends.
func (m *mutator) sealFor(scope *mutator) {
	stamp := m.heap.grace.epoch.Inc() - 1
	scope.adoptsFrom.CompareAndSwap(0, stamp)
	scope.nudged.Store(true)
	scope.waiting.put(m.log, stamp, ownBatchMarker)
	m.log = emptied(m.log)
}

// heedNudge returns the credits, and has the pacer asked again, if another
// goroutine wants that.
func (m *mutator) heedNudge() {
	if m.nudged.Load() {
		m.nudged.Store(false)
		m.pacing.rootsLeft = 0
		m.returnCredits()
	}
}

// batchLimit returns the length at which a log is sealed. Under a limit that is
// at once: a late stamp would let a scope that needs room hold up garbage that
// is older than itself.
func (m *mutator) batchLimit() int {
	if m.heap.config.Limit != 0 {
		return 1
	}
	return m.heap.tuning.batch
}

func (m *mutator) settleBatch() {
	h := m.heap
	m.state.Store(busy)
	m.heedNudge()
	m.pacing.sealed += len(m.log)
	m.seal()
	if h.grace.pending.Load() != 0 {
		h.grace.pending.Store(0) // the background goroutine takes over
	}
	if m.pacing.sealed < h.tuning.batch && !m.pacing.grew(m) {
		return
	}
	m.pacing.sealed = 0
	// A collector's step is short, but there is no need to wait for it while the
	// backlog is small.
	if h.gates.held.Load() == gatesOpen || m.pacing.stalls > 1 {
		epoch, _ := h.horizon()
		m.drain(&m.waiting, epoch)
	}
}

func (m *mutator) settlePromptly(wasScope bool) {
	h := m.heap
	m.heedNudge()
	if len(m.log) == 0 {
		m.state.Store(busy)
	} else if m.enterGate(); h.openScopes() == 0 {
		m.owning = !m.logStale
		m.apply(m.log)
		m.counts[applied].Add(uint64(len(m.log)))
		m.log, m.logStale, m.owning = emptied(m.log), false, false
		m.leaveGate()
	} else {
		m.leaveGate()
		m.pacing.decrements += len(m.log)
		if scope := m.scopeOfReleaser(wasScope); scope != nil {
			m.sealFor(scope)
		} else {
			m.seal()
		}
		h.grace.pending.Inc()
	}
	if h.grace.pending.Load() != 0 {
		m.drainPending(wasScope)
	}
	if h.tracer.aside.count.Load() != 0 {
		m.hurryCollection()
	}
}

// scopeOfReleaser returns the heap's only open scope if the log is that of a
// Release inside it, and hooks need to know.
func (m *mutator) scopeOfReleaser(wasScope bool) *mutator {
	h := m.heap
	if wasScope || m.logStale || !h.hooks.background || !h.hooks.registered.Load() || lookAround().scopes == 0 {
		return nil
	}
	var only *mutator
	open := 0
	heaps.Range(func(_ uint32, other *Heap) bool {
		for _, m := range other.mutators() {
			if m.pin() != 0 {
				only = m
				open++
			}
		}
		return open < 2
	})
	if open != 1 || only.heap != h {
		return nil
	}
	return only
}

func (m *mutator) drainPending(wasScope bool) {
	g := &m.heap.grace
	if m.heap.openScopes() == 0 {
		g.draining.Lock()
	} else {
		if wasScope && m.heap.config.Mode == Background && g.overlaps.Inc() >= m.heap.tuning.overlaps {
			g.batched.Store(true)
		}
		if !g.draining.TryLock() {
			return // the scope that is still open will come here too
		}
	}
	m.drainAll()
	g.draining.Unlock()
}

// drainAll applies what is due in every queue. The caller holds draining.
func (m *mutator) drainAll() {
	h := m.heap
	pending := h.grace.pending.Load()
	epoch, _ := h.horizon()
	empty := true
	for _, other := range h.mutators() {
		m.drain(&other.waiting, epoch)
		empty = empty && other.waiting.empty()
	}
	if empty {
		h.grace.pending.CompareAndSwap(pending, 0)
	} else {
		h.history.noteDelay(epoch)
	}
}

// drain applies the decrements in q that are due.
func (m *mutator) drain(q *waitQueue, epoch uint64) {
	var ownFrom uint64
	if q == &m.waiting {
		ownFrom = m.adoptsFrom.Load()
	}
	for q.hasDue(epoch) {
		m.due, m.owning = q.take(m.due[:0], epoch, ownFrom)
		m.enterGate()
		m.apply(m.due)
		m.leaveGate()
		m.counts[applied].Add(uint64(len(m.due)))
		m.owning = false
	}
}

// gather seals the logs that idle mutators hold, and asks the others to seal
// theirs. With thorough set it waits for those that are finishing some work,
// and takes back their free cells; the caller then holds chores.
func (m *mutator) gather(thorough bool) {
	h := m.heap
	all := h.mutators()
	if thorough {
		defer endWaiting(all)
	}
	for i, other := range all {
		if other != m && !other.tryClaim(false) && (!thorough || !claimOther(all[i:])) {
			other.nudged.Store(true)
			continue
		}
		other.returnCredits()
		if len(other.log) != 0 {
			other.seal()
			if !h.grace.batched.Load() {
				h.grace.pending.Inc()
			}
		}
		if thorough {
			other.cache.Flush()
		}
		if other != m {
			other.state.Store(0)
		}
	}
}

// stopBatching makes releases prompt again.
func (g *grace) stopBatching() {
	g.overlaps.Store(0)
	if g.batched.Swap(false) {
		g.pending.Inc()
	}
}

// yield lets other goroutines run, from outside any scope. A goroutine that Go
// has preempted inside one holds up every grace period until its next turn.
func (h *Heap) yield() {
	epoch, _ := h.horizon()
	h.history.noteDelay(epoch)
	runtime.Gosched()
}
