//go:build windows || darwin

package osmem

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCommitKeepsWhatWasNotDecommitted(t *testing.T) {
	var system Committer = native{}
	mem := mapped(t, native{}, system.Reserve, 2*mib)
	require.NoError(t, system.Commit(mem))
	require.True(t, filled(mem, 0))
	fill(mem, 1)
	zeroed, err := system.Decommit(mem[mib:])
	require.NoError(t, err)
	require.NoError(t, system.Commit(mem))
	assert.True(t, filled(mem[:mib], 1))
	assert.True(t, !zeroed || filled(mem[mib:], 0))
}
