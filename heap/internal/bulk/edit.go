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
	if youngOwner { // its target may be freed before the path is forgotten, so is not put there
		if !unique {
			o = clone(s, o)
			s.Swap(address, o, key)
		}
		return o
	}
	if !unique {
		o = clone(s, o)
		s.StoreCopy(address, o, key)
	}
	s.Edited(o)
	return o
}
