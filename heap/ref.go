package heap

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/handles"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// Ref keeps an object alive from outside the heap until it is released. It is
// comparable and holds no Go pointer, so Go's collector does not scan a slice of
// Refs, or a map of them whose keys hold no pointer or string. The zero Ref refers to nothing.
//
// A copy of a Ref is the same Ref, to be released once; Clone makes another.
// Any use of a released Ref panics.
type Ref[T any] struct {
	_    refTag[T]
	id   handles.ID
	heap typemap.HeapID
}

// These keep a conversion from changing what a Ref or a Weak refers to.
type (
	refTag[T any]  struct{}
	weakTag[T any] struct{}
)

// Retain returns a new Ref to the object at p, or the zero Ref for nil.
func Retain[T any](s *Scope, p *T) Ref[T] {
	return refFrom[T](s.core().Retain(objectOf(p), typemap.KeyOf[T]()))
}

// Get returns the object, which stays good until s ends even if r is released
// meanwhile. It returns nil for the zero Ref.
func (r Ref[T]) Get(s *Scope) *T {
	return (*T)(s.core().Get(engine.Handle{ID: r.id, Heap: r.heap}).Pointer())
}

// Clone returns another Ref to the same object. After Close it returns the zero
// Ref.
func (r Ref[T]) Clone() Ref[T] { return refFrom[T](r.handle().Derive(false)) }

// Downgrade returns a Weak for the same object. It does not release r.
func (r Ref[T]) Downgrade() Weak[T] {
	w := r.handle().Derive(true)
	return Weak[T]{id: w.ID, heap: w.Heap}
}

// Release gives the reference up. It does nothing for the zero Ref, or after
// Close.
func (r Ref[T]) Release() { r.handle().Release(false) }

// ReleaseLater is like Release, but in Background mode it returns at once, and the
// heap's own goroutine frees what dies of it. It is for dropping a large structure
// without waiting. In the other modes it is Release.
func (r Ref[T]) ReleaseLater() { r.handle().Release(true) }

// Weak refers to an object from outside the heap without keeping it alive. It
// does keep the object's memory, so it has to be released. Like a Ref it is
// comparable, holds no Go pointer, and must not be used once released.
type Weak[T any] struct {
	_    weakTag[T]
	id   handles.ID
	heap typemap.HeapID
}

// Upgrade returns a new Ref if the object is still alive. Once it has failed it
// always does.
func (w Weak[T]) Upgrade() (Ref[T], bool) {
	r := w.handle().Derive(false)
	return refFrom[T](r), r.Heap != 0
}

// Release gives the weak reference up. It does nothing for the zero Weak, or
// after Close.
func (w Weak[T]) Release() { w.handle().Release(false) }

// Move makes the object of r the field's target and releases r, in one step. In
// a shared object the Ref's count passes to the field, which saves the increment
// and the decrement of a Store and a Release.
func (f *Field[T]) Move(s *Scope, r Ref[T]) {
	s.core().Move(addressOf(f), r.handle(), typemap.KeyOf[T]())
}

func refFrom[T any](r engine.Handle) Ref[T] { return Ref[T]{id: r.ID, heap: r.Heap} }

func (r Ref[T]) handle() engine.Handle { return engine.Handle{ID: r.id, Heap: r.heap} }

func (w Weak[T]) handle() engine.Handle { return engine.Handle{ID: w.id, Heap: w.heap} }
