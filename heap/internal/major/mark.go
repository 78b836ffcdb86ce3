package major

import (
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// markBlock holds a bit for each cell of some spans. Being dense, the bits mostly stay
// in the processor's cache, so an edge to a marked object costs no miss.
type markBlock [64][arena.MaxSpanCells / 64]uint64

// markedPage is a page that the mark has looked up. Most of a structure lies in one.
type markedPage struct {
	address uintptr
	page    arena.Page
	marks   *[arena.MaxSpanCells / 64]uint64
}

func (w *Worker) marksOf(span int) *[arena.MaxSpanCells / 64]uint64 {
	place := &w.marks[uint(span)/uint(len(markBlock{}))]
	block := place.Load()
	if block == nil {
		place.CompareAndSwap(nil, new(markBlock))
		block = place.Load()
	}
	return &block[uint(span)%uint(len(block))]
}

// mark takes any word for an address.
func (w *Worker) mark(address uintptr) {
	last := &w.lastMarked
	if address^last.address >= arena.PageSize || last.marks == nil {
		page := arena.PageOf(address)
		if page.Owner() != w.arena.ID() || page.Span() >= len(w.members) {
			return
		}
		*last = markedPage{address, page, w.marksOf(page.Span())}
	}
	index := last.page.Index(address)
	if index >= arena.MaxSpanCells {
		return
	}
	if word, bit := &last.marks[index/64], uint64(1)<<(index%64); atomic.LoadUint64(word)&bit == 0 {
		atomic.OrUint64(word, bit)
		w.stack = append(w.stack, item(address&^7))
	}
}

// markTargets is follow for the usual item of the mark: an object with no elements. It reports
// false, and does nothing, for any other.
func (w *Worker) markTargets(it item) bool {
	page := arena.PageOf(uintptr(it))
	if page.Owner() != w.arena.ID() || !page.Starts(cell.Start(it)) {
		return false
	}
	if !cell.Peek(cell.Start(it)).Alive() { // the tail of a span has only a header
		return false
	}
	kind, _ := cell.PeekMeta(cell.Start(it))
	t := typemap.Of(kind)
	if t == nil || t.Repeated || t.Size+rcatomic.FieldsOffset > page.Class().Size() {
		return false
	}
	w.budget--
	w.Traced++
	for _, offset := range t.Traced {
		if child := uintptr(arena.Peek(uintptr(it) + uintptr(offset))); child != 0 {
			w.mark(child)
		}
	}
	return true
}

// enlist makes members of a span's unmarked objects that could lead to a cycle.
func (w *Worker) enlist(span int) {
	page, ok := w.arena.Span(span)
	if !ok {
		return
	}
	marks, size, cells := w.marksOf(span), w.arena.CellSize(page), page.Class().SpanCells()
	var m *members
	for i := uintptr(0); i < cells; i++ {
		word := marks[i/64]
		if word == ^uint64(0) {
			i |= 63
			continue
		}
		start := page.Base() + i*size
		if word>>(i%64)&1 != 0 || !cell.Peek(start).Alive() {
			continue
		}
		if kind, _ := cell.PeekMeta(start); kind&cell.Leaf != 0 || typemap.Of(kind) == nil || typemap.Of(kind).Inert() {
			continue
		}
		if m == nil {
			m = &members{page: page, size: size, edges: make([]atomic.Uint32, cells)}
		}
		m.edges[i].Store(member)
	}
	w.members[span].Store(m)
	w.budget -= int(cells) / 8
}
