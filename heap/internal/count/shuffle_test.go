package count

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/rcheap/rcheap/heap/internal/tally"
)

func TestShuffledObjectIsUnsteadyAndIsLeftToAMajorCollection(t *testing.T) {
	m := newMutator(t)
	const owners = 2 * ledgerLen // so that some lose their entries
	m.open()
	m.Horizon = m.shared.Clock.Horizon()
	for range owners {
		owner := m.node()
		m.Shuffle(owner)
		m.Shuffle(owner)
		assert.True(t, m.Unsteady(owner))
	}
	assert.True(t, m.Pending())
	m.close()
	assert.Equal(t, owners, m.total(tally.Deferred))
}
