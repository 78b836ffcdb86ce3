package blame

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/arena"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/rcatomic"
)

type objects = []rcatomic.Object

// The names of these fields say nothing, or mislead, unless a test is about names.
type (
	tree  struct{ A, B, C fixture.Field[tree] }
	chain struct{ Prev, Next fixture.Field[chain] }
	owner struct {
		Parent fixture.List[fixture.Field[owner]]
	}
)

const a, b, c = 0, 8, 16

func several[T any](t *testing.T, cells *arena.Cache, n int) objects {
	all := make(objects, n)
	for i := range all {
		all[i] = fixture.New[T](t, cells)
	}
	return all
}

func newRing(t *testing.T, cells *arena.Cache, n int) objects {
	all := several[fixture.Link](t, cells, n)
	for i, o := range all {
		o.Slot(0).Swap(all[(i+1)%n])
	}
	return all
}

// newTree returns a binary tree with its parent links at up, and its child links in the other slots.
func newTree(t *testing.T, cells *arena.Cache, n int, up uintptr) objects {
	all := several[tree](t, cells, n)
	for i := 1; i < n; i++ {
		parent := all[(i-1)/2]
		all[i].Slot(up).Swap(parent)
		parent.Slot((up + 8 + 8*uintptr(i%2)) % 24).Swap(all[i])
	}
	return all
}

func blamed(t *testing.T, dead objects) []Finding {
	var s Sampler
	require.True(t, s.Lists(dead, nil, len(dead)))
	return s.Findings()
}

func TestParentLinkOfATreeIsBlamedWhereverItLiesAndWhicheverObjectIsFirst(t *testing.T) {
	for up, name := range map[uintptr]string{a: "A", b: "B", c: "C"} {
		all := newTree(t, fixture.NewCache(t), 15, up)
		for i := range all {
			assert.Equal(t, []Finding{{"blame.tree", name, 1, 1}}, blamed(t, slices.Concat(all[i:], all[:i])))
		}
	}
}

func TestBlameGoesToTheFieldWithoutWhichEveryObjectStillHasAnOwner(t *testing.T) {
	all := several[tree](t, fixture.NewCache(t), 3)
	first, second, shared := all[0], all[1], all[2]
	first.Slot(a).Swap(second)
	first.Slot(c).Swap(shared)
	second.Slot(c).Swap(shared)
	shared.Slot(b).Swap(second)
	assert.Equal(t, []Finding{{"blame.tree", "B", 1, 1}}, blamed(t, all))
}

func TestNamesDecideBetweenTheDirectionsOfADoublyLinkedList(t *testing.T) {
	all := several[chain](t, fixture.NewCache(t), 10)
	for i := 1; i < len(all); i++ {
		all[i].Slot(a).Swap(all[i-1])
		all[i-1].Slot(b).Swap(all[i])
	}
	assert.Equal(t, []Finding{{"blame.chain", "Prev", 1, 1}}, blamed(t, all))
}

func TestStorageOfAListIsNotBlamed(t *testing.T) {
	cells := fixture.NewCache(t)
	o, items := fixture.New[owner](t, cells), fixture.NewArray[fixture.Field[owner]](t, cells, 3)
	o.Slot(fixture.Items).Swap(items)
	items.Slot(8 + 2*8).Swap(o)
	found := blamed(t, objects{o, items})
	require.Len(t, found, 1)
	assert.Equal(t, "[]", found[0].Field)
}

func TestRingIsBlamedButNotAvoidableSinceItWouldFallApart(t *testing.T) {
	for _, length := range []int{2, near + 1, far} {
		assert.Equal(t, []Finding{{"fixture.Link", "Next", 1, 0}}, blamed(t, newRing(t, fixture.NewCache(t), length)), length)
	}
}

func TestFieldsThatMustAllBeWeakShareTheBlameAndNoneIsACure(t *testing.T) {
	o := fixture.New[tree](t, fixture.NewCache(t))
	o.Slot(a).Swap(o)
	o.Slot(c).Swap(o)
	assert.Equal(t, []Finding{{"blame.tree", "A", 0.5, 0}, {"blame.tree", "C", 0.5, 0}}, blamed(t, objects{o}))
}

func TestNothingIsBlamedWithoutAStrongCycle(t *testing.T) {
	all := several[fixture.Node](t, fixture.NewCache(t), 3)
	all[0].Slot(fixture.Left).Swap(all[1])
	all[0].Slot(fixture.Right).Swap(all[2])
	all[2].Slot(fixture.Left).Swap(all[1])
	all[1].Slot(fixture.Peer).Swap(all[0])
	assert.Empty(t, blamed(t, all))
}

