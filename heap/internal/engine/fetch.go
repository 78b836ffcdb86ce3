package engine

import (
	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// What a large table points to is seldom in the processor's cache. If that is a structure which
// was built in one piece, walking it would miss once for every few objects. So stores note how
// far such structures extend, and the first load after the table was got fetches that much.

const (
	// fetching is added to Innermost until that load.
	fetching Mode = 8

	sampleEvery = 32 // scopes
	minExtent   = 128
	// minTable is the size of the smallest array whose structures may not fit in the nearer caches.
	minTable = 32 << 10
)

func isTable(kind rcatomic.Kind) bool {
	class := cell.ClassOf(kind)
	return class == arena.Large || class >= arena.ClassOf(minTable)
}

// unchecked reports whether the scope is innermost, and not in Debug.
func (s *Scope) unchecked() bool { return s.Mode&^fetching == Innermost }

// noteExtent comes before a young object is published by a store into owner.
func (m *Mutator) noteExtent(owner, root rcatomic.Object) {
	if m.turn%sampleEvery == 0 {
		m.sampleExtent(owner, root)
	}
}

func (m *Mutator) sampleExtent(owner, root rcatomic.Object) {
	if b := m.cache.Bin(cell.ClassOf(root.Kind())); isTable(owner.Kind()) && cell.Start(root)-b.Start < b.Next-b.Start {
		typemap.Of(owner.Kind()).Extent.Note(b.Next - cell.Start(root))
	}
}

// fetchAhead is told of an object with references that an unchecked scope has got, and returns it. One that the mutator
// gets again and again is the root of something, whose targets are in the cache.
func (s *Scope) fetchAhead(o rcatomic.Object, kind rcatomic.Kind) rcatomic.Object {
	switch m, t := s.m, typemap.Of(kind); {
	case isTable(kind):
		if extent := t.Extent.Bytes(); extent >= minExtent {
			s.Mode, m.extent = Innermost|fetching, extent
		}
	case !t.Repeated && o != m.lastGot:
		m.lastGot = o
		typemap.FetchFew(o)
	}
	return o
}

// LoadSlowly is a load through a scope whose Mode is not Innermost.
func (s *Scope) LoadSlowly(address uintptr) rcatomic.Object {
	if s == nil || s.Mode != Innermost|fetching {
		return s.CheckLoad(address)
	}
	s.Mode = Innermost
	target := [...]rcatomic.Object{cell.Slot(address).Load()}
	if target[0] != 0 {
		rcatomic.Prefetch(target[:], s.m.extent)
	}
	return target[0]
}
