package arena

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
	a, err := New(1<<31+7, system, 0)
	require.NoError(t, err)
	defer func() { require.NoError(t, a.Close()) }()
	var cache Cache
	cache.Init(a)
	class := ClassOf(64)
	for a.Used() < 40<<20 {
		require.NoError(t, cache.Refill(class))
		require.Zero(t, *firstWord(cache.Bins[class].Next))
		select {
		case <-a.Growing():
			a.Prefault()
		default:
		}
	}
	assert.Greater(t, system.bytes, 16<<20)
	assert.Positive(t, a.Idle())
	assert.LessOrEqual(t, a.Idle(), a.Used()/4)
	a.Trim(0)
	assert.Equal(t, a.Used(), a.Mapped())
}
