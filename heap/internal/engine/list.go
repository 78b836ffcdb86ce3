package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// pinsPerElement says when moving a long array is cheaper than counting, since that looks at every mutator.
const pinsPerElement = 2

// NextCapacity returns that for a List which is full at a length, and whose arrays have the key.
func (s *Scope) NextCapacity(key typemap.Key, length int) int {
	m := s.open("allocate")
	return m.types.LookUp(m.heap.Catalog, key).Growth.Next(length)
}

// AllocateList makes an array, of the type with the key, for the List whose slot is at an address.
// For a capacity of zero it makes none.
func (s *Scope) AllocateList(address uintptr, key typemap.Key, capacity int) rcatomic.Object {
	m := s.open("allocate")
	if m.ownerOf(address); capacity == 0 {
		return 0
	}
	var flags rcatomic.Kind
	kind := m.types.LookUp(m.heap.Catalog, key).Kind
	if t := typemap.Of(kind); len(t.Strong) != 0 && len(t.Weak) == 0 { // a copy lets go of dead weak targets
		flags = cell.Movable
	}
	if kind&cell.Hooked != 0 { // the hook is for the user's own Arrays
		return s.allocateAnyElements(kind&^cell.Hooked|flags, capacity)
	}
	return s.AllocateElements(key, capacity, flags)
}

// BeginList is Swap for such an array while it is empty, which spares a search of its slots.
func (s *Scope) BeginList(address uintptr, array rcatomic.Object, key typemap.Key) {
	m := s.m
	owner, level := m.ownerOf(address)
	if level != nil {
		s.Swap(address, array, key)
		return
	}
	m.stop.Await()
	m.dropShortcuts()
	m.young.PublishAlone(array)
	m.replace(owner, cell.Slot(address), array)
}

// MoveList reports whether it has put such an array in the slot, with the references of the old one.
func (s *Scope) MoveList(address uintptr, resized, old rcatomic.Object) bool {
	m := s.m
	if !m.mayMove(address, old, int(*resized.Slot(0))) || !m.disown(old) {
		return false
	}
	m.moveList(address, resized, old)
	return true
}

// Outgrown tells Debug of an array that a List has left.
func (s *Scope) Outgrown(old rcatomic.Object) {
	if s.m.trail != nil {
		s.m.trail.Outgrow(old)
	}
}

// mayMove reports whether the references of a List's array may pass to a new one uncounted. The
// slot at the address has to be the only lasting way to the array. That of a List which is itself
// an element may not be: its own array may have been copied or moved.
func (m *Mutator) mayMove(address uintptr, array rcatomic.Object, capacity int) bool {
	owner, level := m.ownerOf(address)
	had := int(*array.Slot(0))
	return level == nil && !typemap.Of(owner.Kind()).Repeated &&
		array.Kind()&cell.Movable != 0 && had <= capacity && (short(array) || had*pinsPerElement >= m.heap.clock.Pins())
}

// moveList passes the references of a disowned array to a young, empty one, and stores that in
// the slot at an address.
func (m *Mutator) moveList(address uintptr, grown, old rcatomic.Object) {
	m.dropShortcuts()
	m.young.PublishAlone(grown)
	m.counter.Inherit(grown, old)
	for at, end := uintptr(8), typemap.Of(old.Kind()).FieldBytes(uintptr(*old.Slot(0))); at < end; at += 8 {
		*grown.Slot(at) = rcatomic.Slot(arena.Peek(uintptr(old) + at))
	}
	if lost := cell.Slot(address).Swap(grown); lost != 0 {
		m.counter.Lower(lost)
	}
}
