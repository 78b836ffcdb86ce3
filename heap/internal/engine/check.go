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
	if page := arena.PageOf(uintptr(o)); page.Owner() == m.quickID && cell.Object(page.Cell(uintptr(o))) == o {
		if w := o.Header().Load(); (w == m.young.Stamp || w.Alive()) && (typemap.Of(o.Kind()).Key == key || key == AnyKey) {
			return w
		}
	}
	w, problem := m.young.Inspect(o)
	if problem == cell.Good && typemap.Of(o.Kind()).Key != key && key != AnyKey {
		problem = cell.OtherType
	}
	if problem.Refuse("use"); m.trail != nil {
		m.trail.Use(o, "use")
	}
	return w
}

// Check panics unless o is zero, or an object that the scope may use as the type with the key.
func (s *Scope) Check(o rcatomic.Object, key typemap.Key) {
	if m := s.open("use an object"); o != 0 {
		m.check(o, key)
	}
}

// CheckOpen panics, naming an action, unless the scope is open.
func (s *Scope) CheckOpen(action string) { s.open(action) }

// OwnerIsYoung takes an address that the scope may store into, and panics for any other.
func (s *Scope) OwnerIsYoung(address uintptr) bool {
	_, level := s.m.ownerOf(address)
	return level != nil
}

// ownerOf returns the object that a slot is in, and its level if it is young.
func (m *Mutator) ownerOf(address uintptr) (rcatomic.Object, *young.Level) {
	page := arena.PageOf(address)
	if page.Owner() != m.quickID {
		m.checkStore(address)
	}
	owner := cell.Object(page.Cell(address))
	w := owner.Header().Load()
	if w.Alive() {
		return owner, nil
	}
	m.young.InspectHeader(w).Refuse("store into a field of")
	return owner, m.young.LevelOf(w)
}

// checkStore refuses a slot that is not the heap's, and makes Debug's checks of any other.
func (m *Mutator) checkStore(address uintptr) {
	switch page := arena.PageOf(address); page.Owner() {
	case m.id:
		owner := cell.Object(page.Cell(address))
		m.young.InspectHeader(owner.Header().Load()).Refuse("store into a field of")
		m.trail.Store(owner)
	case 0:
		panic("rcheap: cannot store into a Field that is not in the heap; use it in place, in an object from heap.Alloc, and hold objects from Go with a Ref")
	default:
		cell.OtherHeap.Refuse("store into a field of")
	}
}

// CheckLoad is a load through a scope that is nil, closed, enclosing or checked.
func (s *Scope) CheckLoad(address uintptr) rcatomic.Object {
	m := s.open("load")
	if m.trail == nil || arena.PageOf(address).Owner() == 0 {
		return s.Lend(cell.Slot(address).Load())
	}
	page := arena.PageOf(address)
	if page.Owner() != m.id {
		cell.OtherHeap.Refuse("load from")
	}
	owner := cell.Object(page.Cell(address))
	if w := owner.Header().Load(); !w.Alive() && w&rcatomic.Young == 0 {
		cell.Freed.Refuse("load from")
	}
	m.trail.Use(owner, "load from")
	o := cell.Slot(address).Load()
	if o != 0 {
		m.trail.Load(owner, o)
	}
	return s.Lend(o)
}

// Lend returns o, and comes before the user is given it. It makes o last as long as s, which
// matters when s is not the innermost scope and o is an object of a nested one. In Debug a scope
// may use only what it has been lent, by this or by CheckLoad.
func (s *Scope) Lend(o rcatomic.Object) rcatomic.Object {
	if s.Mode != Innermost && o != 0 {
		s.lend(o)
	}
	return o
}

func (s *Scope) lend(o rcatomic.Object) {
	m := s.m
	if m.trail != nil {
		m.trail.Give(o)
	}
	if s.Mode == scopeEnclosing {
		if w, problem := m.young.Inspect(o); problem == cell.Good {
			m.adopt(o, w, s.level)
		}
	}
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
