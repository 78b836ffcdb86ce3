// Package arena hands out cells of memory outside Go's heap.
//
// A span is a few adjacent pages, which are cut into cells of one size class or
// hold one large object. Mutators take and return runs of adjacent cells through a
// Cache. Spans are divided among shards, so that mutators seldom meet at a lock.
//
// The first word of a cell that has never been handed out is zero. The arena
// does not otherwise read or write cells.
package arena

import (
	"errors"
	"runtime"
	stdatomic "sync/atomic"

	"go.uber.org/atomic"
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/osmem"
	"github.com/rcheap/rcheap/heap/internal/pages"
	"github.com/rcheap/rcheap/heap/internal/tally"
)

// ErrFull says that an allocation would exceed the arena's limit.
var ErrFull = errors.New("no room under the limit")

// Run is a range of adjacent cells of one class.
type Run struct{ Start, End uintptr }

// Size returns its bytes.
func (r Run) Size() uintptr { return r.End - r.Start }

const maxShards = 64

// Arena is the memory of one heap.
//
//	Used + free cells and tails in spans = pages in spans
//	pages in spans + Pages.Idle          = Pages.Mapped
type Arena struct {
	Pages      *pages.Pool
	id         uint32
	limit      uintptr
	shards     []shard
	table      atomic.Pointer[[]*spanChunk] // appended to under mu
	caches     atomic.Uintptr
	era        atomic.Uint64
	ownClasses stdatomic.Uint64 // a bit for each that is in use

	_    cpu.CacheLinePad
	used atomic.Uintptr
	_    cpu.CacheLinePad

	holders atomic.Int32
	mu      tally.Mutex
	spans   int // IDs given out so far; 0 stands for none
	freeIDs []int32
	limbo   []int32 // spans that were dropped while the arena was held
}

// New returns an empty arena with a non-zero ID. A limit of zero is no limit.
func New(id uint32, system osmem.System, limit uintptr, book *tally.Book) (*Arena, error) {
	pool, err := pages.New(system)
	if err != nil {
		return nil, err
	}
	if limit == 0 {
		limit = ^uintptr(0)
	}
	a := &Arena{Pages: pool, id: id, limit: limit, spans: 1, shards: make([]shard, min(runtime.GOMAXPROCS(0)+1, maxShards))}
	a.mu.Book = book
	a.NextEra()
	a.table.Store(&[]*spanChunk{new(spanChunk)})
	return a, nil
}

// ID returns what New was given.
func (a *Arena) ID() uint32 { return a.id }

// Used returns the bytes handed out, to caches or as objects.
func (a *Arena) Used() uint64 { return uint64(a.used.Load()) }

func (a *Arena) limited() bool { return a.limit != ^uintptr(0) }

// reserve counts up to most units as used, and returns how many fit.
func (a *Arena) reserve(unit, most uintptr) uintptr {
	for {
		used := a.used.Load()
		if n := min(most, (a.limit-used)/unit); n == 0 || a.used.CompareAndSwap(used, used+n*unit) {
			return n
		}
	}
}

// AllocLarge returns zeroed pages for one object.
func (a *Arena) AllocLarge(size uintptr) (Run, error) {
	count := (size + PageSize - 1) / PageSize
	if size = count * PageSize; a.reserve(size, 1) == 0 {
		return Run{}, ErrFull
	}
	id, err := a.newSpan(Large, int(count), 0)
	if err != nil {
		a.used.Sub(size)
		return Run{}, err
	}
	base := a.span(id).base.Load()
	return Run{base, base + size}, nil
}

// SizeAt returns the size of a cell that is handed out.
func (a *Arena) SizeAt(cell uintptr) uintptr { return a.CellSize(PageOf(cell)) }

// CellSize returns the size of the cells in a page of the arena.
func (a *Arena) CellSize(p Page) uintptr {
	if p.Class() != Large {
		return p.Class().Size()
	}
	return uintptr(a.span(int32(p.Span())).pages) * PageSize
}

// Hold keeps every span that PageOf shows from now on mapped, and cut into the same
// cells, until Unhold. Any number of goroutines may hold the arena.
func (a *Arena) Hold() { a.holders.Inc() }

// Unhold ends a Hold.
func (a *Arena) Unhold() {
	if a.holders.Dec() == 0 {
		a.emptyLimbo(0)
	}
}

// Spans returns a bound on the IDs of the spans that exist.
func (a *Arena) Spans() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.spans
}

// Span returns the first page of a span, and whether there is one with the ID. The
// caller holds the arena.
func (a *Arena) Span(id int) (Page, bool) {
	base := a.span(int32(id)).base.Load()
	p := PageOf(base)
	return p, p.Owner() == a.id && p.Span() == id
}

// Walk calls visit for every cell, free ones too. It does not stop their owners.
func (a *Arena) Walk(visit func(cell, size uintptr)) {
	for id := range a.Spans() {
		a.Hold()
		if p, ok := a.Span(id); ok {
			for i, size := uintptr(0), a.CellSize(p); i < p.Class().SpanCells(); i++ {
				visit(p.Base()+i*size, size)
			}
		}
		a.Unhold()
	}
}

// Close gives all memory back. No cell may be used afterwards.
func (a *Arena) Close() error {
	for id := range a.Spans() {
		if _, ok := a.Span(id); ok {
			a.span(int32(id)).unmap()
		}
	}
	for a.holders.Load() != 0 { // a Walk may still be in a span that it saw
		runtime.Gosched()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.limbo, a.freeIDs = nil, nil
	a.used.Store(0)
	return a.Pages.Close()
}
