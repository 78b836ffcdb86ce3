package arena

import (
	"math/bits"

	"github.com/rcheap/rcheap/heap/internal/pages"
)

// span is a few adjacent pages of cells of one class. It has no cells while its
// ID is unused.
type span struct {
	base        uintptr
	pages       int
	cells, free int
	class       Class
	prev, next  int32                                // in the class's list, while some cells are free
	bits        [(PageSize/minCell + 63) / 64]uint64 // set for free cells
}

// newSpan makes a span with all cells free, and returns its ID and the states
// that its pages were in.
func (a *Arena) newSpan(class Class, n int) (int32, []pages.State, error) {
	base, states, err := a.pages.Take(n)
	if err != nil {
		return 0, nil, err
	}
	id := int32(len(a.spans))
	if n := len(a.freeSpans); n > 0 {
		id, a.freeSpans = a.freeSpans[n-1], a.freeSpans[:n-1]
	} else {
		a.spans = append(a.spans, span{})
	}
	size := uintptr(n) * PageSize
	cover(base, base+size)
	s := &a.spans[id]
	*s = span{base: base, pages: n, class: class, cells: 1}
	entry := page{base: base, size: size, owner: a.id, span: id}
	if class == Large {
		if states[0] != pages.Zero {
			*firstWord(base) = 0
		}
	} else {
		entry.size, entry.inverse = class.Size(), classes[class].inverse
		s.cells = int(class.Cells(size))
		s.give(base, base+size)
		clearFirstWords(base, class, states)
	}
	for at := base; at < base+size; at += PageSize {
		*pageOf(at) = entry
	}
	return id, states, nil
}

// clearFirstWords keeps old data from passing for a header, in the tail of the
// span too. A page that held the same class has only headers in those places.
func clearFirstWords(base uintptr, class Class, states []pages.State) {
	for _, state := range states {
		if state != pages.Zero && state != pages.State(class) {
			for at := base; at < base+uintptr(len(states))*PageSize; at += class.Size() {
				*firstWord(at) = 0
			}
			return
		}
	}
}

func (a *Arena) dropSpan(id int32) {
	s := &a.spans[id]
	for i := range uintptr(s.pages) {
		*pageOf(s.base + i*PageSize) = page{}
	}
	state := pages.Soiled
	if s.class != Large && s.pages == 1 {
		state = pages.State(s.class)
	}
	a.pages.Give(s.base, s.pages, state)
	s.cells = 0
	a.freeSpans = append(a.freeSpans, id)
}

// take appends runs of up to want cells in all, and returns how many it lacks.
func (s *span) take(want int, runs []Run) ([]Run, int) {
	size := s.class.Size()
	for i := 0; want > 0 && s.free > 0; {
		word := s.bits[i]
		if word == 0 {
			i++
			continue
		}
		first := bits.TrailingZeros64(word)
		n := min(bits.TrailingZeros64(^(word >> first)), want)
		s.bits[i] &^= (1<<n - 1) << first
		s.free -= n
		want -= n
		start := s.base + uintptr(i*64+first)*size
		if last := len(runs) - 1; last >= 0 && runs[last].End == start {
			runs[last].End += uintptr(n) * size
		} else {
			runs = append(runs, Run{start, start + uintptr(n)*size})
		}
	}
	return runs, want
}

// give marks the cells from start to end as free.
func (s *span) give(start, end uintptr) {
	first, last := s.class.Cells(start-s.base), s.class.Cells(end-s.base)
	s.free += int(last - first)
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

func (a *Arena) link(id int32) {
	s := &a.spans[id]
	s.prev, s.next = 0, a.partial[s.class]
	a.spans[s.next].prev = id
	a.partial[s.class] = id
}

func (a *Arena) unlink(id int32) {
	s := &a.spans[id]
	a.spans[s.next].prev = s.prev
	if s.prev == 0 {
		a.partial[s.class] = s.next
	} else {
		a.spans[s.prev].next = s.next
	}
}
