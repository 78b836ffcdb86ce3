package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// pinsPerElement says when moving is cheaper than counting, since a move looks at every mutator.
const pinsPerElement = 2

// ResizeList gives the List whose array is in the slot at an address a new one, of the type with
// the key, with the first length elements of the old. It returns the new array, which for a
// capacity of zero is none.
//
// The old array still shows the elements to views that were taken before, but a store into it is
// lost.
func (s *Scope) ResizeList(address uintptr, key typemap.Key, length, capacity int) (resized rcatomic.Object) {
	m := s.open("allocate")
	m.ownerOf(address)
	if capacity != 0 {
		var flags rcatomic.Kind
		if t := typemap.Of(m.types.LookUp(m.heap.Catalog, key).Kind); len(t.Strong) != 0 && len(t.Weak) == 0 {
			flags = cell.Movable
		}
		resized = s.allocateAnyElements(key, capacity, flags)
	}
	old := s.Lend(cell.Slot(address).Load())
	switch {
	case old == 0 || resized == 0:
		s.Swap(address, resized, key)
	case m.mayMove(address, old, capacity) && m.disown(old):
		m.moveList(address, resized, old)
	default:
		s.copyElements(resized, old, uintptr(min(length, int(*old.Slot(0)))))
		s.Swap(address, resized, key)
	}
	if m.trail != nil && old != 0 {
		m.trail.Outgrow(old)
	}
	return resized
}

// mayMove reports whether the references of a List's array may pass to a new one uncounted. The
// slot at the address has to be the only lasting way to the array. That of a List which is itself
// an element may not be: its own array may have been copied or moved.
func (m *Mutator) mayMove(address uintptr, array rcatomic.Object, capacity int) bool {
	owner, level := m.ownerOf(address)
	had := int(*array.Slot(0))
	return level == nil && !typemap.Of(owner.Kind()).Repeated &&
		array.Kind()&cell.Movable != 0 && had <= capacity && had*pinsPerElement >= m.heap.clock.Pins()
}

// moveList passes the references of a disowned array to a young, empty one, and stores that in
// the slot at an address.
func (m *Mutator) moveList(address uintptr, grown, old rcatomic.Object) {
	m.dropShortcuts()
	m.young.PublishEmpty(grown)
	m.counter.Inherit(grown, old)
	for at, end := uintptr(8), typemap.Of(old.Kind()).FieldBytes(uintptr(*old.Slot(0))); at < end; at += 8 {
		*grown.Slot(at) = rcatomic.Slot(arena.Peek(uintptr(old) + at))
	}
	if lost := cell.Slot(address).Swap(grown); lost != 0 {
		m.counter.Lower(lost)
	}
}

// disown flags a shared array as Moved, unless it is already, and waits for the stores into it
// that have begun. A store announces itself and then reads the flag, and this does the opposite.
func (m *Mutator) disown(array rcatomic.Object) bool {
	if w := array.Header().Load(); !w.Alive() || w.Strong() != 1 {
		return false
	}
	m.heap.Schedule.Stop.Await()
	if before, _ := array.Header().Flag(rcatomic.Moved, 0); before&rcatomic.Moved != 0 {
		return false
	}
	for other := range m.heap.mutators {
		for wait := (goroutine.Backoff{}); other.storing.Load() == uint64(array); {
			wait.Yield()
		}
	}
	return true
}

// beginStore reports whether a store into a shared object may go ahead. endStore must follow.
func (m *Mutator) beginStore(owner rcatomic.Object) bool {
	if owner.Kind()&cell.Movable == 0 {
		return true
	}
	m.storing.Set(uint64(owner))
	return owner.Header().Load()&rcatomic.Moved == 0
}

func (m *Mutator) endStore() { m.storing.Release(0) }
