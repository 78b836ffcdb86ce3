package heap

import (
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// Field is a reference from one object to another, which it keeps alive. The
// zero value is nil. A Field works only as part of an object in the heap, and
// must not be copied or assigned to: use Load and Store.
type Field[T any] struct {
	_    [0]*T
	slot typemap.Strong
}

// Swap makes p the target and returns the previous one.
func (f *Field[T]) Swap(s *Scope, p *T) (old *T) {
	return pointerTo[T](s.core().Lend(s.core().Swap(addressOf(f), objectOf(p), typemap.KeyOf[T]())))
}

// CompareAndSwap makes next the target if old is, and reports whether it did.
// A cell is not reused while a scope can see it, so there is no ABA problem.
func (f *Field[T]) CompareAndSwap(s *Scope, old, next *T) bool {
	return s.core().CompareAndSwap(addressOf(f), objectOf(old), objectOf(next), typemap.KeyOf[T]())
}
