package bulk

import (
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// EditRef is heap.Ref.Edit. It returns the Ref that the caller has now.
func EditRef(s *engine.Scope, r engine.Handle, key typemap.Key) (engine.Handle, rcatomic.Object) {
	o, unique := s.GetToEdit(r)
	if o == 0 {
		return r, 0
	}
	if !unique {
		o = clone(s, o)
		r = s.Replace(r, o, key)
	}
	s.Edited(o)
	return r, o
}

// EditSlot is heap.Field.Edit.
func EditSlot(s *engine.Scope, address uintptr, key typemap.Key) rcatomic.Object {
	o, unique, youngOwner := s.LoadToEdit(address, key)
	if o == 0 {
		return 0
	}
	if !unique {
		if o = clone(s, o); youngOwner {
			s.Swap(address, o, key)
		} else {
			s.StoreCopy(address, o, key)
		}
	}
	if !youngOwner { // its target may be freed before the path is forgotten
		s.Edited(o)
	}
	return o
}
