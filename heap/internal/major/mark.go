package major

import (
	"sync/atomic"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// markBlock holds a bit for each cell of some spans. Being dense, the bits mostly stay
// in the processor's cache, so an edge to a marked object costs no miss.
type markBlock [64][arena.MaxSpanCells / 64]uint64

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
	page := arena.PageOf(address)
	if page.Owner() != w.arena.ID() || page.Span() >= len(w.members) {
		return
	}
	index := page.Index(address)
	if index >= arena.MaxSpanCells {
		return
	}
	word, bit := &w.marksOf(page.Span())[index/64], uint64(1)<<(index%64)
	if atomic.LoadUint64(word)&bit == 0 {
		atomic.OrUint64(word, bit)
		w.stack = append(w.stack, item(address&^7))
	}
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
