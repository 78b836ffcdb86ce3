//go:build !race

package pages

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// kernelsView returns the number of mappings that hold a pool's segments, their
// resident bytes, and how many of them khugepaged may work on.
func kernelsView(t *testing.T, p *Pool) (mappings int, resident uint64, eligible int) {
	smaps, err := os.ReadFile("/proc/self/smaps")
	require.NoError(t, err)
	ours := false
	for line := range strings.Lines(string(smaps)) {
		var start, end uintptr
		var number uint64
		if n, _ := fmt.Sscanf(line, "%x-%x", &start, &end); n == 2 {
			ours = false
			for _, seg := range p.segments.byAddress {
				ours = ours || seg.base < end && start < seg.base+uintptr(len(seg.mem))
			}
			if ours {
				mappings++
			}
		} else if n, _ := fmt.Sscanf(line, "Rss: %d", &number); n == 1 && ours {
			resident += number << 10
		} else if n, _ := fmt.Sscanf(line, "THPeligible: %d", &number); n == 1 && ours {
			eligible += int(number)
		}
	}
	return mappings, resident, eligible
}

func TestKernelAgreesThatASparsePoolIsSmallAndWillStaySo(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a real kernel, and short tests also run under emulation")
	}
	p := realPool(t)
	var bases []uintptr
	for range 128 * mib {
		base, _, mem := takeReal(t, p, 1)
		clear(mem)
		bases = append(bases, base)
	}
	for i, base := range bases {
		if i%chunkPages != 5 {
			p.Give(base, 1, Soiled)
		}
	}
	p.Trim(0)
	mappings, resident, eligible := kernelsView(t, p)
	assert.EqualValues(t, 4<<20, p.Mapped())
	// Threads' stacks can have the same advice, and so share a mapping.
	assert.InDelta(t, p.Mapped(), resident, 1<<20)
	assert.Zero(t, eligible)
	assert.LessOrEqual(t, mappings, len(p.segments.byAddress))
}
