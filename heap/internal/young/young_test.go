package young

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

func TestEndOfAScopeFreesItsObjectsAndTheNextReusesThem(t *testing.T) {
	s := newScope(t)
	require.True(t, s.Empty())
	first := s.node(0)
	first.Slot(left).Swap(s.node(first))
	require.False(t, s.Empty())
	s.Close()
	s.open()
	_, problem := s.Inspect(first)
	assert.Equal(t, cell.OtherScope, problem)
	assert.Equal(t, first, s.node(0))

	for range 10_000 {
		s.node(0)
	}
	s.Close()
	s.cells.Flush()
	assert.Equal(t, []int{10_003, 10_003}, []int{s.total(tally.Allocated), s.total(tally.FreedByScope)})
	assert.Zero(t, s.cells.Arena().Used())
}

func TestPublishingCountsJustWhatTheRootReaches(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		s := newScope(t)
		all := make([]rcatomic.Object, rapid.IntRange(1, 40).Draw(r, "objects"))
		for i := range all {
			all[i] = s.node(0)
		}
		targets := rapid.SampledFrom(append([]rcatomic.Object{0}, all...))
		for _, o := range all {
			o.Slot(left).Swap(targets.Draw(r, "left"))
			o.Slot(right).Swap(targets.Draw(r, "right"))
		}
		want := map[rcatomic.Object]rcatomic.Word{}
		for work := all[:1:1]; len(work) > 0; work = work[1:] {
			if o := work[0]; o != 0 {
				if want[o]++; want[o] == 1 {
					work = append(work, o.Slot(left).Load(), o.Slot(right).Load())
				}
			}
		}
		s.publish(all[0])
		s.Close()
		for o, references := range want {
			require.Equal(r, rcatomic.Unique-1+references, o.Header().Load())
		}
		require.Equal(r, len(want), s.total(tally.Published))
		require.Equal(r, len(all)-len(want), s.total(tally.FreedByScope))
	})
}

func TestLargePublicationIsCountedInListsOfBoundedLength(t *testing.T) {
	s := newScope(t)
	all := make([]rcatomic.Object, 10*maxWork)
	for i := range all {
		all[i] = s.node(0)
	}
	// A tree, in which each node that lacks a left child leads back to its parent.
	want := map[rcatomic.Object]rcatomic.Word{all[0]: 1}
	link := func(from int, slot uintptr, to int) { all[from].Slot(slot).Swap(all[to]); want[all[to]]++ }
	for i := range all {
		if 2*i+1 < len(all) {
			link(i, left, 2*i+1)
		} else {
			link(i, left, (i-1)/2)
		}
		if 2*i+2 < len(all) {
			link(i, right, 2*i+2)
		}
	}
	s.Count(all[0])
	assert.Less(t, cap(s.work), 2*maxWork)
	require.False(t, slices.ContainsFunc(all, func(o rcatomic.Object) bool { return o.Header().Load().Alive() }))
	s.Publish()
	for _, o := range all {
		require.Equal(t, rcatomic.Unique-1+want[o], o.Header().Load())
	}
	assert.Equal(t, len(all), s.total(tally.Published))
	assert.Zero(t, s.shelf, "its lists do not stay")
}

func TestNoObjectWithReferencesLooksAliveBeforeThoseAreCounted(t *testing.T) {
	s := newScope(t)
	shared := s.publish(s.node(0))
	child := s.node(shared)
	root := s.node(child)
	child.Slot(right).Swap(root)
	child.Slot(peer).Swap(shared)

	s.Count(root)
	assert.False(t, root.Header().Load().Alive() || child.Header().Load().Alive())
	assert.Equal(t, []rcatomic.Object{shared}, s.Strong)
	assert.Equal(t, []rcatomic.Object{shared}, s.Weak)
	s.Publish()
	assert.Equal(t, rcatomic.Unique+1, root.Header().Load())
	assert.Equal(t, rcatomic.Unique, shared.Header().Load(), "that one is the caller's to count")
}

