package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Swap stores o, which the user gave as the type with the key, in the slot at an address.
//
// Each way out is a call with nothing left to do after it, so that no variable has to leave its register.
func (s *Scope) Swap(address uintptr, o rcatomic.Object, key typemap.Key) (old rcatomic.Object) {
	m, slot := s.open("store"), cell.Slot(address)
	page := arena.PageOf(address)
	if page.Owner() != m.quickID {
		return m.swapSlowly(address, o, key)
	}
	owner := cell.Object(page.Cell(address))
	w := owner.Header().Load()
	if w == m.young.Stamp && s.unchecked() { // a bad o is caught when its owner is published
		old, *slot = rcatomic.Object(*slot), rcatomic.Slot(o)
		return old
	}
	if !w.Alive() || m.stop.Raised() {
		return m.swapSlowly(address, o, key)
	}
	// Many stores change nothing: a search tree's update stores every link on its path again. For the
	// others this load starts the slot's cache miss, and the counting goes on meanwhile.
	if slot.Load() == o {
		return o
	}
	if o == 0 {
		return m.replace(owner, slot, 0)
	}
	if s.inRun(o, key) && s.justAllocated(o) {
		return m.swapYoung(owner, slot, o)
	}
	if !m.counter.Keeps(o) { // or it has been an object of this heap during the scope, and so still is
		if typemap.Of(owner.Kind()).Few == nil {
			if stride := m.shifts.stride(address); stride != 0 && m.counter.Raised(slot.Load()) && m.shifts.due(address, stride) {
				return s.swapInShift(address, o, key, stride)
			}
		}
		if page = arena.PageOf(uintptr(o)); page.Owner() != m.id || !page.Starts(cell.Start(o)) {
			return m.swapSlowly(address, o, key)
		}
		if m.cache.Arena().Mature(page, uintptr(key)) {
			return m.swapUnseen(owner, slot, o)
		}
	}
	if w = o.Header().Load(); w != m.young.Stamp && !w.Alive() || typemap.Of(o.Kind()).Key != key && key != AnyKey {
		return m.swapSlowly(address, o, key)
	}
	switch {
	case w&rcatomic.Young != 0:
		return m.swapYoung(owner, slot, o)
	case w&rcatomic.Static != 0:
		return m.replace(owner, slot, o)
	case owner.Kind()&cell.Movable != 0:
		return m.swapElement(owner, slot, o)
	}
	return m.counter.Exchange(owner, slot, o)
}

// swapInShift is Swap for a store that removes a reference which has just been copied to the slot beside. That
// is a loop which gives each slot the reference in the next, and their targets will all get stamps.
func (s *Scope) swapInShift(address uintptr, o rcatomic.Object, key typemap.Key, stride int) (old rcatomic.Object) {
	rcatomic.Prefetch(s.m.shifts.ahead(address, stride, s.m.heap.Arena), 1)
	return s.Swap(address, o, key)
}

// swapUnseen is Swap for a shared owner, and a shared object that may not be in the processor's cache.
func (m *Mutator) swapUnseen(owner rcatomic.Object, slot *rcatomic.Slot, o rcatomic.Object) (old rcatomic.Object) {
	rcatomic.Prefetch([]rcatomic.Object{o}, 1) // for the end of the scope
	if owner.Kind()&cell.Movable != 0 {
		return m.swapElement(owner, slot, o)
	}
	return m.counter.Exchange(owner, slot, o)
}

// swapElement is Swap for a List's shared array and a shared object.
func (m *Mutator) swapElement(array rcatomic.Object, slot *rcatomic.Slot, o rcatomic.Object) (old rcatomic.Object) {
	m.counter.RaiseIn(array, o)
	return m.replace(array, slot, o)
}

// swapYoung is Swap for a shared owner and an object of the innermost scope.
func (m *Mutator) swapYoung(owner rcatomic.Object, slot *rcatomic.Slot, o rcatomic.Object) (old rcatomic.Object) {
	m.noteExtent(owner, o)
	m.publish(o)
	return m.replace(owner, slot, o)
}

// inRun reports whether Alloc is ready for the type with a key, and o lies in what it has taken from its run.
func (s *Scope) inRun(o rcatomic.Object, key typemap.Key) bool {
	return s.Key == key && cell.Start(o)-s.Bin.Start < s.Bin.Next-s.Bin.Start
}