func TestSampleIsBothListsAndNothingElse(t *testing.T) {
	ring := newRing(t, fixture.NewCache(t), 4)
	var s Sampler
	require.True(t, s.Lists(ring[:2], ring[3:], 3))
	require.Empty(t, s.Findings())
	require.True(t, s.Lists(ring[:2], ring[2:], 4))
	assert.Len(t, s.Findings(), 1)
}

func TestSharesFollowTheWeightsOfSamplesAndTheLargestIsFirst(t *testing.T) {
	cells := fixture.NewCache(t)
	var s Sampler
	s.Lists(newTree(t, cells, 7, a), nil, 100)
	s.Lists(newRing(t, cells, 3), nil, 200)
	s.Lists(several[tree](t, cells, 1), nil, 100)
	assert.Equal(t, []Finding{{"fixture.Link", "Next", 0.5, 0}, {"blame.tree", "A", 0.25, 0.25}}, s.Findings())
}

func TestStructuresOfOneSampleCountByTheirObjects(t *testing.T) {
	cells := fixture.NewCache(t)
	found := blamed(t, slices.Concat(newTree(t, cells, 48, a), newRing(t, cells, 16)))
	assert.Equal(t, []Finding{{"blame.tree", "A", 0.75, 0.75}, {"fixture.Link", "Next", 0.25, 0}}, found)
}

func TestEqualRunsGiveEqualReportsAtOtherAddresses(t *testing.T) {
	run := func() []Finding {
		cells := fixture.NewCache(t)
		var s Sampler
		for n := range 20 {
			s.Lists(slices.Concat(newTree(t, cells, 5+n, b), newRing(t, cells, 7)), nil, 100)
		}
		return s.Findings()
	}
	assert.Equal(t, run(), run())
}

func TestLargeSampleIsCutShortAndPaidForBeforeTheNext(t *testing.T) {
	cells := fixture.NewCache(t)
	var dead objects
	for range maxSample {
		dead = append(dead, newRing(t, cells, 2)...)
	}
	var s Sampler
	require.True(t, s.Due(1))
	require.True(t, s.Lists(dead[:maxSample], dead[maxSample:], 1<<30))
	assert.Len(t, s.sample.objects, maxSample)
	assert.Len(t, s.Findings(), 1)
	assert.False(t, s.Due(maxSample*objectsPerStep))
	assert.True(t, s.Due(1<<30))
}

func TestNewHeapSamplesSooner(t *testing.T) {
	ring := newRing(t, fixture.NewCache(t), 10)
	var young, old Sampler
	young.Lists(ring, nil, 100)
	old.Lists(ring, nil, 1<<20)
	assert.True(t, young.Due(100))
	assert.False(t, old.Due(100))
}

// spanOf describes a span of which only o is known.
func spanOf(o rcatomic.Object) Span { return Span{First: o, Cells: 1, Condemned: 1} }

func everything(rcatomic.Object) bool { return true }

func TestCollectorSkipsASampleThatIsEmptyOrWouldWait(t *testing.T) {
	ring := newRing(t, fixture.NewCache(t), 2)
	var s Sampler
	assert.False(t, s.Lists(nil, nil, 1))
	s.mu.Lock()
	assert.False(t, s.Lists(ring, nil, 2))
	s.Members(spanOf(ring[0]), everything)
	s.mu.Unlock()
	assert.Empty(t, s.Findings())
}

func TestMajorSampleFollowsACycleBeyondItsSpanButOnlyThroughMembers(t *testing.T) {
	ring := newRing(t, fixture.NewCache(t), 50)
	var whole, broken Sampler
	whole.Members(spanOf(ring[0]), everything)
	assert.Equal(t, []Finding{{"fixture.Link", "Next", 1, 0}}, whole.Findings())
	broken.Members(spanOf(ring[0]), func(o rcatomic.Object) bool { return o != ring[25] })
	assert.Empty(t, broken.Findings())
}

func TestMajorSampleFindsTheOnlyMemberOfASpan(t *testing.T) {
	const cells, stride = 100, 24
	o := newRing(t, fixture.NewCache(t), 1)[0]
	for at := range rcatomic.Object(cells) {
		var s Sampler
		s.Members(Span{o - at*stride, stride, cells, 1}, func(other rcatomic.Object) bool { return other == o })
		require.Len(t, s.Findings(), 1, "cell %d", at)
	}
}
