package engine

import (
	"math"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// GetToEdit is Get, and reports whether nothing else can see the object.
func (s *Scope) GetToEdit(r Handle) (o rcatomic.Object, unique bool) {
	o, state := s.get(r)
	if o == 0 {
		return 0, false
	}
	m, owned := s.m, rcatomic.Unique
	if state&handles.Holding != 0 {
		owned |= rcatomic.Held
	}
	return o, (state.Only(m.maker) || !m.othersBorrowed(r)) && m.onlyOwner(o, owned)
}

// EditOnPath is the usual step of a walk with Edit: the slot is in the object that the last step returned, so its owner
// needs no search. It returns the slot's new target, or zero if it has done nothing.
func (s *Scope) EditOnPath(address uintptr) rcatomic.Object {
	if s == nil || !s.unchecked() || s.m.path.Len == 0 {
		return 0
	}
	m := s.m
	owner := m.path.Last()
	if size := cell.ClassOf(owner.Kind()).Size(); address-cell.Start(owner) >= size {
		return 0
	}
	o := cell.Slot(address).Load()
	if o == 0 {
		return 0
	}
	if !m.onlyOwner(o, rcatomic.Unique) {
		if o = s.sharedCopy(o); o == 0 {
			return 0
		}
		m.replace(owner, cell.Slot(address), o)
	}
	m.path.Push(o)
	return o
}

// LoadToEdit is the same for a slot that the scope may store into. It also returns the slot's owner, unless
// that is young.
func (s *Scope) LoadToEdit(address uintptr, key typemap.Key) (o, sharedOwner rcatomic.Object, unique bool) {
	m := s.open("store")
	owner, level := m.ownerOf(address)
	switch o = s.Lend(cell.Slot(address).Load()); {
	case o == 0:
		return 0, 0, false
	case level != nil:
		return o, 0, m.check(o, key)&rcatomic.Young != 0 && m.youngReferences(o) == 1
	case !s.unchecked(): // a shared owner's slots have been checked before
		m.check(o, key)
	}
	return o, owner, (m.path.PopTo(owner) || m.oldestOther() == 0) && m.onlyOwner(o, rcatomic.Unique)
}

// Edited says that no other scope has borrowed o, nor so its targets through it.
func (s *Scope) Edited(o rcatomic.Object) { s.m.path.Push(o) }

// ReleaseEdited releases a Ref that a copy replaces.
func (s *Scope) ReleaseEdited(r Handle) {
	if d := s.m.removeHandle(r); d != 0 {
		s.m.counter.Defer(d)
	}
}

// onlyOwner reports whether a shared object has just the counts in want, and no reference that
// they do not show.
func (m *Mutator) onlyOwner(o rcatomic.Object, want rcatomic.Word) bool {
	if m.counter.Raised(o) || m.firstEdit != passed && m.othersHide() || !shows(o, want) {
		return false
	}
	// A scope that has ended since the header was read may have closed its ledger.
	if stamp := count.StampOf(o); stamp != 0 && (m.othersMayUse(o, stamp) || !shows(o, want)) {
		return false
	}
	return m.noYoung() || m.youngReferences(o) == 0
}

func shows(o rcatomic.Object, counts rcatomic.Word) bool {
	return o.Header().Load()&^(rcatomic.Buffered|rcatomic.Tried) == counts
}

// othersMayUse reports whether a stamp that has been read from o, or a later one, may stand for another
// open scope. The pins are read one by one, and meanwhile a scope may pass o on to one that has been
// passed over, and end. That leaves a new stamp, which differs since the epoch of the old one has ended.
func (m *Mutator) othersMayUse(o rcatomic.Object, stamp uint32) bool {
	if clock := m.heap.clock; clock.Recent(stamp, m.counter.Horizon.Due) {
		if now := clock.Now(); uint32(now) == stamp {
			clock.AdvanceFrom(now)
		}
		if oldest := m.oldestOther(); oldest != 0 && clock.Recent(stamp, oldest) {
			return true
		}
	}
	return count.StampOf(o) != stamp
}

// passed is a mutator's firstEdit once othersHide can only be false.
const passed = math.MaxUint64

// othersHide reports whether another scope may have stored an object and left no stamp on it. From a
// heap's first Edit on no store does so, which leaves the scopes that were open then.
func (m *Mutator) othersHide() bool {
	if m.firstEdit == 0 {
		m.heap.domain.Editing.Store(true)
		m.firstEdit = m.heap.clock.Advance()
	}
	if oldest := m.oldestOther(); oldest == 0 || oldest > m.firstEdit {
		m.firstEdit = passed
		return false
	}
	for other := range m.heap.mutators {
		if other != m && other.counter.Hiding() {
			return true
		}
	}
	return false
}

func (m *Mutator) noYoung() bool { return m.young.Top == &m.young.Base && m.young.Empty() }

func (m *Mutator) youngReferences(o rcatomic.Object) int {
	m.dropShortcuts()
	return m.young.References(o)
}

// oldestOther returns the pin of the oldest other open scope, or zero.
func (m *Mutator) oldestOther() (oldest uint64) {
	for other := range m.heap.mutators {
		if pin := other.seat.Pin.Scope(); other != m && pin != 0 && (oldest == 0 || pin < oldest) {
			oldest = pin
		}
	}
	return oldest
}

// othersBorrowed reports whether another open scope may have read r.
func (m *Mutator) othersBorrowed(r Handle) bool {
	for other := range m.heap.mutators {
		if other != m && other.borrows.Has(r.ID.Index, other.counts[tally.Uses].Load()) {
			return true
		}
	}
	return false
}
