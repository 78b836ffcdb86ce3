package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/tally"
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
	if !w.Alive() || owner.Kind()&cell.Movable != 0 {
		return m.swapSlowly(address, o, key)
	}
	if m.heap.Schedule.Stop.Await(); o != 0 {
		slot.Load() // in a large table this misses the cache, and the counting can go on meanwhile
		if page = arena.PageOf(uintptr(o)); page.Owner() == m.id && page.Starts(cell.Start(o)) {
			w = o.Header().Load()
		} else {
			w = 0
		}
		if w != m.young.Stamp && !w.Alive() || typemap.Of(o.Kind()).Key != key {
			w = m.check(o, key)
		}
		if w&rcatomic.Young == 0 {
			m.counter.Raise(o, w)
		} else {
			m.noteExtent(owner, o)
			m.publish(o)
		}
	}
	if old = slot.Swap(o); old != 0 {
		m.counter.Lower(old)
	}
	return old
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
		m.acquire(o, w)
	}
	lost := o
	if old = slot.Load(); m.beginStore(owner) {
		old = slot.Swap(o)
		lost = old
	}
	if m.endStore(); lost != 0 {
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
		m.acquire(o, w)
	}
	lost, swapped := o, true
	if m.beginStore(owner) {
		if swapped = slot.CompareAndSwap(old, o); swapped {
			lost = old
		}
	}
	if m.endStore(); lost != 0 {
		m.counter.Lower(lost)
	}
	return swapped
}

// acquire counts a reference to o, whose header is w, that the caller is about to store.
func (m *Mutator) acquire(o rcatomic.Object, w rcatomic.Word) {
	if w&rcatomic.Young != 0 {
		m.publish(o)
	} else {
		m.counter.Raise(o, w)
	}
}

// publish shares a young object and all that it reaches, and gives the caller a count on it. If
// a field holds a bad pointer, it clears that, finishes the job so that every count is right,
// drops root again and panics.
func (m *Mutator) publish(root rcatomic.Object) {
	n := &m.young
	m.dropShortcuts()
	n.Count(root)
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

// StoreWeak is Swap for a weak slot.
func (s *Scope) StoreWeak(address uintptr, o rcatomic.Object, key typemap.Key) {
	m, slot := s.open("store"), cell.Slot(address)
	_, level := m.ownerOf(address)
	// An upgrade writes the target's header, so a bad pointer cannot wait to be caught until its
	// owner is published.
	var w rcatomic.Word
	if o != 0 {
		w = m.check(o, key)
	}
	if level != nil {
		if *slot = rcatomic.Slot(o); w > level.Stamp {
			m.young.Watch(address, level)
		}
		return
	}
	m.heap.Schedule.Stop.Await()
	if w&rcatomic.Young != 0 {
		// Other goroutines can upgrade it from now on, so it needs counts. The one that
		// publishing gives it lasts as long as the scope.
		m.publish(o)
		m.counter.Defer(o)
	}
	if o != 0 {
		m.heap.weakInc(o)
	}
	if old := slot.Swap(o); old != 0 {
		m.counter.Defer(old | count.Weak)
	}
}

func (h *Heap) weakInc(o rcatomic.Object) {
	if o.Header().WeakInc()&rcatomic.Spilled != 0 && !h.spilled.Load() {
		h.spilled.Store(true)
	}
}

// Upgrade returns the target of the weak slot at an address, or zero if it is gone.
func (s *Scope) Upgrade(address uintptr) rcatomic.Object {
	// The target's memory stays: the slot's weak count waits for this scope.
	o := cell.Slot(address).Load()
	if s == nil || s.Mode != Innermost {
		o = s.CheckLoad(address)
	}
	m := s.m
	switch {
	case o == 0:
		return 0
	case m.counter.Keeps(o) || o.Header().Load()&(rcatomic.Young|rcatomic.Static) != 0:
		m.counts[tally.Upgrades].Add(1)
		return o
	case arena.PageOf(uintptr(o)).Owner() != m.id:
		cell.OtherHeap.Refuse("use")
	}
	if !m.upgrade(o) {
		return 0
	}
	m.counter.Lower(o)
	return o
}

// upgrade takes a strong count on a weakly held object, if it still lives.
func (m *Mutator) upgrade(o rcatomic.Object) bool {
	m.heap.Schedule.Stop.Await()
	if !m.counter.Upgrade(o) {
		m.counts[tally.FailedUpgrades].Add(1)
		return false
	}
	m.counts[tally.Upgrades].Add(1)
	return true
}
