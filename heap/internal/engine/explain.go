package engine

import (
	"slices"

	"github.com/rcheap/rcheap/heap/internal/blame"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/snapshot"
	"github.com/rcheap/rcheap/rcatomic"
)

// Snapshot copies the object graph, in a scope of its own.
func (h *Heap) Snapshot() (*snapshot.Graph, error) {
	s := h.Open()
	if s == nil {
		return nil, ErrClosed
	}
	defer s.End(new(error))
	refs := func(yield func(rcatomic.Object) bool) {
		for held := range h.handles.All() {
			if held.State&handles.Weak == 0 && !yield(held.Object) {
				return
			}
		}
	}
	totals := h.Book.Totals()
	return snapshot.Take(snapshot.Source{Arena: h.Arena, Refs: refs, Statics: slices.Values(h.statics.all()), Live: totals.Live()})
}

// Cycles is heap.Heap.Cycles.
func (h *Heap) Cycles() []blame.Finding { return h.domain.Blame.Findings() }