// justAllocated reports whether an address in the run that Alloc is ready for is an object of that type.
func (s *Scope) justAllocated(o rcatomic.Object) bool {
	return cell.ClassOf(s.Head.kind).Divisor().Divides(cell.Start(o)-s.Bin.Start) && o.Kind() == s.Head.kind
}

func (m *Mutator) swapSlowly(address uintptr, o rcatomic.Object, key typemap.Key) (old rcatomic.Object) {
	owner, level := m.ownerOf(address)
	slot := cell.Slot(address)
	var w rcatomic.Word
	if o != 0 {
		w = m.check(o, key)
	}
	if level != nil {
		m.adopt(o, w, level)
		old, *slot = rcatomic.Object(*slot), rcatomic.Slot(o)
		return old
	}
	if m.stop.Await(); o != 0 {
		m.acquire(owner, o, w)
	}
	return m.replace(owner, slot, o)
}

// replace ends a store into a shared object, once o has been counted.
func (m *Mutator) replace(owner rcatomic.Object, slot *rcatomic.Slot, o rcatomic.Object) (old rcatomic.Object) {
	var lost rcatomic.Object
	switch {
	case owner.Kind()&cell.Movable == 0:
		old = slot.Swap(o)
		lost = old
	case beginAlone(owner):
		old = slot.Swap(o)
		lost = old
		endShort(owner)
	case m.beginStore(owner):
		old = slot.Swap(o)
		lost = old
		m.endStore(owner)
	default:
		old, lost = slot.Load(), o
	}
	if lost != 0 {
		m.counter.Lower(lost)
	}
	return old
}

// CompareAndSwap is Swap if the slot holds old.
func (s *Scope) CompareAndSwap(address uintptr, old, o rcatomic.Object, key typemap.Key) bool {
	m, slot := s.open("store"), cell.Slot(address)
	owner, level := m.ownerOf(address)
	var w rcatomic.Word
	if o != 0 {
		w = m.check(o, key)
	}
	if slot.Load() != old {
		return false
	}
	if level != nil {
		m.swapSlowly(address, o, key)
		return true
	}
	if m.stop.Await(); o != 0 {
		m.acquire(owner, o, w)
	}
	lost, swapped := o, true
	if m.beginStore(owner) {
		if swapped = slot.CompareAndSwap(old, o); swapped {
			lost = old
		}
		m.endStore(owner)
	}
	if lost != 0 {
		m.counter.Lower(lost)
	}
	return swapped
}

// acquire counts a reference to o, whose header is w, that the caller is about to store in a shared
// owner. With o for its owner, it may be stored anywhere.
func (m *Mutator) acquire(owner, o rcatomic.Object, w rcatomic.Word) {
	if w&rcatomic.Young != 0 {
		m.publish(o)
	} else if w&rcatomic.Static == 0 {
		m.counter.RaiseIn(owner, o)
	}
}

// neighbours is how many shared objects a new one points at when it is linked into a list or a search tree. The
// stores that link it mostly take other references from them, which cancel in the ledger.
const neighbours = 3

// publish shares a young object and all that it reaches, and gives the caller a count on it. If
// a field holds a bad pointer, it clears that, finishes the job so that every count is right,
// drops root again and panics.
func (m *Mutator) publish(root rcatomic.Object) {
	n := &m.young
	m.dropShortcuts()
	if n.Count(root); len(n.Strong) > neighbours {
		m.counter.AddAll(n.Strong)
	} else {
		for _, o := range n.Strong {
			m.counter.Raise(o, o.Header().Load())
		}
	}
	if n.Publish(); len(n.Strong) > 64 || len(n.Weak) != 0 || n.Fault.Problem != cell.Good {
		m.finishPublishing(root)
	}
}

// finishPublishing sees to weak references, long lists and bad pointers.
func (m *Mutator) finishPublishing(root rcatomic.Object) {
	n := &m.young
	for _, o := range n.Weak {
		m.heap.weakInc(o)
	}
	for _, o := range n.Lent {
		m.counter.Defer(o)
	}
	if n.Forget(); n.Fault.Problem != cell.Good {
		m.counter.Defer(root)
		n.Fault.Raise()
	}
}
