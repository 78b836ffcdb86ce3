package heap

import (
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// List is a growable array. The zero value is empty. It may be an object of its
// own, from Alloc, or a field of one. E is as for Array.
//
// Like a slice, a List needs the user's own synchronisation between a goroutine
// that changes its length and any other. Without it, elements may be lost, but
// the heap stays intact. It must not be copied.
type List[E any] struct {
	length int
	_      typemap.Owner
	items  Field[Array[E]]
}

// Len returns the number of elements.
func (l *List[E]) Len() int { return checkedLength(l.length) }

// At returns the element at index i, which is part of the list until it next
// grows. It panics if i is out of range.
func (l *List[E]) At(s *Scope, i int) *E {
	if i < 0 || i >= l.length {
		panic(indexError{i, l.length})
	}
	return l.items.Load(s).At(i)
}

// Slice returns the elements without copying them; see Array.Slice.
func (l *List[E]) Slice(s *Scope) []E {
	if n := l.Len(); n > 0 {
		return l.items.Load(s).Slice()[:n:n]
	}
	return nil
}

// Append adds a zeroed element and returns it, for the caller to fill in.
func (l *List[E]) Append(s *Scope) *E {
	n, items := l.Len(), l.items.Load(s)
	if items == nil || n >= items.Len() {
		items = pointerTo[Array[E]](s.core().GrowList(addressOf(&l.items), typemap.KeyOf[Array[E]](), n, max(4, 2*n)))
	}
	l.length = n + 1
	return items.At(n)
}

// Truncate shortens the list to n elements and drops the references in the
// others. It panics if n is negative or more than Len.
func (l *List[E]) Truncate(s *Scope, n int) {
	length := l.Len()
	if n < 0 || n > length {
		panic(indexError{n, length})
	}
	if items := l.items.Load(s); n < length {
		s.core().ClearElements(objectOf(items), uintptr(n), uintptr(min(length, items.Len())))
	}
	l.length = n
}
