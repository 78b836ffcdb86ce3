package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// StoreWeak is Swap for a weak slot.
func (s *Scope) StoreWeak(address uintptr, o rcatomic.Object, key typemap.Key) {
	m, slot := s.open("store"), cell.Slot(address)
	level := m.young.Top
	if address-s.Lo >= s.Span {
		_, level = m.ownerOf(address)
	}
	// An upgrade writes the target's header, so a bad pointer cannot wait to be caught until its
	// owner is published.
	var w rcatomic.Word
	switch {
	case o == 0:
	case s.inRun(o, key) && s.justAllocated(o):
		w = m.young.Stamp
	default:
		w = m.check(o, key)
	}
	if level != nil {
		if *slot = rcatomic.Slot(o); w > level.Stamp {
			m.young.Watch(address, level)
		}
		return
	}
	m.stop.Await()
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
	if stride := m.upgrades.stride(address); stride != 0 && m.upgrades.due(address, stride) {
		rcatomic.Prefetch(m.upgrades.ahead(address, stride, m.heap.Arena), rcatomic.FieldsOffset+16)
	}
	switch {
	case o == 0:
		return 0
	case m.counter.Keeps(o) || o.Header().Load()&(rcatomic.Young|rcatomic.Static) != 0:
		m.counts[tally.Upgrades].Add(1)
		return o
	case arena.PageOf(uintptr(o)).Owner() != m.id:
		cell.OtherHeap.Refuse("use")
	}
	// Under a limit, a stamp would let the next scope hold up that garbage when it needs the room.
	if m.stop.Await(); m.heap.config.Limit == 0 && m.counter.Borrow(o) {
		m.counts[tally.Upgrades].Add(1)
		return o
	}
	if !m.upgrade(o) {
		return 0
	}
	m.counter.Lower(o)
	return o
}

// upgrade takes a strong count on a weakly held object, if it still lives.
func (m *Mutator) upgrade(o rcatomic.Object) bool {
	m.stop.Await()
	if !m.counter.Upgrade(o) {
		m.counts[tally.FailedUpgrades].Add(1)
		return false
	}
	m.counts[tally.Upgrades].Add(1)
	return true
}
