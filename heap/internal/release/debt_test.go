package release

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap/internal/fixture"
)

func TestBytesArePaidForOnlyWhileTheHeapGrowsAndGarbageWaits(t *testing.T) {
	a := fixture.NewArena(t)
	var d debt
	var kept uint64
	step := func(grow uintptr, behind bool) int {
		_, err := a.AllocLarge(grow)
		require.NoError(t, err)
		kept += 4000
		defer d.note(behind, a)
		return d.owed(10, kept, a)
	}
	assert.Equal(t, 20, step(2*outrunBytes, true), "nothing waited")
	assert.Equal(t, 20, step(outrunBytes/2, true))
	assert.Equal(t, 1020, step(outrunBytes, true))
	assert.Equal(t, 1020, step(outrunBytes/2, false))
	assert.Equal(t, 20, step(2*outrunBytes, false))
}
