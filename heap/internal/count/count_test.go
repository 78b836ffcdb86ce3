package count

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/cell"
	"github.com/rcheap/rcheap/heap/internal/fixture"
	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/heap/internal/typemap"
	"github.com/rcheap/rcheap/rcatomic"
)

type array struct {
	_      [0]*fixture.Field[fixture.Node]
	Length typemap.Length
}

func (m *mutator) node() rcatomic.Object {
	return fixture.Allocate(m.t, &m.cells, fixture.KindOf[fixture.Node](m.t), nodeSize)
}

// parent returns a node that is the only owner of another.
func (m *mutator) parent() (parent, child rcatomic.Object) {
	parent, child = m.node(), m.node()
	parent.Slot(left).Swap(child)
	return parent, child
}

// array returns one that is the only owner of as many nodes.
func (m *mutator) array(length uintptr) rcatomic.Object {
	o := fixture.Allocate(m.t, &m.cells, fixture.KindOf[array](m.t), 8+8*length)
	*o.Slot(0) = rcatomic.Slot(length)
	for i := range length {
		o.Slot(8 + 8*i).Swap(m.node())
	}
	return o
}

func (m *mutator) total(what tally.Counter) int { return int(m.totals[what].Load()) }

func TestPairThatCancelsReachesNoHeaderAndIsLeftToAMajorCollection(t *testing.T) {
	for _, removesFirst := range []bool{false, true} {
		m := newMutator(t)
		from, o := m.parent()
		m.open()
		if removesFirst {
			m.store(from, left, 0)
		}
		m.store(o, left, o)
		m.store(from, left, 0)
		require.True(t, m.Keeps(o))
		m.close()
		assert.Equal(t, rcatomic.Unique, o.Header().Load())
		assert.False(t, m.Pending())
		assert.Zero(t, m.total(tally.CountOps))
		assert.Equal(t, 1, m.total(tally.Deferred), "it has made a dead cycle")
	}
}

func TestPairThatCancelsIsLeftToAMajorCollectionBesideAnIncrement(t *testing.T) {
	m := newMutator(t)
	from, o := m.parent()
	m.open()
	m.store(from, left, 0)
	m.store(o, left, o)
	m.store(o, right, o)
	m.close()
	assert.Equal(t, rcatomic.Unique+1, o.Header().Load())
	assert.Equal(t, 1, m.total(tally.Deferred), "it has made a dead cycle")
}

func TestWeakDecrementsCountAgainstTheBudget(t *testing.T) {
	const weaks = 100
	m := newMutator(t)
	watched := m.node()
	for range weaks {
		watched.Header().WeakInc()
		m.stack = append(m.stack, watched|Weak)
	}
	first, second := m.node(), m.node()
	m.cells.FreeAhead(cell.ClassOf(first.Kind()), cell.Start(first)) // so that the cascade goes straight on from the second
	m.stack = append(m.stack, second)
	assert.Zero(t, m.Run(11))
	assert.EqualValues(t, 1+weaks-10, watched.Header().WeakCount())
	assert.Equal(t, 1, m.total(tally.FreedByCount))
}

func TestStoresThatCancelOnAHeldObjectLeaveNothingToCollectUntilTheHoldEnds(t *testing.T) {
	m := newMutator(t)
	o := m.node()
	require.True(t, o.Header().Hold(1))
	m.open()
	m.Lower(o)
	m.Raise(o, o.Header().Load())
	m.close()
	assert.Zero(t, m.total(tally.Deferred))
	m.Defer(o | CountAndHold)
	m.applyLog()
	assert.Equal(t, []rcatomic.Object{o}, m.Candidates)
}

func TestLedgerLosesNothingWhenItOverflows(t *testing.T) {
	m := newMutator(t)
	var all []rcatomic.Object
	for range 5 * ledgerLen {
		o := m.node()
		o.Header().Add(9)
		all = append(all, o)
	}
	m.open()
	for turn := range 4 {
		for i, o := range all {
			if turn < i%5 {
				m.Raise(o, o.Header().Load())
			} else {
				m.Lower(o)
			}
		}
	}
	m.close()
	for i, o := range all {
		require.GreaterOrEqual(t, int(o.Header().Load().Strong()), max(10, 6+2*(i%5)), "no decrement has been applied")
	}
	m.applyLog()
	for i, o := range all {
		require.EqualValues(t, 6+2*(i%5), o.Header().Load().Strong())
	}
}

