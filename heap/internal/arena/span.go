package arena

import (
	"math/bits"
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/pages"
)

// MaxSpanCells bounds the number of cells in a span.
const MaxSpanCells = (PageSize/minCell + 63) / 64 * 64

// span is a few adjacent pages of cells of one class. Its shard's lock guards free
// and what follows. It holds no Go pointer.
type span struct {
	base  atomic.Uintptr
	pages int32
	class Class
	shard uint8

	list       listKind
	share      uint8 // that of the last order
	free       int32
	prev, next int32
	bits       [MaxSpanCells / 64]uint64 // set for free cells
}

type spanChunk [64]span

func (a *Arena) span(id int32) *span {
	return &(*a.table.Load())[uint32(id)/uint32(len(spanChunk{}))][uint32(id)%uint32(len(spanChunk{}))]
}

func (s *span) end() uintptr { return s.base.Load() + uintptr(s.pages)*PageSize }

// newSpan makes a span that is on no list. All of its cells are free, or for Large zeroed.
func (a *Arena) newSpan(class Class, count int, shard uint8) (int32, error) {
	base, states, err := a.Pages.Take(count)
	if err != nil {
		return 0, err
	}
	end := base + uintptr(count)*PageSize
	prepare(base, class, states)
	cover(base, end)

	id := a.newID()
	s := a.span(id)
	s.pages, s.class, s.shard, s.list, s.free = int32(count), class, shard, unlisted, 0
	s.base.Store(base)
	if clear(s.bits[:]); class != Large {
		s.give(base, end)
	}
	for at := base; at < end; at += PageSize {
		atomic.StoreUint64(&pageOf(at).shape, uint64(id)<<8|uint64(class))
		atomic.StoreUint64(&pageOf(at).place, uint64(base>>pageShift)<<32|uint64(a.id))
	}
	return id, nil
}

func (a *Arena) newID() (id int32) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if n := len(a.freeIDs); n > 0 {
		id, a.freeIDs = a.freeIDs[n-1], a.freeIDs[:n-1]
		return id
	}
	if a.spans%len(spanChunk{}) == 0 {
		grown := append(*a.table.Load(), new(spanChunk)) // readers never look past their length
		a.table.Store(&grown)
	}
	a.spans++
	return int32(a.spans - 1)
}

// prepare zeroes a large object, and keeps old data from passing for a header in
// other spans, their tails too. A page that held the same class has only headers in
// those places.
func prepare(base uintptr, class Class, states []pages.State) {
	for i, state := range states {
		switch {
		case state == pages.Zero:
		case class == Large:
			clear(Bytes(base+uintptr(i)*PageSize, PageSize))
		case state != pages.State(class):
			for at, size := base, class.Size(); at < base+uintptr(len(states))*PageSize; at += size {
				*wordAt(at) = 0
			}
			return
		}
	}
}

func (s *span) unmap() {
	for at := s.base.Load(); at < s.end(); at += PageSize {
		atomic.StoreUint64(&pageOf(at).place, 0)
	}
}

// dropSpan gives up a span that is on no list and has no cell handed out.
func (a *Arena) dropSpan(id int32) {
	a.span(id).unmap()
	a.emptyLimbo(id)
}

// emptyLimbo adds a span to limbo, unless its ID is zero, and gives back the pages of
// all that are there if nobody holds the arena. A holder announces itself and then
// reads the page map, and dropSpan does the opposite.
func (a *Arena) emptyLimbo(id int32) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if id != 0 {
		a.limbo = append(a.limbo, id)
	}
	if a.holders.Load() != 0 {
		return
	}
	for _, id := range a.limbo {
		s, state := a.span(id), pages.Soiled
		if s.class != Large && s.pages == 1 {
			state = pages.State(s.class)
		}
		a.Pages.Give(s.base.Load(), int(s.pages), state)
	}
	a.freeIDs, a.limbo = append(a.freeIDs, a.limbo...), a.limbo[:0]
}

// take appends runs of up to want cells in all, in the order of their addresses,
// and returns how many it lacks.
func (s *span) take(want int, runs []Run) ([]Run, int) {
	base, size, before := s.base.Load(), s.class.Size(), want
	want = min(want, int(s.free))
	s.free -= int32(want)
	lacking := before - want
	for i := 0; want > 0; {
		word := s.bits[i]
		if word == 0 {
			i++
			continue
		}
		first := bits.TrailingZeros64(word)
		n := min(bits.TrailingZeros64(^(word >> first)), want)
		s.bits[i] &^= (1<<n - 1) << first
		want -= n
		start := base + uintptr(i*64+first)*size
		if last := len(runs) - 1; last >= 0 && runs[last].End == start {
			runs[last].End += uintptr(n) * size
		} else {
			runs = append(runs, Run{start, start + uintptr(n)*size})
		}
	}
	return runs, lacking
}

// give marks the cells from start to end as free.
func (s *span) give(start, end uintptr) {
	base := s.base.Load()
	first, last := s.class.Cells(start-base), s.class.Cells(end-base)
	s.free += int32(last - first)
	for first < last {
		n := min(last-first, 64-first%64)
		mask := uint64(1<<n-1) << (first % 64)
		if s.bits[first/64]&mask != 0 {
			panic("rcheap: internal error: a cell was freed twice")
		}
		s.bits[first/64] |= mask
		first += n
	}
}
