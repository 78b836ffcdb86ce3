package pages

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/osmem"
)

type populating struct {
	osmem.System
	bytes int
}

func (p *populating) Populate(mem []byte) error {
	p.bytes += len(mem)
	return assert.AnError // which must change nothing
}

func TestPagesFetchedAheadAreZeroAndGoBackWhenUnused(t *testing.T) {
	system := &populating{System: osmem.Default}
	p, err := New(system)
	require.NoError(t, err)
	defer func() { require.NoError(t, p.Close()) }()
	const used = 40 << 20
	for range used / Size {
		_, states, err := p.Take(1)
		require.NoError(t, err)
		require.Equal(t, []State{Zero}, states)
		select {
		case <-p.Growing():
			p.Prefault()
		default:
		}
	}
	assert.Greater(t, system.bytes, 16<<20)
	assert.Positive(t, p.Idle())
	assert.LessOrEqual(t, p.Idle(), uint64(used/4))
	p.Trim(0)
	assert.EqualValues(t, used, p.Mapped())
}
