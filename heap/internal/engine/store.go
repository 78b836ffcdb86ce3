package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Swap stores o, which the user gave as the type with the key, in the slot at an address.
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
	if !w.Alive() {
		return m.swapSlowly(address, o, key)
	}
	if m.heap.Schedule.Stop.Await(); o != 0 {
		slot.Load() // in a large table this misses the cache, and the counting can go on meanwhile
		if s.justAllocated(o, key) {
			m.noteExtent(owner, o)
			m.publish(o)
		} else if page = arena.PageOf(uintptr(o)); page.Owner() != m.id || !page.Starts(cell.Start(o)) {
			m.acquire(owner, o, m.check(o, key))
		} else if m.heap.Arena.Mature(page, uintptr(key)) {
			if !m.counter.Keeps(o) {
				rcatomic.Prefetch([]rcatomic.Object{o}, 1) // for the end of the scope
			}
			m.counter.RaiseIn(owner, o)
		} else {
			if w = o.Header().Load(); w != m.young.Stamp && !w.Alive() || typemap.Of(o.Kind()).Key != key {
				w = m.check(o, key)
			}
			if w&rcatomic.Young != 0 {
				m.noteExtent(owner, o)
				m.publish(o)
			} else if w&rcatomic.Static == 0 {
				m.counter.RaiseIn(owner, o)
			}
		}
	}
	if owner.Kind()&cell.Movable != 0 {
		return m.swapElement(owner, slot, o)
	}
	if old = slot.Swap(o); old != 0 {
		m.counter.Lower(old)
	}
	return old
}

// justAllocated reports whether o is a young object, of the type with the key, in the run that Alloc
// is ready for.
func (s *Scope) justAllocated(o rcatomic.Object, key typemap.Key) bool {
	if s.Key != key {
		return false
	}
	distance := cell.Start(o) - s.Bin.Start
	return distance < s.Bin.Next-s.Bin.Start && cell.ClassOf(s.Head.kind).Divisor().Divides(distance) && o.Kind() == s.Head.kind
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
	if m.heap.Schedule.Stop.Await(); o != 0 {
		m.acquire(owner, o, w)
	}
	return m.swapElement(owner, slot, o)
}

// swapElement ends a store into a shared object that may be a List's array.
func (m *Mutator) swapElement(owner rcatomic.Object, slot *rcatomic.Slot, o rcatomic.Object) (old rcatomic.Object) {
	lost := o
	if old = slot.Load(); m.beginStore(owner) {
		old = slot.Swap(o)
		lost = old
		m.endStore(owner)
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
	if m.heap.Schedule.Stop.Await(); o != 0 {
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

// publish shares a young object and all that it reaches, and gives the caller a count on it. If
// a field holds a bad pointer, it clears that, finishes the job so that every count is right,
// drops root again and panics.
func (m *Mutator) publish(root rcatomic.Object) {
	n := &m.young
	m.dropShortcuts()
	if n.Count(root); len(n.Strong)|len(n.Weak)|int(n.Fault.Problem) == 0 {
		n.Publish()
		return
	}
	for _, o := range n.Strong {
		m.counter.Raise(o, o.Header().Load())
	}
	n.Publish()
	for _, o := range n.Weak {
		m.heap.weakInc(o)
	}
	for _, o := range n.Lent {
		m.counter.Defer(o)
	}
	if len(n.Strong)+len(n.Weak) > 64 {
		n.Forget()
	}
	if n.Fault.Problem != cell.Good {
		m.counter.Defer(root)
		n.Fault.Raise()
	}
}
