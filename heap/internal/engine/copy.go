package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// Edit mostly copies a small shared object, and shares the copy at once. Such a copy need never be young:
// its targets are shared and good, so there is nothing to search or to check.

// ReplaceByCopy gives a slot of a shared owner a copy of its target o, and returns that. If the copy needs more care,
// it does nothing and returns zero.
func (s *Scope) ReplaceByCopy(owner rcatomic.Object, address uintptr, o rcatomic.Object) rcatomic.Object {
	if o = s.sharedCopy(o); o != 0 {
		s.m.replace(owner, cell.Slot(address), o)
	}
	return o
}

// RetainCopy likewise returns a new Ref to a copy of a shared object.
func (s *Scope) RetainCopy(o rcatomic.Object) (Handle, rcatomic.Object) {
	if o = s.sharedCopy(o); o == 0 {
		return Handle{}, 0
	}
	return s.m.lendNewRef(o, 0), o
}

// sharedCopy returns a copy on which the caller has a count, or zero.
func (s *Scope) sharedCopy(src rcatomic.Object) rcatomic.Object {
	m, kind := s.m, src.Kind()
	t := typemap.Of(kind)
	at, count := src.Elements(&t.Layout)
	class := cell.ClassOf(kind)
	if !class.Near() || len(t.Weak)+len(t.Owned) != 0 || kind&cell.Hooked != 0 || t.Map != nil || !s.unchecked() {
		return 0
	}
	m.dropShortcuts()
	if b := &m.cache.Bins[class]; b.Next == b.End {
		class = m.refillForCopy(t, class)
	}
	o := m.young.Bypass(class, kind)
	if t.Repeated {
		*o.Slot(0) = rcatomic.Slot(count)
	}
	targets := copyFields(t, uintptr(o)+at, uintptr(src)+at, count, m.young.Strong[:0])
	m.young.Strong = targets
	m.stop.Await()
	if len(targets) > 1 {
		rcatomic.Prefetch(targets, 1)
	}
	m.counter.AddAll(targets)
	m.young.Share(o)
	return o
}

// refillForCopy returns a class whose bin has a cell for a copy, given the original's, which has none. It is the one
// that Alloc would use, so that copies and new objects fill each other's gaps.
func (m *Mutator) refillForCopy(t *typemap.Type, class arena.Class) arena.Class {
	if record := t.Family != t.Kind; !class.Own() && !record && !t.Repeated {
		if e := m.types.LookUp(m.heap.Catalog, t.Key); e.Plain != 0 {
			return m.refillPlain(e)
		}
	}
	m.refill(class)
	return class
}

// copyFields copies some elements that have no weak slot, and appends their targets.
func copyFields(t *typemap.Type, to, from, count uintptr, targets []rcatomic.Object) []rcatomic.Object {
	if !t.Linked() {
		copy(arena.Bytes(to, count*t.Size), arena.Bytes(from, count*t.Size))
		return targets
	}
	for ; count > 0; to, from, count = to+t.Size, from+t.Size, count-1 {
		for _, gap := range t.Plain {
			copy(arena.Bytes(to+gap.Start, gap.End-gap.Start), arena.Bytes(from+gap.Start, gap.End-gap.Start))
		}
		for _, offset := range t.Strong {
			target := cell.Slot(from + uintptr(offset)).Load()
			if *cell.Slot(to + uintptr(offset)) = rcatomic.Slot(target); target != 0 {
				targets = append(targets, target)
			}
		}
	}
	return targets
}
