package heap

import (
	"unsafe"

	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// This file and pointer.go hold the package's uses of unsafe. Here they reach
// the elements of arrays and strings, which follow the length word in the same
// cell, and the copies that hooks see. The length is written once, when the
// cell is allocated with room for that many elements.

// At returns the element at index i. It panics if i is out of range.
func (a *Array[E]) At(i int) *E {
	if i < 0 || i >= int(a.length) {
		panic(indexError{i, int(a.length)})
	}
	return (*E)(unsafe.Add(unsafe.Pointer(a), 8+uintptr(i)*unsafe.Sizeof(*(*E)(nil))))
}

// Slice returns the elements without copying them. It is good until the scope
// that gave the array ends. Use elements that hold Fields in place: do not copy,
// sort or assign to them.
func (a *Array[E]) Slice() []E {
	if a.Len() == 0 {
		return nil // the address of no element could be that of the next cell
	}
	return unsafe.Slice(a.At(0), a.length)
}

func (t *String) bytes() []byte {
	if t.Len() == 0 {
		return nil
	}
	return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(t), 8)), t.length)
}

// View returns the text without copying it. Unlike other Go strings it is good
// only until the scope that gave t ends, so it must not be kept, in a map for
// example. Use String for that.
func (t *String) View() string {
	text := t.bytes()
	return unsafe.String(unsafe.SliceData(text), len(text))
}

// fieldsIn returns the object in a hook's copy. T holds no Go pointer.
func fieldsIn[T any](words []uint64) *T { return (*T)(unsafe.Pointer(&words[typemap.HeaderWords])) }

// offsetInto returns a pointer within a record, at an offset that the caller has
// checked against its layout.
func offsetInto[T any](r *Record, offset int) *T { return (*T)(unsafe.Add(unsafe.Pointer(r), offset)) }

// kindOf returns the Kind of a record or of a hook's copy of one.
func kindOf(r *Record) rcatomic.Kind { return *(*rcatomic.Kind)(unsafe.Add(unsafe.Pointer(r), -8)) }

func sizeAndAlignment[T any]() (size, alignment int) {
	return int(unsafe.Sizeof(*(*T)(nil))), int(unsafe.Alignof(*(*T)(nil)))
}