func TestObjectThatMovesIntoADyingOwnerOutlivesItsBorrowers(t *testing.T) {
	for _, storesFirst := range []bool{false, true} {
		mover := newMutator(t)
		from, o := mover.parent()
		dying, borrower := mover.node(), mover.another()
		mover.open()
		if storesFirst {
			mover.store(dying, left, o)
		}
		mover.shared.Clock.Advance() // the owner is dropped, and does not wait for the borrower
		borrower.open()
		if mover.store(from, left, 0); !storesFirst {
			mover.store(dying, left, o)
		}
		mover.close()

		mover.apply(dying)
		require.False(t, alive(dying))
		require.True(t, alive(o), "stores first: %t", storesFirst)
		borrower.close()
		mover.applyLog()
		assert.False(t, alive(o))
	}
}

func TestStampStaysRecentForATrialThatBeganBeforeIt(t *testing.T) {
	m := newMutator(t)
	from, o := m.parent()
	to, hold := m.node(), m.shared.Clock.Hold(0)
	hold.Set(m.shared.Clock.Horizon().Scopes)
	m.open()
	m.store(to, left, o)
	m.store(from, left, 0)
	m.close()
	m.apply(to)
	require.True(t, alive(o))
	hold.Set(0)
	m.applyLog()
	assert.False(t, alive(o))
}

func TestDecrementOnTheRootOfATrialWaitsForItsEnd(t *testing.T) {
	for _, owners := range []uint32{1, 2} {
		m := newMutator(t)
		o := m.node()
		o.Header().Add(owners - 1)
		o.Header().Flag(rcatomic.Tried, 0)
		m.apply(o)
		require.Equal(t, owners, o.Header().Load().Strong())
		o.Header().Flag(0, rcatomic.Tried)
		m.applyLog()
		assert.Equal(t, owners-1, o.Header().Load().Strong())
	}
}

func TestSurvivorBecomesACandidateOnceUnlessItIsSkipped(t *testing.T) {
	m := newMutator(t)
	skipped, o, leaf := m.node(), m.node(), fixture.Allocate(t, &m.cells, fixture.KindOf[int](t), 8)
	for _, each := range []rcatomic.Object{skipped, o, leaf} {
		each.Header().Add(2)
	}
	m.Skip = 1
	m.apply(leaf, skipped, o, leaf, o)
	assert.Equal(t, []rcatomic.Object{o}, m.Candidates)
	assert.Equal(t, rcatomic.Unique+1, skipped.Header().Load())
	assert.Equal(t, 1, m.total(tally.Deferred))
}

func TestMovedArrayDropsNoneOfTheReferencesThatItShows(t *testing.T) {
	for _, length := range []uintptr{3, 3 * elementsAtOnce} {
		m := newMutator(t)
		o := m.array(length)
		o.Header().Flag(rcatomic.Moved, 0)
		m.apply(o)
		assert.Zero(t, o.Header().Load())
		assert.Equal(t, 1, m.total(tally.FreedByCount))
	}
}

func TestCascadeKeepsToItsBudgetAndAnotherCounterCanFinishIt(t *testing.T) {
	const length, budget = 10_000, 100
	m := newMutator(t)
	finisher := m.another()
	m.Apply([]Decrement{m.array(length), m.array(length)}, budget)
	require.True(t, m.Unfinished())
	require.LessOrEqual(t, m.total(tally.FreedByCount), budget)
	m.HandOver()
	require.False(t, m.Unfinished())

	for finisher.TakeOver() {
		finisher.Run(budget)
		finisher.HandOver()
	}
	assert.Equal(t, 2*length+2, m.total(tally.FreedByCount)+finisher.total(tally.FreedByCount))
	assert.Zero(t, m.shared.Backlog.Len())
	m.cells.Flush()
	finisher.cells.Flush()
	assert.Zero(t, m.cells.Arena().Used())
}

