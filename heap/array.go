package heap

import (
	"fmt"
	"iter"

	"github.com/rcheap/rcheap/heap/internal/bulk"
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
	return pointerTo[Array[E]](s.core().AllocateElements(typemap.KeyOf[Array[E]](), length, 0))
}

// ArrayOf returns an array with a copy of the elements. Those that hold Fields
// are copied as by Copy.
func ArrayOf[E any](s *Scope, elements []E) *Array[E] {
	a := NewArray[E](s, len(elements))
	if len(elements) != 0 {
		bulk.FillArray(s.core(), objectOf(a), addressOf(&elements[0]), func() { copy(a.Slice(), elements) })
	}
	return a
}

// All yields each index with its element.
func (a *Array[E]) All() iter.Seq2[int, *E] {
	return func(yield func(int, *E) bool) {
		for i := range a.Len() {
			if !yield(i, a.At(i)) {
				return
			}
		}
	}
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
