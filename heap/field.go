package heap

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Field is a reference from one object to another, which it keeps alive. The
// zero value is nil. A Field works only as part of an object in the heap, and
// must not be copied or assigned to: use Load and Store.
type Field[T any] struct {
	_    [0]*T
	slot typemap.Strong
}

// Swap makes p the target and returns the previous one.
func (f *Field[T]) Swap(s *Scope, p *T) (old *T) {
	return pointerTo[T](s.lend(s.swap(uintptr(objectOf(f)), objectOf(p), typemap.KeyOf[T]())))
}

// CompareAndSwap makes next the target if old is, and reports whether it did.
// A cell is not reused while a scope can see it, so there is no ABA problem.
func (f *Field[T]) CompareAndSwap(s *Scope, old, next *T) bool {
	return s.compareAndSwap(uintptr(objectOf(f)), objectOf(old), objectOf(next), typemap.KeyOf[T]())
}

// Slots are passed down as addresses, so that a Field on a goroutine's stack is
// not moved to Go's heap only to be refused.
func slotAt(address uintptr) *rcatomic.Slot { return rcatomic.Object(address).Slot(0) }

// swap is a store with every check.
func (s *Scope) swap(address uintptr, o rcatomic.Object, key typemap.Key) (old rcatomic.Object) {
	m := s.open("store")
	// The usual cases are spelled out here, and the calls sort out the others.
	cell, heapID := arena.Find(address)
	var owner *level
	if heapID != m.heap.id {
		m.ownerLevel(address)
	} else if w := objectIn(cell).Header().Load(); w == m.stamp {
		owner = m.top
	} else if !w.Alive() {
		owner = m.ownerLevel(address)
	}
	var w rcatomic.Word
	if m.justAllocated(o, key) {
		w = o.Header().Load()
	} else if o != 0 {
		if cell, heapID = arena.Find(uintptr(o)); heapID == m.heap.id && objectIn(cell) == o {
			w = o.Header().Load()
		}
		if w != m.stamp && !w.Alive() || typemap.Of(o.Kind()).Key != key && key != anyKey {
			w = m.check(o, key)
		}
	}

	slot := slotAt(address)
	if owner != nil {
		if w > owner.stamp {
			m.adopt(o, owner)
		}
		old, *slot = rcatomic.Object(*slot), rcatomic.Slot(o)
		return old
	}
	m.heap.gates.awaitRestart()
	slot.Load() // in a large table this misses the cache, and the counting can go on meanwhile
	if w&rcatomic.Young != 0 {
		m.publish(o)
	} else if o != 0 {
		m.increment(o, w)
	}
	if old = slot.Swap(o); old != 0 {
		m.logDecrement(old, strongCount)
	}
	return old
}

func (s *Scope) compareAndSwap(address uintptr, old, o rcatomic.Object, key typemap.Key) bool {
	m := s.open("store")
	young := m.ownerLevel(address) != nil
	slot := slotAt(address)
	if slot.Load() != old {
		if o != 0 {
			m.check(o, key)
		}
		return false
	}
	if young {
		s.swap(address, o, key)
		return true
	}
	m.heap.gates.awaitRestart()
	if o != 0 {
		m.acquire(o, m.check(o, key))
	}
	swapped := slot.CompareAndSwap(old, o)
	if !swapped {
		old = o
	}
	if old != 0 {
		m.logDecrement(old, strongCount)
	}
	return swapped
}

// lend makes o last as long as s, which matters when s is not the innermost
// scope and o is an object of a nested one.
func (s *Scope) lend(o rcatomic.Object) rcatomic.Object {
	if s.mode == scopeEnclosing && o != 0 {
		if _, problem := s.m.inspect(o); problem == noProblem {
			s.m.adopt(o, s.level)
		}
	}
	return o
}

// checkLoad precedes a load through a scope that is closed, enclosing or
// checked.
func (s *Scope) checkLoad(slot *rcatomic.Slot) {
	m := s.open("load")
	if m.heap.debug != nil {
		m.checkNotFreed(slotAddress(slot))
	}
	s.lend(slot.Load())
}
