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

// GrowList gives the List whose array is in the slot at an address a new one, of the type with
// the key, with the first length elements of the old. It returns the new array.
//
// The references of a shared array move over without being counted. The old array still shows
// them to views that were taken before, but owns none, and a store into it is lost.
func (s *Scope) GrowList(address uintptr, key typemap.Key, length, capacity int) rcatomic.Object {
	m := s.open("allocate")
	owner, level := m.ownerOf(address)
	t := typemap.Of(m.types.LookUp(m.heap.Catalog, key).Kind)
	var flags rcatomic.Kind
	if len(t.Strong) != 0 && len(t.Weak) == 0 {
		flags = cell.Movable
	}
	grown, old := s.allocateAnyElements(key, capacity, flags), s.Lend(cell.Slot(address).Load())
	if old == 0 {
		s.Swap(address, grown, key)
		return grown
	}
	had := uintptr(*old.Slot(0))
	// The elements of another List may have been copied, and then share their arrays.
	if level != nil || owner.Kind().Layout().Repeated || old.Kind()&cell.Movable == 0 || had > uintptr(capacity) || int(had)*pinsPerElement < m.heap.clock.Pins() || !m.disown(old) {
		s.copyElements(grown, old, min(uintptr(length), had))
		s.Swap(address, grown, key)
		return grown
	}
	m.dropShortcuts()
	m.young.PublishEmpty(grown)
	for at := uintptr(8); at < t.FieldBytes(had); at += 8 {
		*grown.Slot(at) = rcatomic.Slot(arena.Peek(uintptr(old) + at))
	}
	m.counter.Lower(cell.Slot(address).Swap(grown))
	return grown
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

// ClearElements zeroes a range of an array's elements.
func (s *Scope) ClearElements(o rcatomic.Object, from, to uintptr) {
	t := typemap.Of(o.Kind())
	start := uintptr(o) + 8
	if !t.Linked() {
		clear(plainBytes(start+from*t.Size, start+max(from, to)*t.Size))
		return
	}
	for at := start + from*t.Size; at < start+to*t.Size; at += t.Size {
		for _, offset := range t.Strong {
			s.Swap(at+uintptr(offset), 0, AnyKey)
		}
		for _, offset := range t.Weak {
			s.StoreWeak(at+uintptr(offset), 0, AnyKey)
		}
		for _, gap := range t.Plain {
			clear(plainBytes(at+gap.Start, at+gap.End))
		}
	}
}
