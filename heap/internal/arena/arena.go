// Package arena hands out cells of memory outside Go's heap.
//
// A segment is one mapping from the operating system. It is cut into pages, a
// span is a few adjacent pages, and a span is cut into cells of one size class
// or holds one large object. Mutators take and return runs of adjacent cells
// through a Cache.
//
// The first word of a cell that has never been handed out is zero. The arena
// does not otherwise read or write cells.
package arena

import (
	"errors"
	"sync"

	"go.uber.org/atomic"

	"github.com/rcheap/rcheap/heap/internal/osmem"
	"github.com/rcheap/rcheap/heap/internal/pages"
)

// ErrFull says that an allocation would exceed the arena's limit.
var ErrFull = errors.New("no room under the limit")

// Run is a range of adjacent cells of one class.
type Run struct{ Start, End uintptr }

// Arena is the memory of one heap.
//
//	used + free cells and tails in spans = pages in spans
//	pages in spans + dirty               = Mapped
type Arena struct {
	id     uint32
	pages  *pages.Pool
	limit  uintptr
	caches atomic.Uintptr

	// Written under mu, read without it.
	used atomic.Uintptr // bytes handed out

	mu        sync.Mutex
	spans     []span // by ID; pointer-free, and entry 0 stands for none
	freeSpans []int32
	partial   [Classes]int32 // by class, a list of spans with free cells
}

// New returns an empty arena with a non-zero ID. A limit of zero is no limit.
func New(id uint32, system osmem.System, limit uintptr) (*Arena, error) {
	pool, err := pages.New(system)
	if err != nil {
		return nil, err
	}
	if limit == 0 {
		limit = ^uintptr(0)
	}
	return &Arena{id: id, pages: pool, limit: limit, spans: make([]span, 1)}, nil
}

// Used returns the bytes handed out, to caches or as objects.
func (a *Arena) Used() uint64 { return uint64(a.used.Load()) }

// Idle returns the bytes of free pages that Trim could give back.
func (a *Arena) Idle() uint64 { return a.pages.Idle() }

// Mapped returns the bytes taken from the system and not given back.
func (a *Arena) Mapped() uint64 { return a.pages.Mapped() }

// Trim gives free pages back to the system until keep bytes of them are left.
func (a *Arena) Trim(keep uint64) { a.pages.Trim(keep) }

// TrimIdle gives back as many pages as have stayed free since its last call.
func (a *Arena) TrimIdle() { a.pages.TrimIdle() }

// Growing returns a channel that receives when Prefault has something to do.
func (a *Arena) Growing() <-chan struct{} { return a.pages.Growing() }

// Prefault has the system supply the pages that come next.
func (a *Arena) Prefault() { a.pages.Prefault() }

// AllocLarge returns zeroed pages for one object.
func (a *Arena) AllocLarge(size uintptr) (Run, error) {
	n := (size + PageSize - 1) / PageSize
	size = n * PageSize
	a.mu.Lock()
	if size > a.limit-a.used.Load() {
		a.mu.Unlock()
		return Run{}, ErrFull
	}
	id, states, err := a.newSpan(Large, int(n))
	if err != nil {
		a.mu.Unlock()
		return Run{}, err
	}
	base := a.spans[id].base
	a.used.Add(size)
	a.mu.Unlock()

	// The pages are the caller's now, and so are their states.
	for i, state := range states {
		if state != pages.Zero {
			clear(Bytes(base+uintptr(i)*PageSize, PageSize))
		}
	}
	return Run{base, base + size}, nil
}

// take appends runs of about want bytes in all, and at least one cell, to runs.
func (a *Arena) take(class Class, want uintptr, runs []Run) ([]Run, uintptr, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	room := a.limit - a.used.Load()
	if room < class.Size() {
		return runs, 0, ErrFull
	}
	if a.partial[class] == 0 {
		id, _, err := a.newSpan(class, classes[class].pages)
		if err != nil {
			return runs, 0, err
		}
		a.link(id)
	}
	wanted := max(1, int(class.Cells(min(want, room))))
	left := wanted
	for left > 0 && a.partial[class] != 0 {
		id := a.partial[class]
		s := &a.spans[id]
		if runs, left = s.take(left, runs); s.free == 0 {
			a.unlink(id)
		}
	}
	got := uintptr(wanted-left) * class.Size()
	a.used.Add(got)
	return runs, got, nil
}

// give takes runs back.
func (a *Arena) give(runs ...Run) {
	a.mu.Lock()
	defer a.mu.Unlock()
	var total uintptr
	for _, r := range runs {
		total += r.End - r.Start
		for r.Start < r.End { // a run may go on into the next span
			id := pageOf(r.Start).span
			s := &a.spans[id]
			end := min(r.End, s.base+uintptr(s.pages)*PageSize)
			if s.class == Large {
				a.dropSpan(id)
			} else {
				a.giveCells(id, r.Start, end)
			}
			r.Start = end
		}
	}
	a.used.Sub(total)
}

func (a *Arena) giveCells(id int32, start, end uintptr) {
	s := &a.spans[id]
	if s.free == 0 {
		a.link(id)
	}
	if s.give(start, end); s.free == s.cells {
		a.unlink(id)
		a.dropSpan(id)
	}
}

// Walk calls visit for every cell that is handed out, in use or in a cache. It
// holds the lock for one span at a time, during which visit must not use the
// arena.
func (a *Arena) Walk(visit func(cell, size uintptr)) {
	for id := 1; a.walkSpan(id, visit); id++ {
		continue
	}
}

func (a *Arena) walkSpan(id int, visit func(cell, size uintptr)) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if id >= len(a.spans) {
		return false
	}
	s := &a.spans[id]
	for i := range uintptr(s.cells) {
		if size := pageOf(s.base).size; s.bits[i/64]&(1<<(i%64)) == 0 {
			visit(s.base+i*size, size)
		}
	}
	return true
}

// Close gives all memory back. No cell may be used afterwards.
func (a *Arena) Close() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	for id := range a.spans {
		if a.spans[id].cells != 0 {
			a.dropSpan(int32(id))
		}
	}
	a.spans, a.freeSpans = nil, nil
	a.used.Store(0)
	return a.pages.Close()
}
