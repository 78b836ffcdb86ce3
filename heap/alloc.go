package heap

import (
	"fmt"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// The heap's part of a Kind: the size class, and whether the type has a hook.
const (
	kindClass  rcatomic.Kind = arena.Classes - 1
	kindHooked rcatomic.Kind = arena.Classes
	kindLocal                = kindClass | kindHooked
)

// maxObject is the most bytes that an object may be asked to have.
const maxObject = 1 << 46

func classOf(kind rcatomic.Kind) arena.Class { return arena.Class(kind & kindClass) }

func objectIn(cell uintptr) rcatomic.Object { return rcatomic.Object(cell + rcatomic.FieldsOffset) }

// runOf returns an object's cell.
func runOf(o rcatomic.Object) arena.Run {
	cell := uintptr(o) - rcatomic.FieldsOffset
	size := classOf(o.Kind()).Size()
	if size == 0 {
		size = arena.SizeAt(cell)
	}
	return arena.Run{Start: cell, End: cell + size}
}

// fieldBytes returns the size of the fields of an object with n elements.
func fieldBytes(t *typemap.Type, n uintptr) uintptr {
	if t.Repeated {
		return 8 + n*t.Size
	}
	return t.Size
}

// allocate makes a zeroed young object of the scope, with size bytes of fields.
// kind has no class yet.
func (s *Scope) allocate(kind rcatomic.Kind, size uintptr) rcatomic.Object {
	m := s.open("allocate")
	class := arena.ClassOf(size + rcatomic.FieldsOffset)
	var o rcatomic.Object
	if class == arena.Large {
		r := m.allocateLarge(size + rcatomic.FieldsOffset)
		m.counts.note(allocated, 1, r.End-r.Start)
		m.top.log(youngRun{r, class}, 1)
		o = objectIn(r.Start)
	} else {
		b := &m.cache.Bins[class%arena.Classes]
		if b.Next == b.End {
			m.refill(class)
		}
		o = objectIn(b.Next)
		b.Next += class.Size()
		clear(arena.Bytes(uintptr(o), size))
		if m.touched |= 1 << class; class >= 64 {
			m.closeRun(class)
		} else if s.mode == scopeInnermost && typemap.Of(kind).Linked() {
			s.lo, s.span = b.Start, b.Next-b.Start
		}
	}
	o.Format(m.stamp, kind|rcatomic.Kind(class))
	if kind&kindHooked != 0 {
		m.top.mixed = true
	}
	if s.mode == scopeEnclosing {
		m.adopt(o, s.level)
	}
	return o
}

// allocateElements makes an array or a string.
func (s *Scope) allocateElements(key typemap.Key, length int) rcatomic.Object {
	e := s.open("allocate").lookUp(key)
	t := typemap.Of(e.kind)
	if length < 0 || t.Size != 0 && uintptr(length) > maxObject/t.Size {
		panic(fmt.Sprintf("rcheap: cannot allocate %s: length %d is negative or overflows the address space", t.Name, length))
	}
	o := s.allocate(e.kind&^kindClass, fieldBytes(t, uintptr(length)))
	*o.Slot(0) = rcatomic.Slot(length)
	return o
}

// cellHead is the first 16 bytes of a cell, as rcatomic.Object lays them out.
type cellHead struct {
	header rcatomic.Word
	kind   rcatomic.Kind
	mark   uint32
}

// prepareCell is Alloc's slow path. It leads the scope to a free cell for a T. If
// neither the scope nor the type needs more care, further objects of the type
// can follow with no other check.
func prepareCell(s *Scope, nilOfT any) {
	key := typemap.KeyIn(nilOfT)
	if s == nil || s.mode != scopeInnermost {
		s.prepareOne(key)
		return
	}
	m := s.m
	e := m.typeEntry(key)
	if e.key != key || e.plainCell == 0 {
		s.prepareOne(key)
		return
	}
	class := classOf(e.kind)
	b := &m.cache.Bins[class]
	if b.Next == b.End {
		m.refill(class)
	}
	m.touched |= 1 << (class % 64)
	s.key, s.bin, s.cellSize, s.head = key, b, uintptr(e.plainCell), cellHead{m.stamp, e.kind, 0}
	if e.linked {
		s.lo, s.span = b.Start, b.End-b.Start
	}
}

// prepareOne allocates an object with every check, and leads the scope to its cell.
func (s *Scope) prepareOne(key typemap.Key) {
	m := s.open("allocate")
	e := m.lookUp(key)
	o := s.allocate(e.kind&^kindClass, fieldBytes(typemap.Of(e.kind), 0))
	m.oneCell.Next = uintptr(o) - rcatomic.FieldsOffset
	s.key, s.bin, s.head = 0, &m.oneCell, cellHead{o.Header().Load(), o.Kind(), 0}
}

func (m *mutator) refill(class arena.Class) {
	if b := &m.cache.Bins[class%arena.Classes]; b.Start != b.Next {
		m.closeRun(class)
	}
	if err := m.cache.Refill(class); err != nil {
		m.makeRoom(class.Size(), func() error { return m.cache.Refill(class) })
	}
}

func (m *mutator) allocateLarge(size uintptr) (r arena.Run) {
	try := func() (err error) {
		r, err = m.heap.arena.AllocLarge(size)
		return err
	}
	if try() != nil {
		m.makeRoom(size, try)
	}
	m.cache.Traded = true
	return r
}

// noteDeath counts an object as freed and arranges for its hook to run.
func (m *mutator) noteDeath(o rcatomic.Object, cause counter) {
	r := runOf(o)
	m.counts.note(cause, 1, r.End-r.Start)
	if o.Kind()&kindHooked != 0 {
		m.queueHook(o)
	}
}

// free reuses the memory of an object that nothing names any more.
func (m *mutator) free(o rcatomic.Object) {
	class, r := classOf(o.Kind()), runOf(o)
	o.Header().Init(0)
	if d := m.heap.debug; d != nil {
		d.quarantine(m, o, youngRun{r, class})
		return
	}
	m.cache.Free(class, r)
}
