package heap

import (
	"fmt"
	"slices"

	"github.com/rcheap/rcheap/heap/internal/catalog"
	"github.com/rcheap/rcheap/heap/internal/typemap"
)

// Layout is a type made at run time, such as a class of an interpreted language.
// Layouts are comparable, work in every heap and last as long as the process.
// The same arguments to NewLayout give the same Layout.
type Layout struct{ t *typemap.Type }

// NewLayout describes records of size bytes, with a Field[Any] at each strong
// offset, a WeakField[Any] at each weak one, and plain data elsewhere. An offset
// must be a multiple of 8, leave 8 bytes within size, and appear once.
func NewLayout(name string, size int, strong, weak []int) (Layout, error) {
	t, err := typemap.Record(recordKey, name, size, strong, weak)
	if err != nil {
		return Layout{}, fmt.Errorf("rcheap: cannot make layout %q: %w", name, err)
	}
	return Layout{t}, nil
}

// Name returns the name that NewLayout was given.
func (l Layout) Name() string { return l.checked().Name }

func (l Layout) checked() *typemap.Type {
	if l.t == nil {
		panic("rcheap: use of the zero Layout; make one with NewLayout")
	}
	return l.t
}

// Record is an object with a Layout. It is used only through a pointer.
type Record struct{ _ typemap.Dynamic }

var recordKey = typemap.KeyOf[Record]()

// NewRecord returns a zeroed record. It is otherwise like Alloc.
func NewRecord(s *Scope, layout Layout) *Record {
	return pointerTo[Record](s.core().AllocateRecord(layout.checked()))
}

// Layout returns the record's layout.
func (r *Record) Layout() Layout { return Layout{typemap.Of(kindOf(r))} }

// Field returns the field at one of the layout's strong offsets, and panics for
// any other.
func (r *Record) Field(offset int) *Field[Any] {
	t := r.Layout().t
	checkOffset(t, t.Strong, offset, "strong")
	return offsetInto[Field[Any]](r, offset)
}

// WeakField returns the field at one of the layout's weak offsets, and panics
// for any other.
func (r *Record) WeakField(offset int) *WeakField[Any] {
	t := r.Layout().t
	checkOffset(t, t.Weak, offset, "weak")
	return offsetInto[WeakField[Any]](r, offset)
}

func checkOffset(t *typemap.Type, offsets []uint32, offset int, what string) {
	if _, ok := slices.BinarySearch(offsets, uint32(offset)); !ok || offset != int(uint32(offset)) {
		panic(fmt.Sprintf("rcheap: layout %s has no %s reference at offset %d; it has them at %v", t.Name, what, offset, offsets))
	}
}

// Data returns the plain data at an offset in a record, as a T. It panics unless
// T is plain data that is aligned there and covers no reference.
func Data[T any](r *Record, offset int) *T {
	size, alignment := sizeAndAlignment[T]()
	checkData(r.Layout().t, typemap.KeyOf[T](), offset, size, alignment)
	return offsetInto[T](r, offset)
}

func checkData(t *typemap.Type, key typemap.Key, offset, size, alignment int) {
	fits := offset >= 0 && slices.ContainsFunc(t.Plain, func(gap typemap.Range) bool {
		return gap.Start <= uintptr(offset) && uintptr(offset)+uintptr(size) <= gap.End
	})
	var reason string
	switch data, err := catalog.Allocatable(key); {
	case err != nil || data.Linked() || data.Repeated:
		reason = "that type is not plain data"
	case offset%alignment != 0:
		reason = fmt.Sprintf("the offset must be a multiple of %d", alignment)
	case !fits:
		reason = "it would cover a reference or lie outside the record"
	default:
		return
	}
	panic(fmt.Sprintf("rcheap: cannot use offset %d of layout %s as a %s: %s", offset, t.Name, typemap.Name(key.GoType()), reason))
}