func TestCascadeLosesNothingBetweenSlicesInEitherOrder(t *testing.T) {
	for _, singly := range []bool{false, true} {
		m := newMutator(t)
		nodes := []rcatomic.Object{m.node()}
		for i := range 4000 {
			nodes = append(nodes, m.node(), m.node())
			nodes[i].Slot(left).Swap(nodes[2*i+1])
			nodes[i].Slot(right).Swap(nodes[2*i+2])
		}
		class := cell.ClassOf(nodes[0].Kind())
		for i := 0; i < 100 && !singly; i++ {
			m.cells.Bin(class).Took(100*class.Size(), true)
		}
		require.Equal(t, singly, m.cells.Bin(class).Singly())
		const slice = 37
		m.Apply(nodes[:1], slice)
		for freed := slice; m.Unfinished(); freed += slice {
			require.Equal(t, freed, m.total(tally.FreedByCount))
			m.Run(slice)
		}
		assert.False(t, slices.ContainsFunc(nodes, alive), "singly: %t", singly)
	}
}

func TestManyDecrementsBeyondTheBudgetAreAllAppliedLater(t *testing.T) {
	m := newMutator(t)
	due := make([]Decrement, 3*maxStack)
	for i := range due {
		due[i] = m.node()
	}
	m.Apply(due, 1)
	require.LessOrEqual(t, len(m.stack), maxStack)
	m.Run(math.MaxInt)
	assert.False(t, slices.ContainsFunc(due, alive))
}

func TestWeakReferenceHoldsOnlyTheMemoryOfADeadObject(t *testing.T) {
	m := newMutator(t)
	o, child := m.parent()
	watcher := m.node()
	o.Header().WeakInc()
	watcher.Slot(peer).Swap(o)
	require.True(t, m.Upgrade(o))
	m.apply(o, o)
	assert.False(t, m.Upgrade(o) || alive(child))
	require.NotZero(t, o.Header().Load())
	m.apply(watcher)
	assert.Zero(t, o.Header().Load())
}

func TestHoldKeepsAnObjectAliveAfterItsLastCount(t *testing.T) {
	m := newMutator(t)
	moved, released := m.node(), m.node()
	moved.Header().Hold(0)
	released.Header().Hold(0)
	m.apply(moved, released|CountAndHold)
	require.True(t, alive(moved))
	require.False(t, alive(released))
	m.apply(moved | HoldOnly)
	assert.False(t, alive(moved))
}

func TestDeathOfAnObjectWithAHookIsReportedOnce(t *testing.T) {
	m := newMutator(t)
	parent, hooked := m.node(), fixture.Allocate(t, &m.cells, fixture.KindOf[fixture.Node](t)|cell.Hooked, nodeSize)
	parent.Slot(right).Swap(hooked)
	m.apply(parent)
	assert.Equal(t, []rcatomic.Object{hooked}, m.hooked)
}

func TestDecrementsOnAHubPayForLaterIncrementsOrAreGivenBack(t *testing.T) {
	m := newMutator(t)
	m.shared.Crediting.Store(true)
	hub := m.node()
	hub.Header().Add(99)
	m.apply(hub, hub, hub)
	m.open()
	m.store(m.node(), left, hub)
	m.close()
	require.EqualValues(t, 100, hub.Header().Load().Strong())
	require.Zero(t, m.total(tally.CountOps))

	m.ReturnCredits()
	m.applyLog()
	assert.EqualValues(t, 98, hub.Header().Load().Strong())
	assert.False(t, m.HasCredits())
}

func TestCascadeFreesTheLeavesOfAnArrayInTheirOrder(t *testing.T) {
	for _, length := range []uintptr{20, 200} { // in a near cell, and in one that is not
		m := newMutator(t)
		array := fixture.NewArray[fixture.Field[int]](t, &m.cells, length)
		var leaves []rcatomic.Object
		for i := range length {
			leaves = append(leaves, fixture.New[int](t, &m.cells))
			array.Slot(8 + 8*i).Swap(leaves[i])
		}
		m.Apply([]Decrement{array}, 1)
		for i, leaf := range leaves {
			require.True(t, alive(leaf), "leaf %d of %d", i, length)
			m.Run(1)
			require.False(t, alive(leaf), "leaf %d of %d", i, length)
		}
	}
}
