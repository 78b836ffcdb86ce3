package count

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap/internal/tally"
)

func TestShuffledObjectIsUnsteadyAndIsLeftToAMajorCollection(t *testing.T) {
	m := newMutator(t)
	owner := m.node()
	m.open()
	m.Shuffle(owner)
	m.Shuffle(owner)
	assert.True(t, m.Pending())
	m.Horizon = m.shared.Clock.Horizon()
	assert.True(t, m.Unsteady(owner))
	m.close()
	assert.Equal(t, 1, m.total(tally.Deferred))
}
