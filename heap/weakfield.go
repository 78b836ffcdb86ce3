package heap

import (
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// WeakField is a reference that does not keep its target alive. The zero value
// is nil. Like a Field, it works only as part of an object in the heap and must
// not be copied.
type WeakField[T any] struct {
	_    [0]*T
	slot typemap.Weak
}

// Store makes p the target.
func (f *WeakField[T]) Store(s *Scope, p *T) {
	s.storeWeak(uintptr(objectOf(f)), objectOf(p), typemap.KeyOf[T]())
}

// Upgrade returns the target, which then lives until s ends, or nil if it is
// gone. Once it has returned nil for a target it always does.
func (f *WeakField[T]) Upgrade(s *Scope) *T {
	return pointerTo[T](s.upgradeSlot((*rcatomic.Slot)(&f.slot)))
}

func (s *Scope) storeWeak(address uintptr, o rcatomic.Object, key typemap.Key) {
	m := s.open("store")
	owner := m.ownerLevel(address)
	slot := slotAt(address)
	// An upgrade writes the target's header, so a bad pointer cannot wait to be
	// caught until its owner is published.
	var w rcatomic.Word
	if o != 0 {
		w = m.check(o, key)
	}
	if owner != nil {
		*slot = rcatomic.Slot(o)
		m.watch(slot, owner)
		return
	}
	m.heap.gates.awaitRestart()
	if w&rcatomic.Young != 0 {
		// Other goroutines can upgrade it from now on, so it needs counts. The
		// one that publishing gives it lasts as long as the scope.
		m.publish(o)
		m.logDecrement(o, strongCount)
	}
	if o != 0 {
		m.heap.weakInc(o)
	}
	if old := slot.Swap(o); old != 0 {
		m.logDecrement(old, weakCount)
	}
}

func (h *Heap) weakInc(o rcatomic.Object) {
	if o.Header().WeakInc()&rcatomic.Spilled != 0 && !h.spilled.Load() {
		h.spilled.Store(true)
	}
}

func (s *Scope) upgradeSlot(slot *rcatomic.Slot) rcatomic.Object {
	if s == nil || s.mode != scopeInnermost {
		s.checkLoad(slot)
	}
	m := s.m
	// The target's memory stays: the slot's weak count waits for this scope.
	o := slot.Load()
	switch {
	case o == 0:
		return 0
	case o == m.upgraded || o.Header().Load()&rcatomic.Young != 0:
		m.counts[upgrades].Add(1)
		return o
	}
	m.heap.checkOwns(o)
	if !m.upgrade(o) {
		return 0
	}
	m.logDecrement(o, strongCount)
	m.upgraded = o
	return o
}

// upgrade takes a strong count on a weakly held object, if it still lives.
func (m *mutator) upgrade(o rcatomic.Object) bool {
	m.heap.gates.awaitRestart()
	if !m.heap.tracer.collector.Upgrade(o) {
		m.counts[failedUpgrades].Add(1)
		return false
	}
	m.counts[upgrades].Add(1)
	if o.Header().Load()&rcatomic.Static == 0 {
		m.counts[countOps].Add(1)
	}
	return true
}
