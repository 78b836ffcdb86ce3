package osmem

import (
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/windows"
)

// committed asks the system how many bytes of mem are committed.
func committed(t *testing.T, mem []byte) (bytes int) {
	for len(mem) > 0 {
		var info windows.MemoryBasicInformation
		require.NoError(t, windows.VirtualQuery(address(mem), &info, unsafe.Sizeof(info)))
		size := min(int(info.RegionSize), len(mem))
		if info.State == windows.MEM_COMMIT {
			bytes += size
		}
		mem = mem[size:]
	}
	return bytes
}

func TestOnlyWhatIsInUseIsCommitted(t *testing.T) {
	var system native
	mem := mapped(t, system, system.Reserve, 128*mib)
	assert.Zero(t, committed(t, mem))
	require.NoError(t, system.Commit(mem[:100*mib]))
	assert.Equal(t, 100*mib, committed(t, mem))
	_, err := system.Decommit(mem[2*mib : 98*mib])
	require.NoError(t, err)
	assert.Equal(t, 4*mib, committed(t, mem))
}
