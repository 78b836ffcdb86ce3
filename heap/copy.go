package heap

import (
	"github.com/rcheap/rcheap/heap/internal/bulk"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// Copy returns a new object like the one at p, or nil for nil. It stands for the
// assignment that an object with Fields must not have. The copy shares the targets
// of its Fields and WeakFields with the original, but its Lists have elements of
// their own.
//
// It panics for a Map or an object with a release hook, and is otherwise like Alloc.
func Copy[T any](s *Scope, p *T) *T {
	return pointerTo[T](bulk.Copy(s.core(), objectOf(p), typemap.KeyOf[T]()))
}
