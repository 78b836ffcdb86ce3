package young

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

type pair struct {
	Left, Right fixture.Field[pair]
	Number      fixture.Field[int]
}

const number = 16

// pairs returns young ones in successive cells, of a class of their own if they are to be a lot.
func (s *scope) pairs(n int, own bool) (all []rcatomic.Object) {
	class := arena.ClassOf(nodeSize + rcatomic.FieldsOffset)
	if own {
		class = arena.OwnClass(uintptr(typemap.KeyOf[pair]()), class)
	}
	for range n {
		all = append(all, s.allocateIn(class, fixture.KindOf[pair](s.t)))
	}
	return all
}

func TestRingIsALotAndLooksYoungUntilItIsPublished(t *testing.T) {
	s := newScope(t)
	shared := s.publish(s.allocate(fixture.KindOf[int](t)))
	ring := s.pairs(lotCells, true)
	for i, o := range ring {
		o.Slot(left).Swap(ring[(i+1)%len(ring)])
	}
	ring[2].Slot(number).Swap(shared)

	s.Count(ring[0])
	assert.Equal(t, []rcatomic.Object{shared}, s.Strong)
	assert.False(t, slices.ContainsFunc(ring, func(o rcatomic.Object) bool { return o.Header().Load() != s.Stamp }))
	s.Publish()
	assert.Equal(t, rcatomic.Unique+1, ring[0].Header().Load())
	assert.Equal(t, rcatomic.Unique, ring[3].Header().Load())
	assert.True(t, s.Empty())
}

func TestLotIsCountedAsASearchWouldCountIt(t *testing.T) {
	// An edge leads to a cell of the structure, or to one of these.
	const nothing, sharedPair, sharedNumber, goMemory = -1, -2, -3, -4
	type edge struct{ Owner, Slot, Target, Into int }
	type outcome struct {
		Headers             []rcatomic.Word
		Strong              int
		Faulty              bool
		Published, CountOps int
	}
	rapid.Check(t, func(r *rapid.T) {
		n := rapid.IntRange(lotCells, 10).Draw(r, "objects")
		edges := rapid.SliceOfN(rapid.Custom(func(r *rapid.T) edge {
			return edge{
				rapid.IntRange(0, n-1).Draw(r, "owner"), rapid.SampledFrom([]int{right, right, right, left, number}).Draw(r, "slot"),
				rapid.IntRange(goMemory, n-1).Draw(r, "target"), rapid.SampledFrom([]int{0, 0, 0, 0, 0, 0, 1, 8}).Draw(r, "into"),
			}
		}), 0, 5).Draw(r, "edges")
		publish := func(s *scope, own bool) (got outcome) {
			outside := map[int]rcatomic.Object{
				nothing: 0, goMemory: 4096,
				sharedPair: s.publish(s.pairs(1, false)[0]), sharedNumber: s.publish(s.allocate(fixture.KindOf[int](t))),
			}
			all := s.pairs(n, own)
			for i, o := range all[1:] {
				all[i].Slot(left).Swap(o)
			}
			for _, e := range edges {
				target, isOutside := outside[e.Target]
				if !isOutside {
					target = all[e.Target] + rcatomic.Object(e.Into)
				}
				all[e.Owner].Slot(uintptr(e.Slot)).Swap(target)
			}
			s.publish(all[0])
			require.Zero(r, s.lot.tallies)
			s.Close()
			for _, o := range all {
				got.Headers = append(got.Headers, o.Header().Load())
			}
			got.Strong, got.Faulty = len(s.Strong), s.Fault.Problem != 0
			got.Published, got.CountOps = s.total(tally.Published), s.total(tally.CountOps)
			return got
		}
		require.Equal(r, publish(newScope(t), false), publish(newScope(t), true))
	})
}

func TestCycleThatTheRootDoesNotReachIsNoPartOfALot(t *testing.T) {
	s := newScope(t)
	all := s.pairs(4, true)
	all[0].Slot(left).Swap(all[1])
	all[2].Slot(left).Swap(all[3])
	all[3].Slot(left).Swap(all[2])
	s.publish(all[0])
	s.Close()
	assert.Equal(t, 2, s.total(tally.Published))
	assert.Equal(t, 2, s.total(tally.FreedByScope))
}
