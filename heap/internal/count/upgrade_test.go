package count

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

func (m *mutator) watched() rcatomic.Object {
	o := m.node()
	o.Header().WeakInc()
	return o
}

func TestBorrowedObjectOutlivesTheScopeWithNoCount(t *testing.T) {
	owner := newMutator(t)
	borrower, o := owner.another(), owner.watched()
	before := o.Header().Load()
	borrower.open()
	require.True(t, borrower.Borrow(o))
	assert.Equal(t, before, o.Header().Load())
	assert.False(t, borrower.Pending())

	owner.apply(o)
	require.True(t, alive(o))
	borrower.close()
	owner.applyLog()
	assert.False(t, alive(o))
	assert.False(t, borrower.Borrow(o))
	assert.Zero(t, borrower.total(tally.CountOps))
}

func TestObjectWhoseFateIsBeingDecidedCannotBeBorrowed(t *testing.T) {
	m := newMutator(t)
	o := m.watched()
	o.Header().Flag(rcatomic.Suspect, 0)
	assert.False(t, m.Borrow(o))
	assert.False(t, m.Borrow(o), "nor once it has the stamp")
}

func TestBorrowRenewsAStampOnlyAfterARest(t *testing.T) {
	m := newMutator(t)
	o, clock := m.watched(), m.shared.Clock
	require.True(t, m.Borrow(o))
	require.True(t, m.Borrow(o), "the same epoch needs no new one")
	steady := 0
	for m.apply(); !m.Borrow(o); m.apply() {
		require.False(t, m.Unsteady(o))
		require.Less(t, steady, 100)
		steady++
	}
	assert.Positive(t, steady)
	assert.EqualValues(t, clock.Now(), StampOf(o))
}

// Borrow may be about to swap the stamp that it read while the array lived.
func TestMarkOfADyingArrayIsNeverAStamp(t *testing.T) {
	m := newMutator(t)
	array := m.array(5 * elementsAtOnce)
	array.Header().WeakInc()
	require.EqualValues(t, 1, m.shared.Clock.Now()%2)
	for m.Apply([]rcatomic.Object{array}, 1); m.Unfinished(); m.Run(1) {
		require.Zero(t, StampOf(array)%2)
	}
	assert.Equal(t, 5*elementsAtOnce+1, m.total(tally.FreedByCount))
}

func TestDecrementsOnAWatchedHubAreNoCredits(t *testing.T) {
	m := newMutator(t)
	m.shared.Crediting.Store(true)
	hub := m.watched()
	hub.Header().Add(99)
	m.apply(hub, hub, hub)
	assert.EqualValues(t, 97, hub.Header().Load().Strong())
}
