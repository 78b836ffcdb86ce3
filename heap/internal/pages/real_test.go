package pages

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/osmem"
)

// takeReal takes pages from the real system, and returns them as memory too.
func takeReal(t *testing.T, p *Pool, n int) (uintptr, []State, []byte) {
	base, states, err := p.Take(n)
	require.NoError(t, err)
	seg, start := p.segments.locate(base)
	mem := seg.bytes(start, start+n)
	require.Equal(t, base, addressOf(mem))
	return base, states, mem
}

func realPool(t *testing.T) *Pool {
	p, err := New(osmem.Default)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, p.Close()) })
	return p
}

func TestRealPagesHoldWhatTheirStatesSay(t *testing.T) {
	p := realPool(t)
	takeReal(t, p, 1) // keeps the segment
	for _, keep := range []uint64{0, 1 << 30, 4 * Size, 0} {
		base, states, mem := takeReal(t, p, 3*mib)
		for i, state := range states {
			page := mem[i*Size:][:Size]
			if state != Soiled {
				require.Equal(t, Size, bytes.Count(page, []byte{byte(state)}))
			}
			copy(page, bytes.Repeat([]byte{byte(tag)}, Size))
		}
		p.Give(base, len(states), tag)
		p.Trim(keep)
	}
	assert.EqualValues(t, Size, p.Mapped())
}
