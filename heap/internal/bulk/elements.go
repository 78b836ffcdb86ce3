package bulk

import (
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// elements is an array whose elements are being rearranged.
//
// In a shared array the engine moves each reference, because a collector or another goroutine may be
// reading the slots.
type elements struct {
	*typemap.Type
	array  rcatomic.Object
	shared bool // and it has references
}

// asBytes reports whether the elements may move as plain data: they have no references, or they
// are young and have no weak ones, whose slots the nursery may be watching.
func (e elements) asBytes() bool { return !e.shared && len(e.Weak) == 0 }

// elementsOf checks that an array has as many elements as its List has said.
func elementsOf(s *engine.Scope, array rcatomic.Object, length int) elements {
	s.CheckOpen("store")
	if array == 0 || length > int(*array.Slot(0)) {
		panic("rcheap: a List was changed by two goroutines at once; like a slice, it needs a lock")
	}
	t := typemap.Of(array.Kind())
	return elements{Type: t, array: array, shared: t.Linked() && !s.OwnerIsYoung(uintptr(array))}
}

func (e elements) at(i int) uintptr { return uintptr(e.array) + 8 + uintptr(i)*e.Size }

func (e elements) bytes(from, to int) []byte { return plainBytes(e.at(from), e.at(to)) }

func plainPart(element uintptr, part typemap.Range) []byte {
	return plainBytes(element+part.Start, element+part.End)
}

// ClearElements zeroes a range of an array's elements.
func ClearElements(s *engine.Scope, array rcatomic.Object, from, to int) {
	e := elementsOf(s, array, to)
	if e.asBytes() {
		clear(e.bytes(from, to))
		return
	}
	for at := e.at(from); at < e.at(to); at += e.Size {
		for _, offset := range e.Strong {
			s.Swap(at+uintptr(offset), 0, engine.AnyKey)
		}
		for _, offset := range e.Weak {
			s.StoreWeak(at+uintptr(offset), 0, engine.AnyKey)
		}
		for _, part := range e.Plain {
			clear(plainPart(at, part))
		}
	}
}

// MoveElements moves count elements within an array. The ranges may overlap. The caller then
// clears what is left of the source, so that no two Lists share their elements.
func MoveElements(s *engine.Scope, array rcatomic.Object, to, from, count int) {
	if count == 0 {
		return
	}
	e := elementsOf(s, array, max(to, from)+count)
	if e.asBytes() {
		copy(e.bytes(to, to+count), e.bytes(from, from+count))
		return
	}
	step := 1
	if to > from {
		to, from, step = to+count-1, from+count-1, -1
	}
	for _, offset := range e.Strong {
		a, b := e.at(to)+uintptr(offset), e.at(from)+uintptr(offset)
		if e.shared {
			s.MoveSlots(array, a, b, step*int(e.Size), count)
			continue
		}
		for i := range count {
			further := uintptr(i*step) * e.Size
			*cell.Slot(a + further) = *cell.Slot(b + further)
		}
	}
	if len(e.Weak)+len(e.Plain) != 0 {
		for i := range count {
			assignRest(s, e.Type, e.at(to+i*step), e.at(from+i*step))
		}
	}
}

// assignRest copies all of an element but its strong references.
func assignRest(s *engine.Scope, t *typemap.Type, to, from uintptr) {
	for _, offset := range t.Weak {
		s.StoreWeak(to+uintptr(offset), s.Upgrade(from+uintptr(offset)), engine.AnyKey)
	}
	for _, part := range t.Plain {
		copy(plainPart(to, part), plainPart(from, part))
	}
}

// SwapElements exchanges two elements of an array.
func SwapElements(s *engine.Scope, array rcatomic.Object, i, j int) {
	exchange(s, elementsOf(s, array, max(i, j)+1), i, j)
}

// PermuteElements moves the element at order[i] to i, for each i. It overwrites order.
func PermuteElements(s *engine.Scope, array rcatomic.Object, order []int) {
	if len(order) == 0 {
		return
	}
	e := elementsOf(s, array, len(order))
	for start := range order {
		at := start
		for order[at] != start { // the element from start travels round its cycle
			next := order[at]
			exchange(s, e, at, next)
			order[at], at = at, next
		}
		order[at] = at
	}
}

func exchange(s *engine.Scope, e elements, i, j int) {
	if e.asBytes() {
		exchangeBytes(e.bytes(i, i+1), e.bytes(j, j+1))
		return
	}
	for _, offset := range e.Strong {
		if a, b := e.at(i)+uintptr(offset), e.at(j)+uintptr(offset); e.shared {
			s.ExchangeSlots(e.array, a, b)
		} else {
			*cell.Slot(a), *cell.Slot(b) = *cell.Slot(b), *cell.Slot(a)
		}
	}
	for _, offset := range e.Weak {
		a, b := e.at(i)+uintptr(offset), e.at(j)+uintptr(offset)
		first, second := s.Upgrade(a), s.Upgrade(b)
		s.StoreWeak(a, second, engine.AnyKey)
		s.StoreWeak(b, first, engine.AnyKey)
	}
	for _, part := range e.Plain {
		exchangeBytes(plainPart(e.at(i), part), plainPart(e.at(j), part))
	}
}

func exchangeBytes(a, b []byte) {
	var buffer [64]byte
	for len(a) > 0 {
		n := copy(buffer[:], a)
		copy(a[:n], b)
		copy(b, buffer[:n])
		a, b = a[n:], b[n:]
	}
}

// ResizeList gives the List whose array is in the slot at an address a new one, of the type with
// the key, with the first length elements of the old. It returns the new array, which for a
// capacity of zero is none.
//
// The old array still shows the elements to views that were taken before, but a store into it is
// lost.
func ResizeList(s *engine.Scope, address uintptr, key typemap.Key, length, capacity int) rcatomic.Object {
	resized := s.AllocateList(address, key, capacity)
	old := s.Lend(cell.Slot(address).Load())
	switch {
	case resized == 0:
		s.Swap(address, 0, key)
	case old == 0:
		s.BeginList(address, resized, key)
	case !s.MoveList(address, resized, old):
		copyElements(s, resized, old, uintptr(min(length, int(*old.Slot(0)))))
		s.Swap(address, resized, key)
	}
	if old != 0 {
		s.Outgrown(old)
	}
	return resized
}
