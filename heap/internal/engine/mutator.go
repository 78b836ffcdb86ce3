package engine

import (
	"runtime"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/catalog"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/hooks"
	"github.com/rcheap/rcheap/heap/internal/pool"
	"github.com/rcheap/rcheap/heap/internal/relaxed"
	"github.com/rcheap/rcheap/heap/internal/release"
	"github.com/rcheap/rcheap/heap/internal/schedule"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/unique"
	"github.com/rcheap/rcheap/heap/internal/young"
	"github.com/rcheap/rcheap/rcatomic"
)

// Without a background goroutine, free pages go back as soon as there are more than maxIdle
// bytes of them, plus half of what is in use, and every tidyEvery settlements one looks for
// spare mutators.
const (
	maxIdle   = 64 << 20
	tidyEvery = 16
)

// Mutator is what a goroutine needs to use the heap. Whoever claims its seat owns it, and
// with it every field that is not atomic.
type Mutator struct {
	seat    pool.Seat[Mutator]
	nudged  atomic.Bool  // settle when the call ends
	storing relaxed.Word // the long List array that it is storing into; see disown
	_       cpu.CacheLinePad

	heap  *Heap
	stop  *schedule.Stop // the heap's
	id    uint32         // the heap's
	maker handles.State  // names it in the Refs that it makes
	scopes
	refused bool // an allocation has been, so a panic may be its refusal

	counts    tally.Counters
	young     young.Nursery
	tray      hooks.Tray
	watch     tally.Stopwatch
	paced     uint64 // the objects that it had published when it last settled
	settled   uint
	usesSeen  uint64          // by the background goroutine
	extent    uintptr         // see fetchAhead
	lastGot   rcatomic.Object // likewise
	upgrades  walk
	shifts    walk
	firstEdit uint64 // its epoch; see othersHide
	path      unique.Path
	counter   count.Counter
	releaser  release.Releaser
	worker    schedule.Worker
	borrows   unique.Borrows
	handles   handles.Cache
	types     catalog.Cache
	oneCell   arena.Bin // see prepareOne
	cache     arena.Cache
	_         cpu.CacheLinePad
}

func (h *Heap) newMutator(number int) *pool.Seat[Mutator] {
	m := &Mutator{heap: h, stop: &h.Schedule.Stop, id: h.id, maker: handles.MadeBy(number)}
	m.seat.Owner, m.tray.Runner, m.watch.Book = m, h.hooks, h.Book
	m.init(m, h.config.Debug)
	m.cache.Init(h.Arena)
	m.young.Init(&m.cache, &m.counts, m, h.config.Debug)
	m.counter.Init(&h.domain, &m.seat.Pin, &m.cache, &m.counts, &m.tray)
	m.releaser.Init(&h.releases, &m.counter, &m.counts, &m.watch, &m.tray.Own)
	m.worker.Init(h.Schedule, number, &m.counter, &m.releaser, &m.counts, &m.watch)
	h.Book.Join(&m.counts)
	return &m.seat
}

// claim returns a mutator that the caller then owns, or nil once the heap is closed.
func (h *Heap) claim(self goroutine.ID, purpose epoch.Purpose) *Mutator {
	if seat := h.pool.Claim(self, purpose); seat != nil {
		return seat.Owner
	}
	return nil
}

// Discard frees a young object; see young.Undertaker.
func (m *Mutator) Discard(o rcatomic.Object) {
	m.tray.Own = true
	m.counter.NoteDeath(o, tally.FreedByScope)
	m.tray.Own = false
	m.counter.Free(o)
}

// leave ends a scope or a call on a handle, and gives the mutator up.
func (m *Mutator) leave(wasScope bool) {
	m.counts[tally.Uses].Add(1)
	if !m.tray.Empty() || m.nudged.Load() || m.owesMajor() || (m.cache.Traded || len(m.counter.Log) != 0) && !m.releaser.Postpone() {
		m.settle(wasScope)
		return
	}
	h := m.heap
	m.cache.Traded = false // if it was, the batch has room, and the heap no limit
	m.seat.Pin.Release()
	if h.background.Wake(); h.releases.Wanted() {
		h.help(wasScope)
	}
}

