package heap

import (
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// WeakField is a reference that does not keep its target alive. The zero value
// is nil. Like a Field, it works only as part of an object in the heap and must
// not be copied.
type WeakField[T any] struct {
	_ [0]*T
	_ typemap.Weak
}

// Store makes p the target.
func (f *WeakField[T]) Store(s *Scope, p *T) {
	s.core().StoreWeak(addressOf(f), objectOf(p), typemap.KeyOf[T]())
}

// Upgrade returns the target, which then lives until s ends, or nil if it is
// gone. Once it has returned nil for a target it always does.
func (f *WeakField[T]) Upgrade(s *Scope) *T {
	return pointerTo[T](s.core().Upgrade(addressOf(f)))
}
