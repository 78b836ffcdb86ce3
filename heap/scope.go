package heap

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// Scope is the span of time in which objects may be used. It is valid only
// within the function that Do passed it to, and only on that goroutine.
type Scope struct{ in engine.Scope }

// Do runs fn in a scope nested in s, and frees what it allocated and nothing
// kept when fn ends. An object survives that is stored in an object of an
// enclosing scope, or that is allocated, loaded or kept through an enclosing Scope.
//
// References that fn drops from shared objects take effect when the outermost
// scope ends, since it may have borrowed their targets.
func (s *Scope) Do(fn func(*Scope) error) (err error) {
	inner := s.core().Nest()
	if inner == nil {
		return ErrClosed
	}
	defer inner.Unnest(&err)
	return fn(scopeOf(inner))
}

// Keep makes the object at p, and what it reaches, last as long as s, and returns
// p. It is how a nested scope hands a result to an enclosing one.
func Keep[T any](s *Scope, p *T) *T {
	if p != nil {
		s.core().Keep(objectOf(p), typemap.KeyOf[T]())
	}
	return p
}

// Static makes the object at p last until the heap is closed, and returns p,
// which may then be kept anywhere and used in any scope. A static object is
// never counted or reported as a leak, and what it points at stays alive. It is
// meant for literals and singletons.
func Static[T any](s *Scope, p *T) *T {
	s.core().Static(objectOf(p), typemap.KeyOf[T]())
	return p
}
