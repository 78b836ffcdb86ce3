package heap

import (
	"fmt"

	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/limit"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

var (
	// ErrClosed is what Do returns once Close has been called.
	ErrClosed = engine.ErrClosed
	// ErrLimit matches the error that Do returns when an allocation does not
	// fit under Config.Limit, or the operating system refuses the memory.
	ErrLimit = limit.ErrLimit
)

// Heap holds objects. Its methods are safe from any goroutine.
type Heap struct {
	core   *engine.Heap
	config Config
}

// New returns an empty heap. It keeps its memory until Close.
func New(config Config) (*Heap, error) { return newHeap(config, engine.DefaultTuning) }

func newHeap(c Config, tuning engine.Tuning) (*Heap, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	core, err := engine.New(engine.Config{
		Background: c.Mode == Background, Manual: c.Mode == Manual, Debug: c.Debug, StopThroughout: c.StopThroughout,
		Threshold: c.Threshold, GarbagePercent: c.GarbagePercent, Limit: c.Limit, Tuning: tuning,
	})
	if err != nil {
		return nil, err
	}
	return &Heap{core, c}, nil
}

// Do runs fn in a new scope and returns its error. When fn ends, by a panic or
// runtime.Goexit too, the objects that it allocated and nothing kept are freed.
// Stores that it made stay: a scope is no transaction.
//
// A scope may block or call Do again. That delays reclaiming, and matters to
// other goroutines only once they are about to run out of memory.
func (h *Heap) Do(fn func(*Scope) error) (err error) {
	s := h.core.Open()
	if s == nil {
		return ErrClosed
	}
	defer s.End(&err)
	return fn(scopeOf(s))
}

// Collect frees what is unreachable and gives free memory back to the operating
// system. With no scope open, it returns with all of that freed and its hooks run;
// it gives up on hooks only when none has returned for five seconds, since one may
// be waiting for the caller. With scopes open, the caller's own too, it frees what
// it can and waits for nothing.
func (h *Heap) Collect() Report {
	book := h.core.Book
	start, before := book.Now(), book.Totals()
	h.core.Collect()
	after := book.Totals()
	grown := func(c tally.Counter) uint64 { return after[c] - before[c] }
	return Report{
		Roots:      grown(tally.Roots),
		Traced:     grown(tally.Traced),
		Freed:      grown(tally.FreedByCount) + grown(tally.FreedByCollector),
		FreedBytes: grown(tally.FreedByCount+1) + grown(tally.FreedByCollector+1),
		Duration:   book.Since(start),
	}
}

// SetThreshold sets the number of candidate roots that starts a collection.
// Zero lets the heap adapt it again. It panics if roots is negative.
func (h *Heap) SetThreshold(roots int) {
	if roots < 0 {
		panic(fmt.Sprintf("rcheap: SetThreshold(%d): use a positive number of roots, or 0 to adapt", roots))
	}
	h.core.SetThreshold(roots)
}

// Verify checks the heap with a traversal of its own, and is meant for tests.
//
// With no scope open it recounts every object, checks that every cell and every
// statistic is accounted for, and makes new scopes wait meanwhile. With scopes
// open it checks that everything reachable is alive and has enough counts.
// After Close it returns ErrClosed.
func (h *Heap) Verify() error { return h.core.Verify() }

// Close refuses new scopes, waits for the open ones, runs every remaining hook
// and returns the memory. Inside a scope or a release hook of the heap it would
// wait for itself, so there it returns an error and leaves the heap open.
//
// It returns a *LeakError if Refs are still held, and reports hooks that
// panicked and, in Debug, writes to freed objects. The heap is closed either
// way. Later calls return nil.
func (h *Heap) Close() error {
	return h.core.Close(func(l engine.Leaks) error { return &LeakError{l.Refs, l.Stacks} })
}

// Mutator is one goroutine's way into a heap. It holds nothing, and is as fast as
// Heap.Do, which finds the memory that the goroutine used last by itself.
type Mutator struct {
	heap   *Heap
	closed bool
}

// Mutator returns a new Mutator. Nothing is lost if it is dropped unclosed.
func (h *Heap) Mutator() *Mutator { return &Mutator{heap: h} }

// Do is like Heap.Do. It returns ErrClosed after Close of either.
func (m *Mutator) Do(fn func(*Scope) error) error {
	if m.closed {
		return ErrClosed
	}
	return m.heap.Do(fn)
}

// Close makes the Mutator refuse further scopes.
func (m *Mutator) Close() { m.closed = true }
