package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/heap/internal/young"
	"github.com/rcheap/rcheap/rcatomic"
)

// AnyKey is the key of heap.Any, which every object passes for. Package heap sets it.
var AnyKey typemap.Key

// check returns the header of an object that the user gave as the type with the key, and
// panics if this scope may not use it so.
func (m *Mutator) check(o rcatomic.Object, key typemap.Key) rcatomic.Word {
	if page := arena.PageOf(uintptr(o)); page.Owner() == m.id && cell.Object(page.Cell(uintptr(o))) == o {
		if w := o.Header().Load(); (w == m.young.Stamp || w.Alive()) && (typemap.Of(o.Kind()).Key == key || key == AnyKey) {
			return w
		}
	}
	w, problem := m.young.Inspect(o)
	if problem == cell.Good && typemap.Of(o.Kind()).Key != key && key != AnyKey {
		problem = cell.OtherType
	}
	problem.Refuse("use")
	return w
}

// ownerOf returns the object that a slot is in, and its level if it is young.
func (m *Mutator) ownerOf(address uintptr) (rcatomic.Object, *young.Level) {
	switch page := arena.PageOf(address); page.Owner() {
	case m.id:
		owner := cell.Object(page.Cell(address))
		w := owner.Header().Load()
		if w.Alive() {
			return owner, nil
		}
		m.young.InspectHeader(w).Refuse("store into a field of")
		return owner, m.young.LevelOf(w)
	case 0:
		panic("rcheap: cannot store into a Field that is not in the heap; use it in place, in an object from heap.Alloc, and hold objects from Go with a Ref")
	}
	panic("rcheap: cannot store into a field of " + cell.OtherHeap.String())
}

// CheckLoad precedes a load through a scope that is nil, closed, enclosing or checked.
func (s *Scope) CheckLoad(address uintptr) {
	m := s.open("load")
	if page := arena.PageOf(address); m.heap.debug != nil && page.Owner() != 0 {
		if page.Owner() != m.id {
			cell.OtherHeap.Refuse("load from")
		}
		if w := cell.Object(page.Cell(address)).Header().Load(); !w.Alive() && w&rcatomic.Young == 0 {
			cell.Freed.Refuse("load from")
		}
	}
	s.Lend(cell.Slot(address).Load())
}

// Lend makes o last as long as s, which matters when s is not the innermost scope and o is an
// object of a nested one. It returns o.
func (s *Scope) Lend(o rcatomic.Object) rcatomic.Object {
	if s.Mode == scopeEnclosing && o != 0 {
		if w, problem := s.m.young.Inspect(o); problem == cell.Good {
			s.m.adopt(o, w, s.level)
		}
	}
	return o
}

// adopt moves o, whose header is w, out to a level if it would die sooner.
func (m *Mutator) adopt(o rcatomic.Object, w rcatomic.Word, to *young.Level) {
	if m.young.Deeper(w, to) {
		m.dropShortcuts()
		m.young.Adopt(o, to).Raise()
	}
}

// TypeOf returns the type of an object of any heap, and panics for anything else.
func TypeOf(o rcatomic.Object) *typemap.Type {
	cell.Locate(o, arena.PageOf(uintptr(o)).Owner()).Refuse("use")
	if o.Header().Load() == 0 {
		cell.Freed.Refuse("use")
	}
	return typemap.Of(o.Kind())
}
