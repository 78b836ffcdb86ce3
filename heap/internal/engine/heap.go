// Package engine wires the heap's mechanisms together, and gives package heap its operations
// on untyped objects. A Heap holds the part of each mechanism that all share, and a Mutator
// one goroutine's part.
package engine

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/background"
	"github.com/rcheap/rcheap/heap/internal/ballast"
	"github.com/rcheap/rcheap/heap/internal/catalog"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/debug"
	"github.com/rcheap/rcheap/heap/internal/epoch"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/hooks"
	"github.com/rcheap/rcheap/heap/internal/limit"
	"github.com/rcheap/rcheap/heap/internal/osmem"
	"github.com/rcheap/rcheap/heap/internal/pool"
	"github.com/rcheap/rcheap/heap/internal/release"
	"github.com/rcheap/rcheap/heap/internal/schedule"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

// ErrClosed is heap.ErrClosed.
var ErrClosed = errors.New("rcheap: the heap is closed")

// The stages of a heap's life.
const (
	running uint32 = iota
	closing        // no scope may open, but Refs still work
	closed
)

// Config is heap.Config, checked, and a Tuning.
type Config struct {
	Background, Manual, Debug, StopThroughout bool
	Threshold, GarbagePercent                 int
	Limit                                     int64
	Tuning
}

// Tuning holds what users do not choose. Tests shrink it, so that rare paths run often.
type Tuning struct {
	System osmem.System
	// Slice is the work that a call does beyond its own, and Reach the most objects in a trial.
	Slice, Reach int
	// Batch is how many decrements share one grace period once scopes have overlapped
	// Overlaps times.
	Batch    int
	Overlaps uint32
	// Hub is the strong count above which increments may cancel decrements that are due.
	Hub uint32
	// Era is the least length of an era, which is long so that pages seldom have a new one to note.
	Era time.Duration
}

// DefaultTuning is that of every user's heap.
var DefaultTuning = Tuning{System: osmem.Default, Slice: 2048, Reach: 4096, Batch: 256, Overlaps: 64, Hub: 64, Era: 50 * time.Millisecond}

const maxTracers = 64

// Heap is one heap. Its locks are taken in this order: chores, the pool's, a tracer's, the
// stop, then any other. No user code runs, and nothing sleeps, under one.
type Heap struct {
	id       uint32
	stage    atomic.Uint32
	config   Config
	Arena    *arena.Arena
	Book     *tally.Book
	Catalog  *catalog.Catalog
	Schedule *schedule.Scheduler
	clock    *epoch.Clock
	hooks    *hooks.Runner
	debug    *debug.Guard // nil unless Config.Debug
	pool     pool.Pool[Mutator]

	_          cpu.CacheLinePad
	handles    handles.Table
	_          cpu.CacheLinePad
	domain     count.Domain
	_          cpu.CacheLinePad
	releases   release.Policy
	background background.Goroutine
	_          cpu.CacheLinePad
	room       limit.Keeper
	statics    statics
	oldest     oldestScope
	ballast    ballast.Share // the background goroutine's

	stamps  atomic.Uint64 // the last scope stamp given to a mutator
	late    atomic.Uint64 // scopes that took a pin and were then refused, because of Close
	spilled atomic.Bool   // a weak count has gone to the side table

	// chores is held by whoever works on the mutators of others.
	chores sync.Mutex
	done   chan struct{} // closed when Close returns
}

// New returns an empty heap.
func New(c Config) (*Heap, error) {
	h := &Heap{id: heaps.lastID.Inc(), config: c, Book: tally.NewBook(), Catalog: catalog.New(), done: make(chan struct{})}
	var err error
	if h.Arena, err = arena.New(h.id, c.System, uintptr(c.Limit), h.Book); err != nil {
		return nil, fmt.Errorf("rcheap: %w", err)
	}
	if c.Debug {
		h.debug = debug.New(h.Arena, c.Limit)
	}
	tracers := min(runtime.GOMAXPROCS(0)+1, maxTracers)
	h.clock, h.hooks = epoch.NewClock(tracers), hooks.NewRunner(c.Background, h.Catalog.HookOf)
	h.domain = count.Domain{Clock: h.clock, Debug: h.debug, Hub: c.Hub}
	h.releases = release.Policy{
		Domain: &h.domain, Arena: h.Arena,
		Background: c.Background, Limited: c.Limit != 0, Batch: c.Batch, Slice: c.Slice, Overlaps: c.Overlaps,
	}
	h.handles.Mutex.Book, h.domain.Backlog.Mutex.Book, h.releases.Shared.Mutex.Book = h.Book, h.Book, h.Book
	h.Schedule = schedule.New(schedule.Config{
		Background: c.Background, Manual: c.Manual, StopThroughout: c.StopThroughout, GarbagePercent: c.GarbagePercent,
		Tracers: tracers, Slice: c.Slice, Reach: c.Reach,
		Domain: &h.domain, Arena: h.Arena, Book: h.Book, Roots: roots{h}, Workers: h.workers,
	})
	h.Schedule.SetThreshold(c.Threshold)
	h.room = limit.Keeper{Heap: h, Limit: uint64(c.Limit), Arena: h.Arena, Clock: h.clock, Book: h.Book, Hooks: h.hooks}
	h.room.Reset(0)
	h.pool.Init(h.clock, !c.Background, h.newMutator)
	heaps.add(h)
	if c.Background {
		h.background.Start(&upkeep{heap: h, flushed: true}, h.Arena.Pages.Growing())
	}
	return h, nil
}

// Running reports whether Close has not been called.
func (h *Heap) Running() bool { return h.stage.Load() == running }

func (h *Heap) mutators(yield func(*Mutator) bool) {
	for _, seat := range h.pool.Seats() {
		if !yield(seat.Owner) {
			return
		}
	}
}

func (h *Heap) workers(yield func(*schedule.Worker) bool) {
	h.mutators(func(m *Mutator) bool { return yield(&m.worker) })
}

// SetThreshold is heap.Heap.SetThreshold.
func (h *Heap) SetThreshold(roots int) {
	h.Schedule.SetThreshold(roots)
	for m := range h.mutators {
		m.nudged.Store(true)
	}
}
