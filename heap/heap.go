package heap

import (
	"errors"
	"fmt"
	"sync"

	"github.com/puzpuzpuz/xsync/v3"
	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/rcatomic"
)

var (
	// ErrClosed is what Do returns once Close has been called.
	ErrClosed = errors.New("rcheap: the heap is closed")
	// ErrLimit matches the error that Do returns when an allocation does not
	// fit under Config.Limit, or the operating system refuses the memory.
	ErrLimit = errors.New("rcheap: out of memory")
)

// heaps leads from a Ref, which holds no pointer, to its heap. IDs are never
// reused, so one that is missing here belongs to a closed heap.
var (
	heaps      = xsync.NewMapOf[uint32, *Heap]()
	lastHeapID atomic.Uint32
)

// The stages of a heap's life.
const (
	running uint32 = iota
	closing        // no scope may open, but Refs still work
	closed
)

// Heap holds objects. Its methods are safe from any goroutine.
//
// Its locks are taken in this order: chores, pool.mu, grace.draining,
// tracer.mu, those of the gates, then any other. No user code runs under one.
type Heap struct {
	// Read on every fast path and seldom written.
	id     uint32
	config Config
	tuning tuning
	stage  atomic.Uint32
	arena  *arena.Arena
	pool   pool

	_      cpu.CacheLinePad
	grace  grace
	_      cpu.CacheLinePad
	gates  gates
	_      cpu.CacheLinePad
	tracer tracer
	_      cpu.CacheLinePad

	handles    handles.Table
	types      typeUses
	hooks      hookRunner
	background background
	pressure   pressure
	debug      *debugState // nil unless Config.Debug
	history    history

	stamps  atomic.Uint64 // the last scope stamp given to a mutator
	spilled atomic.Bool   // a weak count has gone to the side table
	statics struct {
		sync.Mutex
		objects []rcatomic.Object
	}

	// chores is held by whoever waits for other mutators to finish their work:
	// Collect, Verify and Close.
	chores    sync.Mutex
	closeOnce sync.Once
}

// New returns an empty heap. It keeps its memory until Close.
func New(config Config) (*Heap, error) { return newHeap(config, defaultTuning) }

func newHeap(config Config, tuning tuning) (*Heap, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	h := &Heap{id: lastHeapID.Inc(), config: config, tuning: tuning}
	var err error
	if h.arena, err = arena.New(h.id, tuning.system, uintptr(config.Limit)); err != nil {
		return nil, fmt.Errorf("rcheap: %w", err)
	}
	h.grace.epoch.Store(1)
	h.pool.init(h)
	h.types.init()
	h.hooks.init(config.Mode == Background)
	h.pressure.reset(0, uint64(config.Limit))
	if config.Debug {
		h.debug = newDebugState(config.Limit)
	}
	h.tracer.pacer.SetGarbagePercent(config.GarbagePercent)
	h.SetThreshold(config.Threshold)
	heaps.Store(h.id, h)
	if config.Mode == Background {
		h.background.start(h)
	}
	return h, nil
}

// Do runs fn in a new scope and returns its error. When fn ends, by a panic or
// runtime.Goexit too, the objects that it allocated and nothing kept are freed.
// Stores that it made stay: a scope is no transaction.
//
// A scope may block or call Do again. That delays reclaiming, and matters to
// other goroutines only once they are about to run out of memory.
func (h *Heap) Do(fn func(*Scope) error) error {
	if h.stage.Load() != running {
		return ErrClosed // before it takes a pin, which Close would wait for
	}
	stack := stackHint()
	m := h.pool.hint(stack).Load()
	if m.stack.Load() != stack || !m.tryClaim(true) { // claim, spelled out to save a call
		if m = h.claimUnhinted(stack, true); m == nil {
			return ErrClosed
		}
	}
	return m.run(fn)
}