// help applies what was queued for a call that has just dropped its pin.
func (h *Heap) help(wasScope bool) {
	if m := h.claim(goroutine.Self(), epoch.Chore); m != nil {
		m.settle(wasScope)
	}
}

// settle does the work that a call leaves: decrements, collecting and hooks.
func (m *Mutator) settle(wasScope bool) {
	h := m.heap
	nudged := m.nudged.Load()
	if nudged {
		m.nudged.Store(false)
	}
	published := int(m.counts[tally.Published].Load() - m.paced)
	m.paced += uint64(published)
	m.releaser.Settle(wasScope, published)
	if nudged && m.counter.HasCredits() {
		m.counter.ReturnCredits()
		m.releaser.Share() // they are not this call's own drops
	}
	m.worker.Pace(published)
	for more := true; more && !h.releases.Batched() && (h.releases.Wanted() || len(m.counter.Log) != 0); {
		m.releaser.Help(wasScope)
		m.worker.Pace(0)
		more = !h.config.Background && len(m.counter.Log) != 0
	}
	if m.settled++; m.settled%tidyEvery == 0 && !h.config.Background && h.pool.Crowded() && h.chores.TryLock() {
		m.retireSpares(retireAtOnce, false)
		h.chores.Unlock()
	}
	traded, stalled, madeHooks := m.cache.Traded, m.releaser.Stalled(), !m.tray.Empty()
	m.cache.Traded = false
	if m.releaser.PutAside(); madeHooks && h.releases.Batched() && h.config.Limit == 0 {
		m.tray.Postpone() // for the next tick, unless the room that hooks may free is needed sooner
	}
	watch, own := m.watch.Take(), m.tray.HandOver()
	m.seat.Pin.Release()
	if h.background.Wake(); own != nil {
		watch.End() // a hook's time is the user's
		h.hooks.Run(own)
	}
	if traded {
		h.watchMemory(wasScope, &watch)
	}
	if madeHooks && h.hooks.Behind() {
		watch.Begin()
		h.hooks.Throttle()
	}
	if stalled {
		// A goroutine that Go has preempted inside a scope holds up every grace period
		// until its next turn.
		runtime.Gosched()
	}
	watch.End()
}

// watchMemory runs outside any scope, after memory has moved to or from the arena.
func (h *Heap) watchMemory(wasScope bool, watch *tally.Stopwatch) {
	pages, allowed := h.Arena.Pages, maxIdle+h.Arena.Used()/2
	if limit := uint64(h.config.Limit); limit != 0 {
		allowed = min(allowed, limit/8+1<<20)
	}
	if (!h.config.Background || h.config.Limit != 0) && pages.Idle() > allowed {
		watch.Begin()
		pages.Trim(allowed / 2)
	}
	if h.config.Limit != 0 && wasScope {
		h.room.Relieve(watch)
	}
}

// finishChore gives up a mutator that was claimed to work for others. What the work has left
// in its log, and any hooks that are its goroutine's to run, go their usual ways. The caller
// passes the result to the hooks' Run once it holds nothing.
func (m *Mutator) finishChore() *hooks.Batch {
	m.releaser.Share()
	m.worker.Buffer()
	m.watch.Take() // no call of a user's was delayed, or it asked for this
	own := m.tray.HandOver()
	m.seat.Pin.Release()
	m.heap.background.Wake()
	return own
}

// owesMajor reports whether the mutator should do its share of a major collection now, before
// that grows into a long call.
func (m *Mutator) owesMajor() bool {
	return m.counts[tally.Published].Load()-m.paced >= 64 && m.heap.domain.Major.Load() != nil
}
