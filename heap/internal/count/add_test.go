package count

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/tally"
	"github.com/rcheap/rcheap/rcatomic"
)

func TestAddAllCountsAtOnceAndLeavesNoStamp(t *testing.T) {
	m := newMutator(t)
	once, twice, static := m.node(), m.node(), m.node()
	static.Header().Flag(rcatomic.Static, 0)
	m.open()
	m.AddAll([]rcatomic.Object{twice, static, once, twice})
	assert.False(t, m.Pending())
	assert.Equal(t, rcatomic.Unique+1, once.Header().Load())
	assert.Equal(t, rcatomic.Unique+2, twice.Header().Load())
	assert.Equal(t, rcatomic.Unique|rcatomic.Static, static.Header().Load())
	assert.Zero(t, StampOf(once)|StampOf(twice))
	assert.Equal(t, 3, m.total(tally.CountOps))
}

func TestAddAllStillCancelsDecrementsAndSpendsCredits(t *testing.T) {
	m := newMutator(t)
	m.shared.Crediting.Store(true)
	hub, plain := m.node(), m.node()
	hub.Header().Add(99)
	m.apply(hub, hub)
	from, moved := m.parent()
	m.open()
	m.store(from, left, 0)
	m.AddAll([]rcatomic.Object{hub, moved, plain})
	m.close()
	require.Empty(t, m.Log)
	assert.EqualValues(t, 100, hub.Header().Load().Strong())
	assert.Equal(t, rcatomic.Unique, moved.Header().Load())
	assert.Equal(t, rcatomic.Unique+1, plain.Header().Load())
}