func TestObjectThatOnlyAWeakFieldLeadsToIsLentToTheScope(t *testing.T) {
	s := newScope(t)
	root, watched := s.node(0), s.node(0)
	root.Slot(peer).Swap(watched)
	watched.Slot(peer).Swap(root)
	s.publish(root)
	assert.Equal(t, []rcatomic.Object{watched}, s.Lent)
	assert.Equal(t, []rcatomic.Object{watched}, s.Weak)
	assert.Equal(t, rcatomic.Unique+oneWeak, root.Header().Load())
}

func TestBadPointerIsClearedAndReportedWhileTheRestIsPublished(t *testing.T) {
	s := newScope(t)
	foreign := s.node(0)
	foreign.Header().Init(s.Stamp + 1)
	for problem, bad := range map[cell.Problem]rcatomic.Object{
		cell.GoPointer: 4096, cell.Interior: s.node(0) + 8, cell.OtherType: s.allocate(fixture.KindOf[[3]int](t)), cell.OtherScope: foreign,
	} {
		good := s.node(0)
		root := s.node(bad)
		root.Slot(right).Swap(good)
		s.publish(root)
		assert.PanicsWithValue(t, "rcheap: a field of young.node holds "+problem.String(), s.Fault.Raise)
		assert.Zero(t, root.Slot(left).Load())
		assert.Equal(t, rcatomic.Unique, good.Header().Load())
	}
}

func TestAdoptedObjectsOutliveTheirScopeAndWeakFieldsLoseTheOthers(t *testing.T) {
	s := newScope(t)
	outer := s.node(0)
	var kept, child rcatomic.Object
	s.nested(func() {
		child = s.node(outer)
		kept = s.node(child)
		child.Slot(peer).Swap(s.node(0))
		outer.Slot(peer).Swap(kept)
		s.Watch(uintptr(outer)+peer, &s.Base)
		require.True(t, s.Deeper(kept.Header().Load(), &s.Base))
		require.Zero(t, s.Adopt(kept, &s.Base))
	})
	assert.Equal(t, 1, s.total(tally.FreedByScope))
	assert.Equal(t, s.Stamp, child.Header().Load())
	assert.Zero(t, child.Slot(peer).Load())
	assert.Equal(t, kept, outer.Slot(peer).Load())
	s.Close()
	assert.Equal(t, 4, s.total(tally.FreedByScope))
}

func TestOnlyObjectsWithHooksGoToTheUndertaker(t *testing.T) {
	s := newScope(t)
	s.node(0)
	hooked := s.allocate(fixture.KindOf[node](t) | cell.Hooked)
	s.Hooked()
	s.Close()
	assert.Equal(t, []rcatomic.Object{hooked}, s.discarded)
}

func TestReferencesSearchesEveryOpenScopeUpToABound(t *testing.T) {
	s := newScope(t)
	o := s.node(0)
	s.node(o).Slot(peer).Swap(o)
	s.nested(func() {
		s.node(o)
		assert.Equal(t, 3, s.References(o))
		for range MaxSearched {
			s.node(0)
		}
		assert.Equal(t, MaxSearched, s.References(o))
	})
}

func TestElementsAreCountedPastThoseThatNeedCare(t *testing.T) {
	s := newScope(t)
	array := func(elements ...rcatomic.Object) rcatomic.Object {
		o := s.allocate(fixture.KindOf[fixture.Array[fixture.Field[fixture.Array[fixture.Field[node]]]]](t))
		*o.Slot(0) = rcatomic.Slot(len(elements))
		for i, target := range elements {
			o.Slot(8 + 8*uintptr(i)).Swap(target)
		}
		return o
	}
	nodes := func(elements ...rcatomic.Object) rcatomic.Object {
		o := array(elements...)
		o.Format(s.Stamp, fixture.KindOf[fixture.Array[fixture.Field[node]]](t)|o.Kind()&cell.Class)
		return o
	}
	last := s.node(0)
	empty, spoilt := nodes(), nodes(4096, last)
	s.publish(array(empty, spoilt))
	for _, o := range []rcatomic.Object{empty, spoilt, last} {
		assert.Equal(t, rcatomic.Unique, o.Header().Load())
	}
	assert.Zero(t, spoilt.Slot(8).Load())
	assert.Equal(t, Fault{cell.GoPointer, typemap.Of(spoilt.Kind())}, s.Fault)
}
