// Package typemap derives the field maps of Go types and of layouts made at
// run time, and refuses those that cannot live outside Go's heap.
package typemap

import (
	"reflect"
	"unsafe"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/rcatomic"
)

// The generic types of package heap contain these markers, by which this
// package knows them under any name. Where a marker has a type argument, it is
// that of a preceding field of type [0]*T.
type (
	// Strong is the slot of a Field.
	Strong rcatomic.Slot
	// Weak is the slot of a WeakField.
	Weak rcatomic.Slot
	// Length is the first word of an Array.
	Length int
	// TextLength is the first word of a String.
	TextLength int
	// Opaque stands for the fields of an Any.
	Opaque uint64
	// Dynamic stands for the fields of a Record.
	Dynamic uint64
	// Owner precedes the Field of a List, whose target a copy must not share.
	Owner struct{}
	// HeapID is part of a Ref or a Weak.
	HeapID uint32
)

// Type describes the objects of one type. It never changes and is never freed.
type Type struct {
	rcatomic.Layout // first: see Of

	Name string
	Kind rcatomic.Kind
	Key  Key // of the Go type that users see these objects as
	// Family is the Kind that fields name this type by. It differs from Kind
	// for records.
	Family rcatomic.Kind
	// Edges describes each Strong slot. From First to Last they are linked, and then the Weak ones.
	Edges       []Edge
	First, Last *Edge
	// Few is First, unless the type is Repeated or has so many strong slots that their targets are
	// worth fetching together.
	Few *Edge
	// Traced lists the Strong slots whose targets may lead to a cycle.
	Traced []uint32
	// Owned lists the Strong slots whose targets are copied with their owner.
	Owned []uint32
	// Plain lists the bytes between the slots.
	Plain []Range
	// Extent, for an array, is the only field that changes.
	Extent Extent
	// Abstract says why objects of the type cannot be made, if they cannot.
	Abstract string
	// Map is set for a Map and for its parts.
	Map *MapLayout
}

// wide is the number of strong slots from which they are not Few.
const wide = 7

// WeakTarget is the Target of a weak slot's Edge. No Family is like it.
const WeakTarget = cell.Class

// Edge is a slot of a type, with what is known of its target.
type Edge struct {
	Offset uint32
	// Target is the Family that the slot points to, or zero for any.
	Target         rcatomic.Kind
	Next, Previous *Edge
	Owner          *Type
}

// Accepts reports whether the slot may point to an object of the kind.
func (e Edge) Accepts(kind rcatomic.Kind) bool {
	return kind&^cell.Local == e.Target || e.Target == 0 || Of(kind).Family == e.Target
}

// Range is a range of offsets.
type Range struct{ Start, End uintptr }

// Of returns the type of an object. The conversion is safe because every Kind
// in a heap was registered here, for the Layout at the start of a Type.
func Of(kind rcatomic.Kind) *Type { return (*Type)(unsafe.Pointer(kind.Layout())) }

// Linked reports whether objects of the type can hold references.
func (t *Type) Linked() bool { return len(t.Strong)+len(t.Weak) != 0 }

// Inert reports whether strong references from the type cannot lead to a cycle.
func (t *Type) Inert() bool { return len(t.Traced) == 0 }

// FieldBytes returns the size of the fields of an object with n elements.
func (t *Type) FieldBytes(n uintptr) uintptr {
	if t.Repeated {
		return 8 + n*t.Size
	}
	return t.Size
}

// Key identifies a Go type T. It is the type word of an interface that holds a
// *T, which costs one load to get where a reflect.Type costs a call. That word
// points into the program's read-only data, or to a type that is never freed.
type Key uintptr

// KeyOf returns the key of T.
func KeyOf[T any]() Key { return KeyIn((*T)(nil)) }

// KeyIn returns the key of T, given a *T.
func KeyIn(pointer any) Key { return *(*Key)(unsafe.Pointer(&pointer)) }

func keyOf(t reflect.Type) Key { return KeyIn(reflect.Zero(reflect.PointerTo(t)).Interface()) }

// GoType returns the type that k identifies.
func (k Key) GoType() reflect.Type {
	var boxed any
	*(*unsafe.Pointer)(unsafe.Pointer(&boxed)) = rcatomic.Object(k).Pointer()
	return reflect.TypeOf(boxed).Elem()
}
