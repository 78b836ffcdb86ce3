package heap

import (
	"fmt"

	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// Array is an object with a fixed number of elements. E may be plain data, a
// Field, a WeakField, or a struct of those. It is used only through a pointer.
//
// Elements that are Fields are safe from any goroutine. Plain elements need the
// user's own synchronisation, like those of a slice.
type Array[E any] struct {
	_      [0]*E
	length typemap.Length
}

// NewArray returns an array of zeroed elements. It panics if length is negative
// or overflows the address space, and is otherwise like Alloc.
func NewArray[E any](s *Scope, length int) *Array[E] {
	return pointerTo[Array[E]](s.core().AllocateElements(typemap.KeyOf[Array[E]](), length))
}

// Len returns the number of elements.
func (a *Array[E]) Len() int { return checkedLength(int(a.length)) }

const poisonedMessage = "rcheap: use of an array, list or string that was freed after its scope ended; keep it with Retain or in a Field"

func checkedLength(length int) int {
	if length < 0 {
		panic(poisonedMessage)
	}
	return length
}

// indexError is the panic for an index out of range.
type indexError struct{ index, length int }

func (e indexError) Error() string {
	if e.length < 0 {
		return poisonedMessage
	}
	return fmt.Sprintf("rcheap: index %d is out of range for length %d", e.index, e.length)
}
