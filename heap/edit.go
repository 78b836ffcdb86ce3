package heap

import (
	"github.com/rcheap/rcheap/heap/internal/bulk"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// Edit returns the object for an update that no other owner will see. If r is
// its only owner, that is the object itself. Otherwise Edit copies it, releases
// r and sets r to a Ref to the copy. It returns nil for the zero Ref.
//
// A weak reference counts as an owner, and so does another scope that may have
// borrowed the object. When in doubt, Edit copies. The copy shares the targets
// of its Fields with the original, but not the elements of its Lists. An object
// with a release hook cannot be copied, so Edit panics rather than copy one.
func (r *Ref[T]) Edit(s *Scope) *T {
	edited, o := bulk.EditRef(s.core(), r.handle(), typemap.KeyOf[T]())
	if edited != r.handle() {
		*r = refFrom[T](edited)
	}
	return pointerTo[T](o)
}

// Edit is like Ref.Edit for the target of a field, which is set to the copy if
// one is made. Walk down from a Ref with Edit at every step: the target of a
// field is the caller's alone only if the field's object is.
func (f *Field[T]) Edit(s *Scope) *T {
	return pointerTo[T](bulk.EditSlot(s.core(), addressOf(f), typemap.KeyOf[T]()))
}
