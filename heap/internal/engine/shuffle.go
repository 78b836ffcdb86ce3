package engine

import (
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file moves references within the shared array of a List. It does not touch their targets, each of
// which would be a cache miss.

// beginShuffle is beginStore for references that move within a shared array. They do so only by atomic
// exchanges, so each is in one slot or with the caller, whatever other goroutines store meanwhile.
func (m *Mutator) beginShuffle(array rcatomic.Object) bool {
	m.stop.Await()
	m.counter.Shuffle(array)
	return m.beginStore(array)
}

// MoveSlots moves a number of references within a shared array, and leaves nil behind. They come from the
// address from, and those a step further each. What they replace is dropped.
func (s *Scope) MoveSlots(array rcatomic.Object, to, from uintptr, step, count int) {
	m := s.m
	if !m.beginShuffle(array) {
		return
	}
	for ; count > 0; to, from, count = to+uintptr(step), from+uintptr(step), count-1 {
		if lost := cell.Slot(to).Swap(cell.Slot(from).Swap(0)); lost != 0 {
			m.counter.Lower(lost)
		}
	}
	m.endStore(array)
}

// ExchangeSlots exchanges the references at two addresses in a shared array.
func (s *Scope) ExchangeSlots(array rcatomic.Object, a, b uintptr) {
	m := s.m
	if a == b || !m.beginShuffle(array) {
		return
	}
	lost := cell.Slot(a).Swap(cell.Slot(b).Swap(cell.Slot(a).Swap(0)))
	if m.endStore(array); lost != 0 { // another goroutine has stored it meanwhile
		m.counter.Lower(lost)
	}
}
