package heap

import (
	"cmp"
	"slices"

	"github.com/rcheap/rcheap/heap/internal/catalog"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Register reports whether T can be allocated, and if not, which field is at
// fault and what to use instead. It is optional: Alloc makes the same check and
// panics with the same message.
//
// T may be a number, array or struct made of plain data, Fields, WeakFields and
// Lists, nested to any depth.
func Register[T any](h *Heap) error {
	if !h.core.Running() {
		return ErrClosed
	}
	_, err := catalog.Allocatable(typemap.KeyOf[T]())
	return err
}

// Types returns the live objects by type, most bytes first. It leaves out those
// that an open scope has not published. It walks the whole heap without stopping
// it, so it is exact only while no scope is open.
func (h *Heap) Types() []TypeStats {
	byKind := map[rcatomic.Kind]*TypeStats{}
	var lastKind rcatomic.Kind
	var last *TypeStats
	h.core.Arena.Walk(func(start, size uintptr) {
		if !cell.Peek(start).Alive() {
			return
		}
		kind, _ := cell.PeekMeta(start)
		kind &^= cell.Local
		if last == nil || kind != lastKind {
			if lastKind, last = kind, byKind[kind]; last == nil {
				last = new(TypeStats)
				byKind[kind] = last
			}
		}
		last.Objects++
		last.Bytes += uint64(size)
	})
	var all []TypeStats
	for kind, stats := range byKind {
		// A cell that was freed during the walk may have shown anything.
		if t := typemap.Lookup(kind); t != nil {
			all = append(all, TypeStats{t.Name, stats.Objects, stats.Bytes})
		}
	}
	slices.SortFunc(all, func(a, b TypeStats) int {
		return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), cmp.Compare(a.Name, b.Name))
	})
	return all
}
