package engine

import (
	"sync"

	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// statics lists the static objects.
type statics struct {
	mu      sync.Mutex
	objects []rcatomic.Object // only appended to
}

func (s *statics) all() []rcatomic.Object {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.objects
}

// Static is heap.Static.
func (s *Scope) Static(o rcatomic.Object, key typemap.Key) {
	m := s.open("make an object static")
	if o == 0 {
		return
	}
	if m.check(o, key)&rcatomic.Young != 0 {
		m.publish(o)
	} else {
		o.Header().Inc()
	}
	if before, _ := o.Header().Flag(rcatomic.Static, 0); before&rcatomic.Static == 0 {
		statics := &m.heap.statics
		statics.mu.Lock()
		defer statics.mu.Unlock()
		statics.objects = append(statics.objects, o)
		m.counts[tally.StaticObjects].Add(1)
	}
}

// roots is the objects that are held from outside, for major.Roots. The even parts are those of
// the table of handles, and the odd ones hold the statics.
type roots struct{ h *Heap }

const staticsInPart = 1024

func (r roots) Parts() int {
	return 2 * max(r.h.handles.Parts(), (len(r.h.statics.all())+staticsInPart-1)/staticsInPart)
}

func (r roots) AppendPart(dst []rcatomic.Object, part int) []rcatomic.Object {
	if part%2 == 1 {
		all := r.h.statics.all()
		all = all[min(part/2*staticsInPart, len(all)):]
		return append(dst, all[:min(staticsInPart, len(all))]...)
	}
	if part/2 < r.h.handles.Parts() {
		for held := range r.h.handles.Part(part / 2) {
			if held.State&handles.Weak == 0 {
				dst = append(dst, held.Object)
			}
		}
	}
	return dst
}

func (r roots) all(yield func(rcatomic.Object) bool) {
	var objects []rcatomic.Object
	for part := range r.Parts() {
		objects = r.AppendPart(objects[:0], part)
		for _, o := range objects {
			if !yield(o) {
				return
			}
		}
	}
}
