package audit

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/count"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/rcatomic"
)

// sample is a sound heap. A Ref holds the root, which has two references to the child, which
// has a weak one back.
type sample struct {
	Audit
	books       Books
	root, child rcatomic.Object
	outside     []count.Decrement
}

func newSample(t *testing.T) *sample {
	c := fixture.NewCache(t)
	root, child := fixture.New[fixture.Node](t, c), fixture.New[fixture.Node](t, c)
	root.Header().Hold(0)
	root.Slot(fixture.Left).Swap(child)
	root.Slot(fixture.Right).Swap(child)
	child.Header().Inc()
	child.Slot(fixture.Peer).Swap(root)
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
		"which is not a shared object; was a Field copied":    func(s *sample) { s.child.Slot(fixture.Left).Swap(s.root + 8) },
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
