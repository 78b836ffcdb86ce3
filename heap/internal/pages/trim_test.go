package pages

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTrimStopsWithinAChunkOfWhatItMayKeep(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		m.give(p, m.takeSingly(p, 100*mib)...)
		for _, keep := range []uint64{90 << 20, 33<<20 + 1, 3 << 20} {
			p.Trim(keep)
			assert.LessOrEqual(t, p.Idle(), keep)
			assert.Greater(t, p.Idle(), keep-2<<20)
		}
		p.Trim(0)
		assert.Empty(t, m.regions)
	})
}

func TestTrimIdleGivesBackOnlyWhatStayedIdle(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		m.give(p, m.take(p, mib))
		p.TrimIdle()
		require.EqualValues(t, 1<<20, p.Idle(), "it has only just come free")
		m.give(p, m.take(p, mib))
		p.TrimIdle()
		require.EqualValues(t, 1<<20, p.Idle(), "it was used in between")
		p.TrimIdle()
		assert.Zero(t, m.charged())
	})
}

func TestEmptySegmentsAreUnmappedWhereDiscardIsRefused(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		m.refuse("Discard", "Decommit")
		large := m.take(p, 100*mib)
		m.take(p, 1)
		m.give(p, m.take(p, 1), large) // Trim meets the small one first
		p.Trim(0)
		assert.Len(t, m.regions, 1)
		m.collapse()
		assert.Equal(t, m.charged(), p.Mapped())
	})
}

func TestSegmentThatCannotBeUnmappedStaysInService(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		first := m.take(p, mib)
		m.give(p, first)
		m.refuse("Unmap", "Map")
		p.Trim(0)
		assert.Zero(t, m.charged())
		assert.Equal(t, first, m.take(p, mib))
	})
}

func TestCloseReportsAFailedUnmap(t *testing.T) {
	p, m := simulate(t, "linux")
	m.take(p, 1)
	m.refuse("Unmap")
	assert.ErrorIs(t, p.Close(), errRefused)
	m.regions = nil
}
