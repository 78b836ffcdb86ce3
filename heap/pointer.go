package heap

import (
	"sync/atomic"
	"unsafe"

	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file and view.go hold the package's uses of unsafe. Here they convert
// between typed pointers and addresses, in the fast paths that do little else.
//
// Turning a pointer into an Object is safe because it is checked against the
// page map before its header is touched. Turning an Object into a
// *T is safe because its memory stays in place until the scope ends, and because
// a slot or handle for T only ever receives an object of that type.

func objectOf[T any](p *T) rcatomic.Object { return rcatomic.Object(uintptr(unsafe.Pointer(p))) }

func pointerTo[T any](o rcatomic.Object) *T { return (*T)(o.Pointer()) }

func addressOf[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// A Scope is an engine.Scope and nothing else, so these conversions are safe. They
// let nil through, for the engine to name.

func scopeOf(s *engine.Scope) *Scope { return (*Scope)(unsafe.Pointer(s)) }

func (s *Scope) core() *engine.Scope { return (*engine.Scope)(unsafe.Pointer(s)) }

// Alloc returns a new, zeroed T. It is freed when s ends, unless it has been
// stored in an object that lives longer, or retained.
//
// It panics if T cannot be allocated; see Register. If there is no room, it
// unwinds the scope and Do returns an error that matches ErrLimit.
func Alloc[T any](s *Scope) *T {
	return (*T)(bump((*engine.Scope)(unsafe.Pointer(s)), (*T)(nil), unsafe.Sizeof(*(*T)(nil)), prepareCell))
}

// Load returns the target, or nil. It changes no count and never waits.
func (f *Field[T]) Load(s *Scope) *T {
	// The target cannot be freed before s ends: a decrement for this field, or
	// for whatever leads to it, waits for every scope that is open now.
	return (*T)(load((*engine.Scope)(unsafe.Pointer(s)), (*uintptr)(&f.slot), checkLoad))
}

// Store makes p the target. If the field's object is shared, that publishes p.
func (f *Field[T]) Store(s *Scope, p *T) {
	store((*engine.Scope)(unsafe.Pointer(s)), unsafe.Pointer(f), unsafe.Pointer(p), (*T)(nil), storeChecked)
}

// bump, load and store take their slow paths as arguments because the compiler
// then charges less for the call, and inlines Alloc, Load and Store into their
// callers. They have little of its budget to spare.

// cellStart is the start of a cell, of which bump touches only what the object has.
type cellStart struct {
	head   engine.CellHead
	fields [256]byte
}

func bump(s *engine.Scope, nilOfT any, size uintptr, prepare func(*engine.Scope, any)) unsafe.Pointer {
	if s == nil || s.Key != *(*typemap.Key)(unsafe.Pointer(&nilOfT)) || s.Bin.Next == s.Bin.End {
		prepare(s, nilOfT)
	}
	c := *(**cellStart)(unsafe.Pointer(&s.Bin.Next))
	s.Bin.Next += s.CellSize
	c.head = s.Head
	clear(c.fields[:uint8(size)]) // prepare has cleared any larger object
	return unsafe.Pointer(&c.fields)
}

func prepareCell(s *engine.Scope, nilOfT any) { s.Prepare(typemap.KeyIn(nilOfT)) }

func load(s *engine.Scope, slot *uintptr, check func(*engine.Scope, *uintptr) unsafe.Pointer) unsafe.Pointer {
	if s == nil || s.Mode != engine.Innermost {
		return check(s, slot)
	}
	return rcatomic.Object(atomic.LoadUintptr(slot)).Pointer()
}

func checkLoad(s *engine.Scope, slot *uintptr) unsafe.Pointer {
	return s.LoadSlowly(uintptr(unsafe.Pointer(slot))).Pointer()
}

func store(s *engine.Scope, slot, p unsafe.Pointer, nilOfT any, checked func(*engine.Scope, uintptr, uintptr, any)) {
	if s != nil && uintptr(slot)-s.Lo < s.Span {
		*(*uintptr)(slot) = uintptr(p)
	} else {
		checked(s, uintptr(slot), uintptr(p), nilOfT)
	}
}

func storeChecked(s *engine.Scope, slot, p uintptr, nilOfT any) {
	s.Swap(slot, rcatomic.Object(p), typemap.KeyIn(nilOfT))
}
