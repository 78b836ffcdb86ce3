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
		fresh, copied := s.RetainCopy(o)
		if copied == 0 {
			copied = cloneToShare(s, o)
			fresh = s.Retain(copied, key)
		}
		s.ReleaseEdited(r)
		r, o = fresh, copied
	}
	s.Edited(o)
	return r, o
}

// EditSlot is heap.Field.Edit.
func EditSlot(s *engine.Scope, address uintptr, key typemap.Key) rcatomic.Object {
	if o := s.EditOnPath(address); o != 0 {
		return o
	}
	o, sharedOwner, unique := s.LoadToEdit(address, key)
	if o == 0 {
		return 0
	}
	if !unique {
		var copied rcatomic.Object
		if sharedOwner != 0 {
			copied = s.ReplaceByCopy(sharedOwner, address, o)
		}
		if copied == 0 {
			copied = cloneToShare(s, o)
			s.Swap(address, copied, key)
		}
		o = copied
	}
	if sharedOwner != 0 { // a young owner's target may be freed before the path is forgotten
		s.Edited(o)
	}
	return o
}

func cloneToShare(s *engine.Scope, o rcatomic.Object) rcatomic.Object {
	typemap.FetchHeaders(o) // publishing will count the targets
	return clone(s, o)
}
