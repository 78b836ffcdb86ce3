package heap

import (
	"sync/atomic"
	"unsafe"

	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file and view.go hold the package's uses of unsafe. Here they convert
// between typed pointers and addresses, in the fast paths that do little else.
//
// Turning a pointer into an Object is safe because it is checked against the
// page map before its header is touched; see inspect. Turning an Object into a
// *T is safe because its memory stays in place until the scope ends, and because
// a slot or handle for T only ever receives an object of that type.

func objectOf[T any](p *T) rcatomic.Object { return rcatomic.Object(uintptr(unsafe.Pointer(p))) }

func pointerTo[T any](o rcatomic.Object) *T { return (*T)(o.Pointer()) }

func slotAddress(slot *rcatomic.Slot) uintptr { return uintptr(unsafe.Pointer(slot)) }

// stackHint returns a number that mostly stays the same on one goroutine and
// differs between goroutines. It is never turned back into a pointer.
func stackHint() uintptr {
	var local byte
	return uintptr(unsafe.Pointer(&local)) >> 11
}

// Alloc returns a new, zeroed T. It is freed when s ends, unless it has been
// stored in an object that lives longer, or retained.
//
// It panics if T cannot be allocated; see Register. If there is no room, it
// unwinds the scope and Do returns an error that matches ErrLimit.
func Alloc[T any](s *Scope) *T {
	return (*T)(bump(s, (*T)(nil), unsafe.Sizeof(*(*T)(nil)), prepareCell))
}

// Load returns the target, or nil. It changes no count and never waits.
func (f *Field[T]) Load(s *Scope) *T {
	// The target cannot be freed before s ends: a decrement for this field, or
	// for whatever leads to it, waits for every scope that is open now.
	return (*T)(load(s, (*uintptr)(&f.slot), checkLoad))
}

// Store makes p the target. If the field's object is shared, that publishes p.
func (f *Field[T]) Store(s *Scope, p *T) {
	store(s, unsafe.Pointer(f), unsafe.Pointer(p), (*T)(nil), storeChecked)
}

// bump, load and store take their slow paths as arguments because the compiler
// then charges less for the call, and inlines Alloc, Load and Store into their
// callers. They have little of its budget to spare.

// cell is the start of a cell, of which bump touches only what the object has.
type cell struct {
	head   cellHead
	fields [256]byte
}

func bump(s *Scope, nilOfT any, size uintptr, prepare func(*Scope, any)) unsafe.Pointer {
	if s == nil || s.key != *(*typemap.Key)(unsafe.Pointer(&nilOfT)) || s.bin.Next == s.bin.End {
		prepare(s, nilOfT)
	}
	c := *(**cell)(unsafe.Pointer(&s.bin.Next))
	s.bin.Next += s.cellSize
	c.head = s.head
	clear(c.fields[:uint8(size)]) // prepare has cleared any larger object
	return unsafe.Pointer(&c.fields)
}

func load(s *Scope, slot *uintptr, check func(*Scope, *uintptr)) unsafe.Pointer {
	if s.mode != scopeInnermost {
		check(s, slot)
	}
	return rcatomic.Object(atomic.LoadUintptr(slot)).Pointer()
}

func checkLoad(s *Scope, slot *uintptr) { s.checkLoad((*rcatomic.Slot)(slot)) }

func store(s *Scope, slot, p unsafe.Pointer, nilOfT any, checked func(*Scope, uintptr, uintptr, any)) {
	if uintptr(slot)-s.lo < s.span {
		*(*uintptr)(slot) = uintptr(p)
	} else {
		checked(s, uintptr(slot), uintptr(p), nilOfT)
	}
}

func storeChecked(s *Scope, slot, p uintptr, nilOfT any) {
	s.swap(slot, rcatomic.Object(p), typemap.KeyIn(nilOfT))
}
