package engine

import (
	"fmt"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/catalog"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/limit"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// maxObject is the most bytes that an object may be asked to have.
const maxObject = 1 << 46

// maxSkips is how many runs a scope passes over as too short, before it takes what comes.
const maxSkips = 4

// Allocate makes a zeroed young object of the scope, with size bytes of fields. kind has no
// class yet.
func (s *Scope) Allocate(kind rcatomic.Kind, size uintptr) rcatomic.Object {
	m := s.open("allocate")
	class := arena.ClassOf(size + rcatomic.FieldsOffset)
	var o rcatomic.Object
	if class == arena.Large {
		r := m.allocateLarge(size + rcatomic.FieldsOffset)
		m.young.AddLarge(r)
		o = cell.Object(r.Start)
	} else {
		b := m.cache.Bin(class)
		if b.Next == b.End {
			m.refill(class)
		}
		o = cell.Object(b.Next)
		b.Next += class.Size()
		clear(arena.Bytes(uintptr(o), size))
		if m.young.Touched |= 1 << class; class >= 64 {
			m.young.CloseRun(class)
		} else if s.unchecked() && kind&cell.Leaf == 0 {
			s.Lo, s.Span = b.Start, b.Next-b.Start
		}
	}
	o.Format(m.young.Stamp, kind|rcatomic.Kind(class))
	if kind&cell.Hooked != 0 {
		m.young.Hooked()
	}
	if s.Mode != Innermost {
		s.Lend(o)
	}
	return o
}

// AllocateRecord is Allocate for a type that was made at run time.
func (s *Scope) AllocateRecord(t *typemap.Type) rcatomic.Object {
	return s.Allocate(s.open("allocate").heap.Catalog.Use(t), t.Size)
}

// AllocateElements makes an array or a string. The usual small one is spelled out.
func (s *Scope) AllocateElements(key typemap.Key, length int, flags rcatomic.Kind) rcatomic.Object {
	const small = 256
	m := s.open("allocate")
	e := m.types.Entry(key)
	size := (uintptr(length)*uintptr(e.Element) + 8 + rcatomic.FieldsOffset + 7) &^ 7
	if e.Key != key || e.Element == 0 || uint(length) > small || size > small || !s.unchecked() {
		return s.allocateAnyElements(m.types.LookUp(m.heap.Catalog, key).Kind|flags, length)
	}
	class := arena.SmallClass(size)
	b, kind := &m.cache.Bins[class], e.Kind&^cell.Class|flags|rcatomic.Kind(class)
	if b.Next == b.End {
		m.refill(class)
	}
	o := cell.Object(b.Next)
	b.Next += size
	m.young.Touched |= 1 << (class % 64)
	// Two words at a time from the end, which leaves at most the length.
	for at := o + rcatomic.Object(size-2*rcatomic.FieldsOffset); at >= o; at -= 16 {
		*at.Slot(0), *at.Slot(8) = 0, 0
	}
	o.Format(m.young.Stamp, kind)
	*o.Slot(0) = rcatomic.Slot(length)
	return o
}

func (s *Scope) allocateAnyElements(kind rcatomic.Kind, length int) rcatomic.Object {
	t := typemap.Of(kind)
	if length < 0 || t.Size != 0 && uintptr(length) > maxObject/t.Size {
		panic(fmt.Sprintf("rcheap: cannot allocate %s: length %d is negative or overflows the address space", t.Name, length))
	}
	o := s.Allocate(kind&^cell.Class, t.FieldBytes(uintptr(length)))
	*o.Slot(0) = rcatomic.Slot(length)
	return o
}

// Prepare is Alloc's slow path. It leads the scope to a free cell for a type. If neither the
// scope nor the type needs more care, further objects of the type can follow with no other check.
func (s *Scope) Prepare(key typemap.Key) {
	if s == nil || !s.unchecked() {
		s.prepareOne(key)
		return
	}
	m := s.m
	e := m.types.Entry(key)
	if e.Key != key || e.Plain == 0 {
		s.prepareOne(key)
		return
	}
	class := cell.ClassOf(e.Kind)
	b := &m.cache.Bins[class]
	if b.Next == b.End {
		class = m.refillPlain(e)
		b = &m.cache.Bins[class]
	}
	if class.Own() {
		for skips := 0; !b.Fits() && m.young.Touched>>(class%64)&1 == 0 && skips < maxSkips; skips++ {
			m.cache.Skip(class)
			m.refill(class)
		}
		m.heap.Arena.NoteEra(b)
	}
	m.young.Touched |= 1 << (class % 64)
	s.Key, s.Bin, s.CellSize, s.Head = key, b, uintptr(e.Plain), CellHead{header: m.young.Stamp, kind: e.Kind}
	if e.Kind&cell.Leaf == 0 {
		s.Lo, s.Span = b.Start, b.End-b.Start
	}
}

// refillPlain is refill for a Plain type, which may then move on to a class of its own. It returns the class.
func (m *Mutator) refillPlain(e *catalog.Entry) arena.Class {
	class := cell.ClassOf(e.Kind)
	if !class.Own() {
		class = m.cache.ClassFor(uintptr(e.Key), class)
		e.Kind = e.Kind&^cell.Class | rcatomic.Kind(class)
	}
	if b := &m.cache.Bins[class]; b.Next == b.End {
		m.refill(class)
	}
	return class
}

// prepareOne allocates an object with every check, and leads the scope to its cell.
func (s *Scope) prepareOne(key typemap.Key) {
	m := s.open("allocate")
	kind := m.types.LookUp(m.heap.Catalog, key).Kind
	o := s.Allocate(kind&^cell.Class, typemap.Of(kind).FieldBytes(0))
	m.oneCell.Next = cell.Start(o)
	s.Key, s.Bin, s.Head = 0, &m.oneCell, CellHead{header: o.Header().Load(), kind: o.Kind()}
}

func (m *Mutator) refill(class arena.Class) {
	if b := m.cache.Bin(class); b.Start != b.Next {
		b.Took(m.young.CloseRun(class), false)
	}
	if err := m.cache.Refill(class); err != nil {
		m.makeRoom(class.Size(), func() error { return m.cache.Refill(class) })
	}
}

func (m *Mutator) allocateLarge(size uintptr) (r arena.Run) {
	try := func() (err error) {
		r, err = m.cache.AllocLarge(size)
		return err
	}
	if try() != nil {
		m.makeRoom(size, try)
	}
	return r
}

// makeRoom collects until try succeeds, or unwinds the scope.
func (m *Mutator) makeRoom(size uintptr, try func() error) {
	watch := tally.Stopwatch{Book: m.heap.Book}
	watch.Begin()
	defer watch.End()
	m.dropShortcuts()
	m.young.CloseRuns()
	m.cache.Flush()
	if err := m.heap.room.MakeRoom(m.seat.Pin.Scope(), size, try); err != nil {
		m.refused, m.wary = true, true
		m.counts[tally.Refusals].Add(1)
		panic(limit.Refusal{Err: err})
	}
}
