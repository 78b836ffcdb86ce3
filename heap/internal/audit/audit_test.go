package audit

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/osmem"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

// These have the shapes of package heap's types. Only reflection reads their fields.
type (
	field[T any] struct {
		_    [0]*T
		Slot typemap.Strong
	}
	weakField[T any] struct {
		_    [0]*T
		Slot typemap.Weak
	}
	node struct {
		Left, Right field[node]
		Peer        weakField[node]
	}
)

// The offsets of a node's slots, and its size.
const left, right, peer, nodeSize = 0, 8, 16, 24

func kindOf[T any](t *testing.T) rcatomic.Kind {
	typ, err := typemap.For(typemap.KeyOf[T]())
	require.NoError(t, err)
	return typ.Kind
}

func newArena(t *testing.T) *arena.Arena {
	a, err := arena.New(1, osmem.Default, 0, nil)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, a.Close()) })
	return a
}

// allocate returns a zeroed object with one count, which is the caller's.
func allocate(t *testing.T, c *arena.Cache, kind rcatomic.Kind, size uintptr) rcatomic.Object {
	class := arena.ClassOf(size + rcatomic.FieldsOffset)
	b := c.Bin(class)
	if b.Next == b.End {
		require.NoError(t, c.Refill(class))
	}
	o := cell.Object(b.Next)
	b.Start, b.Next = b.Next+class.Size(), b.Next+class.Size()
	clear(arena.Bytes(uintptr(o), size))
	o.Format(rcatomic.Unique, kind|rcatomic.Kind(class))
	return o
}

// sample is a sound heap. A Ref holds the root, which has two references to the child, which
// has a weak one back.
type sample struct {
	Audit
	books       Books
	root, child rcatomic.Object
	outside     []count.Decrement
}

func newSample(t *testing.T) *sample {
	var c arena.Cache
	c.Init(newArena(t))
	root, child := allocate(t, &c, kindOf[node](t), nodeSize), allocate(t, &c, kindOf[node](t), nodeSize)
	root.Header().Hold(0)
	root.Slot(left).Swap(child)
	root.Slot(right).Swap(child)
	child.Header().Inc()
	child.Slot(peer).Swap(root)
	root.Header().WeakInc()
	books := Books{LiveObjects: 2, LiveBytes: 80, Stock: c.Stock()}
	return &sample{Audit{Arena: c.Arena()}, books, root, child, []count.Decrement{root | count.CountAndHold}}
}

func (s *sample) recount() error {
	s.books.Outside = slices.Values(s.outside)
	s.Recount(s.books)
	return s.Err()
}

func (s *sample) reachable(unsteady bool) error {
	s.Reachable(slices.Values([]rcatomic.Object{s.root}), func(rcatomic.Object) bool { return unsteady })
	return s.Err()
}

func TestSoundHeapPassesAndKeepsItsStamps(t *testing.T) {
	s := newSample(t)
	*s.child.Mark() = 77
	s.child.Header().Inc()
	s.outside = append(s.outside, s.child|count.Credit)
	assert.NoError(t, s.recount())
	assert.NoError(t, s.reachable(false))
	assert.EqualValues(t, 77, *s.child.Mark())
}

func TestRecountNamesEachKindOfDamage(t *testing.T) {
	for want, damage := range map[string]func(*sample){
		"2 strong references and holds, but its header has 3": func(s *sample) { s.child.Header().Inc() },
		"should have a weak count of 2, but has 1":            func(s *sample) { s.root.Header().WeakDec() },
		"is dead, but a strong reference leads to it":         func(s *sample) { s.child.Header().Dec(2, 0) },
		"which is not a shared object; was a Field copied":    func(s *sample) { s.child.Slot(left).Swap(s.root + 8) },
		"a handle or a waiting decrement names":               func(s *sample) { s.outside = append(s.outside, 4096) },
		"still has the collector's marks":                     func(s *sample) { s.child.Header().Flag(rcatomic.Tried, 0) },
		"but the root buffers have 0":                         func(s *sample) { s.child.Header().Flag(rcatomic.Buffered, 0) },
		"but Stats has 3":                                     func(s *sample) { s.books.LiveObjects++ },
		"the allocator has handed out":                        func(s *sample) { s.books.Stock -= 40 },
	} {
		s := newSample(t)
		damage(s)
		assert.ErrorContains(t, s.recount(), want)
	}
}

func TestMovedObjectOwnsNoneOfItsReferences(t *testing.T) {
	s := newSample(t)
	s.root.Header().Flag(rcatomic.Moved, 0)
	s.outside = append(s.outside, s.child, s.child)
	assert.NoError(t, s.recount())
}

func TestOnlyAnUnsteadyObjectMayHaveMoreReferencesThanCounts(t *testing.T) {
	s := newSample(t)
	s.child.Header().Dec(1, 0)
	require.NoError(t, s.reachable(true))
	require.ErrorContains(t, s.reachable(false), "more references than its strong count of 1")
	s.child.Header().Dec(1, 0)
	assert.ErrorContains(t, s.reachable(true), "reachable but dead")
}
