package heap

import (
	"fmt"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// problem is a reason why a pointer cannot be used as an object.
type problem uint8

const (
	noProblem problem = iota
	goPointer
	otherHeap
	interior
	otherType
	otherScope
	freed
)

func (p problem) String() string {
	return [...]string{
		goPointer:  "a Go pointer, which is not in the heap; allocate the object with heap.Alloc",
		otherHeap:  "an object of another heap; copy its data into an object of this one",
		interior:   "a pointer into the middle of an object; use the whole object, or make the part an object of its own",
		otherType:  "a pointer to the first field of an object (the middle of an object) or one converted from another type; use the whole object as it was allocated",
		otherScope: "an object of another scope, which is not open here or has ended; Retain it there, or nest with Scope.Do",
		freed:      "an object that was freed after its scope ended; keep it with Retain or in a Field",
	}[p]
}

// fault is a bad pointer that was found in a young object, and cleared.
type fault struct {
	problem problem
	owner   *typemap.Type
}

func (f fault) raise() {
	if f.problem != noProblem {
		panic(fmt.Sprintf("rcheap: a field of %s holds %s", f.owner.Name, f.problem))
	}
}

// inspect returns the header of an object that this scope may use. It touches
// no memory before the page map has shown it to be the heap's.
func (m *mutator) inspect(o rcatomic.Object) (rcatomic.Word, problem) {
	cell, owner := arena.Find(uintptr(o))
	switch {
	case owner == 0:
		return 0, goPointer
	case owner != m.heap.id:
		return 0, otherHeap
	case objectIn(cell) != o:
		return 0, interior
	}
	w := o.Header().Load()
	if w == m.stamp || w.Alive() {
		return w, noProblem
	}
	return w, m.inspectHeader(w)
}

func (m *mutator) inspectHeader(w rcatomic.Word) problem {
	switch {
	case w&rcatomic.Young == 0:
		return freed
	case m.levelOf(w) == nil:
		return otherScope
	}
	return noProblem
}

// justAllocated reports whether o is a young object of the innermost scope, of the
// type with the key, in the run that its bin is allocating from. That needs no page
// map, whose entry is seldom in the processor's cache once a heap is large.
func (m *mutator) justAllocated(o rcatomic.Object, key typemap.Key) bool {
	e := m.typeEntry(key)
	b := &m.cache.Bins[classOf(e.kind)]
	at := uintptr(o - objectIn(b.Start))
	return at < b.Next-b.Start && e.key == key && classOf(e.kind).Divisor().Divides(at) && o.Kind() == e.kind
}

// check is inspect for a pointer that the user gave as the type with the key.
func (m *mutator) check(o rcatomic.Object, key typemap.Key) rcatomic.Word {
	w, problem := m.inspect(o)
	if problem == noProblem && typemap.Of(o.Kind()).Key != key && key != anyKey {
		problem = otherType
	}
	if problem != noProblem {
		panic("rcheap: cannot use " + problem.String())
	}
	return w
}

// ownerLevel returns the level of the young object that a slot is in, or nil if
// the object is shared.
func (m *mutator) ownerLevel(address uintptr) *level {
	cell, owner := arena.Find(address)
	problem := otherHeap
	switch owner {
	case m.heap.id:
		w := objectIn(cell).Header().Load()
		if w.Alive() {
			return nil
		}
		if l := m.levelOf(w); l != nil {
			return l
		}
		problem = m.inspectHeader(w)
	case 0:
		panic("rcheap: cannot store into a Field that is not in the heap; use it in place, in an object from heap.Alloc, and hold objects from Go with a Ref")
	}
	panic("rcheap: cannot store into a field of " + problem.String())
}

// checkOwns panics if a slot led to an object of another heap.
func (h *Heap) checkOwns(o rcatomic.Object) {
	if _, owner := arena.Find(uintptr(o)); owner != h.id {
		panic("rcheap: cannot use " + otherHeap.String())
	}
}

// checkNotFreed panics if a slot is in a freed object or in another heap.
func (m *mutator) checkNotFreed(address uintptr) {
	cell, owner := arena.Find(address)
	if owner == 0 {
		return
	}
	if owner != m.heap.id {
		panic("rcheap: cannot load from " + otherHeap.String())
	}
	if w := objectIn(cell).Header().Load(); !w.Alive() && w&rcatomic.Young == 0 {
		panic("rcheap: cannot load from " + freed.String())
	}
}
