package engine

import (
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/goroutine"
	"github.com/rcheap/rcheap/rcatomic"
)

// The references of a List's array must not move while a store into it is under way. So a store announces
// itself and then looks for the Moved flag, and a move does the opposite.
//
// A short array counts the stores in its header. Goroutines would contend for that in a long one, so there a
// store announces itself in its own mutator, and a move has to look at them all.
const (
	maxShort = 64 // elements

	oneStore  rcatomic.Word = 1 << 57
	allStores               = 31 * oneStore
)

func short(array rcatomic.Object) bool { return *array.Slot(0) <= maxShort }

// disown flags a shared array as Moved, unless it is already, and waits for the stores into it
// that have begun.
func (m *Mutator) disown(array rcatomic.Object) bool {
	if w := array.Header().Load(); !w.Alive() || w.Strong() != 1 {
		return false
	}
	m.stop.Await()
	if before, _ := array.Header().Flag(rcatomic.Moved, 0); before&rcatomic.Moved != 0 {
		return false
	}
	for wait := (goroutine.Backoff{}); m.storesInto(array); {
		wait.Yield()
	}
	return true
}

func (m *Mutator) storesInto(array rcatomic.Object) bool {
	if short(array) {
		return array.Header().Load()&allStores != 0
	}
	for other := range m.heap.mutators {
		if other.storing.Load() == uint64(array) {
			return true
		}
	}
	return false
}

// beginAlone is beginStore for a short array with no other store under way. It reports false for any other.
func beginAlone(array rcatomic.Object) bool {
	w := array.Header().Load() &^ (rcatomic.Moved | allStores)
	return short(array) && array.Header().CompareAndSwap(w, w+oneStore)
}

// beginStore reports whether a store into a shared object may go ahead. If so, endStore must follow.
func (m *Mutator) beginStore(owner rcatomic.Object) bool {
	if owner.Kind()&cell.Movable == 0 {
		return true
	}
	header := owner.Header()
	if !short(owner) {
		if m.storing.Set(uint64(owner)); header.Load()&rcatomic.Moved == 0 {
			return true
		}
		m.endStore(owner)
		return false
	}
	for wait := (goroutine.Backoff{}); ; {
		switch w := header.Load(); {
		case w&rcatomic.Moved != 0:
			return false
		case w&allStores == allStores:
			wait.Yield()
		case header.CompareAndSwap(w, w+oneStore):
			return true
		}
	}
}

func (m *Mutator) endStore(owner rcatomic.Object) {
	switch {
	case owner.Kind()&cell.Movable == 0:
	case short(owner):
		endShort(owner)
	default:
		m.storing.Release(0)
	}
}

func endShort(array rcatomic.Object) {
	for header := array.Header(); ; {
		if w := header.Load(); header.CompareAndSwap(w, w-oneStore) {
			return
		}
	}
}
