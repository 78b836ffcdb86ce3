package engine

import (
	"github.com/puzpuzpuz/xsync/v3"
	"go.uber.org/atomic"
)

// heaps leads from a Ref, which holds no pointer, to its heap. IDs are never reused, so one
// that is missing here belongs to a closed heap.
var heaps = registry{all: xsync.NewMapOf[uint32, *Heap]()}

type registry struct {
	lastID atomic.Uint32
	all    *xsync.MapOf[uint32, *Heap]
	// newest has the last heap for each remainder of an ID, which spares most calls on handles the hashing.
	newest [16]atomic.Pointer[Heap]
}

func (r *registry) place(id uint32) *atomic.Pointer[Heap] { return &r.newest[id%uint32(len(r.newest))] }

func (r *registry) add(h *Heap) {
	r.all.Store(h.id, h)
	r.place(h.id).Store(h)
}

func (r *registry) remove(h *Heap) {
	r.place(h.id).CompareAndSwap(h, nil)
	r.all.Delete(h.id)
}

// find returns the open heap with an ID, or nil.
func (r *registry) find(id uint32) *Heap {
	h := r.place(id).Load()
	if h == nil || h.id != id {
		h, _ = r.all.Load(id)
	}
	return h
}
