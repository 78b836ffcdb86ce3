package pages

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/osmem"
)

func TestPoolUsesNearlyAllThatTheSystemAllowsAndOutlivesRefusal(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		m.most = 45 * mib
		var lots []lot
		l, err := m.tryTake(p, 3)
		for ; err == nil; l, err = m.tryTake(p, 3) {
			lots = append(lots, l)
		}
		require.ErrorIs(t, err, errRefused)
		assert.Greater(t, 3*len(lots), 35*mib)
		assert.Equal(t, m.charged(), p.Mapped())

		m.give(p, lots...)
		m.take(p, 44*mib) // for which idle pages and empty segments make way
	})
}

func TestRefusedCommitLeavesNothingMapped(t *testing.T) {
	p, m := simulate(t, "windows")
	m.refuse("Commit")
	_, _, err := p.Take(3)
	require.ErrorIs(t, err, errRefused)
	assert.Empty(t, m.regions)
	assert.Zero(t, p.Mapped())
}

func TestAbsurdRequestIsAnError(t *testing.T) {
	eachFlavor(t, func(t *testing.T, p *Pool, m *machine) {
		m.most = 1024 * mib
		for _, n := range []int{1 << 31, 1 << 32, 1 << 48, math.MaxInt} {
			_, _, err := p.Take(n)
			assert.Error(t, err)
		}
	})
}

type sized struct {
	osmem.System
	pageSize uintptr
}

func (s sized) PageSize() uintptr { return s.pageSize }

func TestSystemsPageSizeMustDivideThePools(t *testing.T) {
	for size, divides := range map[uintptr]bool{4 << 10: true, 16 << 10: true, Size: true, 0: false, 3000: false, 2 * Size: false} {
		_, err := New(sized{pageSize: size})
		assert.Equal(t, divides, err == nil, size)
	}
}
