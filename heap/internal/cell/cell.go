// Package cell relates objects to the arena's cells, and tells good pointers from bad.
package cell

import (
	"golang.org/x/sys/cpu"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/rcatomic"
)

// The heap's part of a Kind.
const (
	// These differ between objects of one type.
	Class   rcatomic.Kind = arena.Classes - 1
	Hooked  rcatomic.Kind = 1 << 9  // it has a release hook
	Movable rcatomic.Kind = 1 << 11 // it holds a List's elements, which may move on
	Local                 = Class | Hooked | Movable

	// Leaf says that the type has no references at all.
	Leaf rcatomic.Kind = 1 << 10
)

// ClassOf returns the size class in a Kind.
func ClassOf(kind rcatomic.Kind) arena.Class { return arena.Class(kind) }

// Object returns the object in a cell.
func Object(cell uintptr) rcatomic.Object { return rcatomic.Object(cell + rcatomic.FieldsOffset) }

// Start returns the cell of an object.
func Start(o rcatomic.Object) uintptr { return uintptr(o) - rcatomic.FieldsOffset }

// Run returns the whole cell of an object.
func Run(a *arena.Arena, o rcatomic.Object) arena.Run {
	size := ClassOf(o.Kind()).Size()
	if size == 0 {
		size = a.SizeAt(Start(o))
	}
	return arena.Run{Start: Start(o), End: Start(o) + size}
}

// Slot returns the slot at an address. Slots are passed around as addresses, so that
// a Field on a goroutine's stack is not moved to Go's heap only to be refused.
func Slot(address uintptr) *rcatomic.Slot { return rcatomic.Object(address).Slot(0) }

// Peek reads the header of a cell that its owner may be reusing; see arena.Peek.
func Peek(cell uintptr) rcatomic.Word { return rcatomic.Word(arena.Peek(cell)) }

// PeekMeta reads its Kind and its mark likewise.
func PeekMeta(cell uintptr) (kind rcatomic.Kind, mark uint32) {
	word := arena.Peek(cell + 8)
	if cpu.IsBigEndian {
		return rcatomic.Kind(word >> 32), uint32(word)
	}
	return rcatomic.Kind(word), uint32(word >> 32)
}

// Locate says what is wrong with o, if it is not the object of a cell in the arena
// with the ID. It does not touch o.
func Locate(o rcatomic.Object, id uint32) Problem {
	switch page := arena.PageOf(uintptr(o)); {
	case page.Owner() == 0:
		return GoPointer
	case page.Owner() != id:
		return OtherHeap
	case Object(page.Cell(uintptr(o))) != o:
		return Interior
	}
	return Good
}
