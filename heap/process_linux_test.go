//go:build !race

package heap_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func residentBytes(t *testing.T) int {
	statm, err := os.ReadFile("/proc/self/statm")
	require.NoError(t, err)
	var size, resident int
	_, err = fmt.Sscan(string(statm), &size, &resident)
	require.NoError(t, err)
	return resident * os.Getpagesize()
}

// passesInChildProcess reports whether the test has been run in a child process,
// so that the caller is the parent.
func passesInChildProcess(t *testing.T, wrapper ...string) bool {
	if inChildProcess() {
		return false
	}
	out, err := runChildProcess(t, wrapper...)
	require.NoError(t, err, out)
	require.Contains(t, out, "--- PASS: "+t.Name())
	return true
}

func TestDroppedMemoryGoesBackToTheSystemWithNoCall(t *testing.T) {
	if passesInChildProcess(t) {
		return
	}
	type block struct {
		Next Field[block]
		Data [2000]byte
	}
	const volume = 1 << 30
	for _, mode := range []Mode{Background, Inline} {
		h := testHeap(t, Config{Mode: mode})
		start := residentBytes(t)
		r := retained(t, h, func(s *Scope) (head *block) {
			for range volume / 2048 {
				b := Alloc[block](s)
				b.Next.Store(s, head)
				head = b
			}
			return head
		})
		require.Greater(t, residentBytes(t), start+volume*9/10)
		r.Release()
		waitUntil(t, "resident memory has fallen in "+mode.String(), func() bool { return residentBytes(t) < start+volume/10 })
		require.NoError(t, h.Close())
	}
}

func TestAddressSpaceLimitIsAnErrorAndNoCrash(t *testing.T) {
	if passesInChildProcess(t, "sh", "-c", `ulimit -v 4194304 && exec "$@"`, "sh") {
		return
	}
	eachMode(t, func(t *testing.T, h *Heap) {
		for _, size := range []int{256 << 20, 64 << 20} {
			release, err := fillHeap(t, h, size)
			require.ErrorIs(t, err, ErrLimit)
			assert.Greater(t, h.Stats().LiveBytes, uint64(1<<30))
			assert.NotNil(t, make([]byte, 2*size>>3), "Go can still grow its own heap")
			require.NoError(t, h.Verify())
			release()
			retainedRing(t, h, 1000).Release()
		}
	})
}
