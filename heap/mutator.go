package heap

import (
	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/cycle"
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/rcatomic"
	"github.com/rcheap/rcheap/rootbuf"
)

// The state word of a mutator is zero while it is idle. Otherwise it has these
// bits, and above them the epoch in which its open scope began, if it has one.
const (
	busy uint64 = 1 << iota
	inGate
	pinShift = iota
)

// mutator is what a goroutine needs to use the heap. Whoever changes its state
// from zero owns it, and with it every field that is not atomic.
type mutator struct {
	state    atomic.Uint64
	nudged   atomic.Bool    // seal the log when the scope ends
	reserved atomic.Bool    // it belongs to a Mutator
	wanted   atomic.Bool    // Collect or Verify is waiting for it
	stack    atomic.Uintptr // near where its last user's stack was; see pool
	// adoptsFrom is the stamp of the first Release inside the scope; see sealFor.
	adoptsFrom atomic.Uint64
	_          cpu.CacheLinePad

	heap     *Heap
	openMode scopeMode // that of a scope that has just opened

	// Scopes and their young objects.
	base      level
	levels    []*level      // by depth; the open ones are those up to top
	top       *level        // the innermost open level, or base
	stamp     rcatomic.Word // top's
	stampMask rcatomic.Word // when these bits of lastStamp are zero, renew
	lastStamp rcatomic.Word
	touched   uint64          // by class, the bins that may have young objects
	refused   bool            // an allocation has been, so a panic may be its refusal
	upgraded  rcatomic.Object // the scope holds a count on it
	oneCell   arena.Bin       // see prepareOne
	exclusive recentEdits

	// Decrements.
	log       []decrement // not yet sealed
	logStale  bool        // the log outlived a scope, so may be another goroutine's
	due       []decrement
	aside     []decrement // found to be on visited objects, in this pass of the gate
	dying     []dyingObject
	inGateFor int // objects handled since it last looked at the gate
	credits   credits
	cause     counter // what the objects that die now are counted under

	publication publication
	candidates  []rcatomic.Object // for roots, when the gate is left
	lapsed      int               // deferred candidates that it has seen die, for the collector
	swept       cycle.Output
	pacing      pacing

	hooks, foreignHooks *hookBatch
	owning              bool // this goroutine dropped what dies now

	counts      counters
	borrows     borrows
	handleCache handles.Cache
	typeCache   [typeCacheLen]typeEntry
	cache       arena.Cache

	_       cpu.CacheLinePad
	waiting waitQueue
	roots   rootbuf.Buffer[rcatomic.Object]
	// seenUses is its count of uses at the last collection. tracer.mu guards it.
	seenUses uint64
	_        cpu.CacheLinePad
}

func newMutator(h *Heap) *mutator {
	m := &mutator{heap: h, openMode: scopeInnermost, stampMask: stampBlock - 1, cause: freedByCount}
	if h.config.Debug {
		m.openMode, m.stampMask = scopeChecked, 0
	}
	m.base.init(m, 0)
	m.levels, m.top = []*level{&m.base}, &m.base
	m.cache.Init(h.arena)
	return m
}

// tryClaim takes an idle mutator, and with pin set also holds up every grace
// period that begins from now on. An epoch that is stale by the time of the CAS
// only holds up more.
func (m *mutator) tryClaim(pin bool) bool {
	state := busy
	if pin {
		state |= m.heap.grace.epoch.Load() << pinShift
	}
	return m.state.CompareAndSwap(0, state)
}

// pin returns the epoch in which the mutator's open scope began, or zero.
func (m *mutator) pin() uint64 { return m.state.Load() >> pinShift }

// leave ends a scope or a call on a handle, and gives the mutator up.
func (m *mutator) leave(wasScope bool) {
	h := m.heap
	m.counts[uses].Add(1)
	switch {
	case m.cache.Traded || m.hooks != nil || m.nudged.Load():
		m.settle(wasScope)
	case len(m.log) == 0:
		if m.state.Store(0); h.grace.pending.Load() != 0 {
			h.helpPending(wasScope)
		}
	case len(m.log) < m.batchLimit() && h.grace.batched.Load():
		m.logStale = true
		m.state.Store(0)
		h.background.wake()
	default:
		m.settle(wasScope)
	}
}

// helpPending applies what was queued for a scope that has just dropped its pin.
// Whoever queues raises pending and then looks at the pins, so one of the two
// sees the other.
func (h *Heap) helpPending(wasScope bool) {
	if m := h.claim(); m != nil {
		m.settle(wasScope)
	}
}

// settle does the work that a scope leaves: decrements, collecting and hooks.
func (m *mutator) settle(wasScope bool) {
	h := m.heap
	defer h.history.noteCall(sinceStart())
	traded := m.cache.Traded
	m.cache.Traded = false
	if h.grace.batched.Load() {
		m.settleBatch()
	} else {
		m.settlePromptly(wasScope)
	}
	if m.adoptsFrom.Load() != 0 {
		m.adoptsFrom.Store(0)
	}
	behind := false
	if traded || m.pacing.due() {
		m.pace()
		behind = m.fallingBehind()
	}
	traded = traded || m.cache.Traded
	m.release()
	if traded {
		h.watchMemory(wasScope)
	}
	if h.hooks.backlog.Load() != 0 {
		h.hooks.throttle()
	}
	if behind {
		h.yield()
	}
}

// release gives the mutator up, and then runs the hooks that it has gathered.
func (m *mutator) release() {
	h := m.heap
	if m.hooks == nil && m.foreignHooks == nil {
		m.state.Store(0)
		h.background.wake()
		return
	}
	hooks := m.handOverHooks()
	m.state.Store(0)
	h.background.wake()
	h.hooks.run(hooks)
}
