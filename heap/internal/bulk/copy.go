// Package bulk has the operations that are made of many loads and stores: copying objects, Edit, and
// rearranging the elements of a List. It knows nothing of counts.
package bulk

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/engine"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

func plainBytes(start, end uintptr) []byte { return arena.Bytes(start, end-start) }

// copyElements copies the first count elements of src to dst, a new young object
// of the same type. The slots are read atomically, since src may be shared.
func copyElements(s *engine.Scope, dst, src rcatomic.Object, count uintptr) {
	t := typemap.Of(src.Kind())
	first, _ := src.Elements(&t.Layout)
	copyRange(s, t, uintptr(dst)+first, uintptr(src)+first, count)
}

func copyRange(s *engine.Scope, t *typemap.Type, to, from, count uintptr) {
	if !t.Linked() {
		copy(plainBytes(to, to+count*t.Size), plainBytes(from, from+count*t.Size))
		return
	}
	for ; count > 0; to, from, count = to+t.Size, from+t.Size, count-1 {
		for _, gap := range t.Plain {
			copy(plainBytes(to+gap.Start, to+gap.End), plainBytes(from+gap.Start, from+gap.End))
		}
		for _, offset := range t.Strong {
			*cell.Slot(to + uintptr(offset)) = rcatomic.Slot(s.Lend(cell.Slot(from + uintptr(offset)).Load()))
		}
		for _, offset := range t.Weak {
			// A young object's weak reference has no count, so its target has to
			// be one that the scope keeps alive.
			s.StoreWeak(to+uintptr(offset), s.Upgrade(from+uintptr(offset)), engine.AnyKey)
		}
	}
}

// Copy is heap.Copy.
func Copy(s *engine.Scope, o rcatomic.Object, key typemap.Key) rcatomic.Object {
	if s.Check(o, key); o == 0 {
		return 0
	}
	return clone(s, o)
}

// FillArray gives a new array its elements, from those at an address. If they are plain data or
// in Go's memory, which may move, it calls copyBytes to copy them.
func FillArray(s *engine.Scope, array rcatomic.Object, from uintptr, copyBytes func()) {
	t := typemap.Of(array.Kind())
	if page := arena.PageOf(from); t.Linked() && page.Owner() != 0 {
		s.Check(cell.Object(page.Cell(from)), engine.AnyKey)
		copyRange(s, t, uintptr(array)+8, from, uintptr(*array.Slot(0)))
		cloneLists(s, array)
		return
	}
	copyBytes()
	for _, offsets := range [...][]uint32{t.Strong, t.Weak} {
		for slot := range array.Slots(offsets) {
			if *slot != 0 {
				panic("rcheap: cannot use a Field that was copied out of the heap; pass ArrayOf the Slice of an Array or a List itself")
			}
		}
	}
}

// clone returns a young copy of an object, with copies of its Lists' elements.
func clone(s *engine.Scope, src rcatomic.Object) rcatomic.Object {
	root := cloneAlone(s, src)
	if len(typemap.Of(src.Kind()).Owned) != 0 {
		cloneLists(s, root)
	}
	return root
}

// cloneLists gives the Lists in a new copy elements of their own.
func cloneLists(s *engine.Scope, root rcatomic.Object) {
	for work := append(make([]rcatomic.Object, 0, 16), root); len(work) > 0; {
		o := work[len(work)-1]
		work = work[:len(work)-1]
		for slot := range o.Slots(typemap.Of(o.Kind()).Owned) {
			if items := rcatomic.Object(*slot); items != 0 {
				items = cloneAlone(s, items)
				*slot, work = rcatomic.Slot(items), append(work, items)
			}
		}
	}
}

func cloneAlone(s *engine.Scope, src rcatomic.Object) rcatomic.Object {
	t := typemap.Of(src.Kind())
	if src.Kind()&cell.Hooked != 0 {
		panic("rcheap: cannot copy a " + t.Name + " for Copy or Edit, because its release hook would run twice; keep the resource in an object of its own")
	}
	if t.Map != nil {
		panic("rcheap: cannot copy a " + t.Name + " for Copy or Edit; change it in place, or fill a new Map from its All")
	}
	_, count := src.Elements(&t.Layout)
	dst := s.Allocate(src.Kind()&^cell.Class, t.FieldBytes(count))
	if t.Repeated {
		*dst.Slot(0) = rcatomic.Slot(count)
	}
	copyElements(s, dst, src, count)
	return dst
}
