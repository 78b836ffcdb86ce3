package osmem

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const mib = 1 << 20

func mapped(t *testing.T, system System, mapMemory func(uintptr) ([]byte, error), size uintptr) []byte {
	mem, err := mapMemory(size)
	require.NoError(t, err)
	require.Equal(t, int(size), len(mem))
	t.Cleanup(func() { assert.NoError(t, system.Unmap(mem)) })
	return mem
}

func fill(mem []byte, value byte) {
	for i := range mem {
		mem[i] = value
	}
}

func filled(mem []byte, value byte) bool { return bytes.Count(mem, []byte{value}) == len(mem) }

func TestDiscardLeavesMemoryUsableAndItsNeighboursAlone(t *testing.T) {
	for _, system := range []System{Default, native{}} {
		mem := mapped(t, system, system.Map, 3*mib)
		require.True(t, filled(mem, 0))
		fill(mem, 1)
		middle := mem[mib : 2*mib]
		zeroed, err := system.Discard(middle)
		require.NoError(t, err)
		assert.True(t, !zeroed || filled(middle, 0))
		fill(middle, 1)
		assert.True(t, filled(mem, 1))
	}
}

func TestMappingThatCannotBeMadeIsAnError(t *testing.T) {
	_, err := Default.Map(1 << 60)
	assert.Error(t, err)
}
