//go:build !race

package osmem

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// passesInChild runs the calling test in a process of its own, and reports
// whether the caller is the parent.
func passesInChild(t *testing.T) bool {
	const variable = "RCHEAP_TEST_CHILD"
	if os.Getenv(variable) != "" {
		return false
	}
	if testing.Short() {
		t.Skip("starts a process")
	}
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable+"=1")
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	require.Contains(t, string(out), "--- PASS: "+t.Name())
	return true
}

// status returns one of the sizes in /proc/self/status.
func status(t *testing.T, name string) (bytes uint64) {
	text, err := os.ReadFile("/proc/self/status")
	require.NoError(t, err)
	_, rest, _ := strings.Cut(string(text), name+":")
	_, err = fmt.Sscan(rest, &bytes)
	require.NoError(t, err)
	return bytes << 10
}

// limitTo leaves the process room for some more bytes, and returns the limit.
func limitTo(t *testing.T, resource int, room uint64) uint64 {
	limit := room + status(t, map[int]string{unix.RLIMIT_AS: "VmSize", unix.RLIMIT_DATA: "VmData"}[resource])
	require.NoError(t, unix.Setrlimit(resource, &unix.Rlimit{Cur: limit, Max: limit}))
	return limit
}

// mapAll maps until the system refuses, and returns how much it got.
func mapAll(t *testing.T) (bytes uint64) {
	for ; ; bytes += 4 * mib {
		if _, err := Default.Map(4 * mib); err != nil {
			assert.ErrorIs(t, err, unix.ENOMEM)
			return bytes
		}
	}
}

func TestGoHasRoomUnderALimitWhileRequestsAreRefused(t *testing.T) {
	for resource, name := range limits {
		t.Run(name, func(t *testing.T) {
			if passesInChild(t) {
				return
			}
			limitTo(t, resource, 1024*mib)
			assert.Greater(t, mapAll(t), uint64(600*mib))

			var done atomic.Bool
			var group sync.WaitGroup
			for range 2 {
				group.Go(func() {
					for !done.Load() {
						_, err := Default.Map(8 * mib)
						assert.ErrorContains(t, err, name)
					}
				})
			}
			// Go's runtime would die where one of these fails.
			for range 2000 {
				mem, err := mapAnonymous(100 * mib)
				require.NoError(t, err)
				require.NoError(t, unix.Munmap(mem))
			}
			kept := make([]byte, 64*mib)
			done.Store(true)
			group.Wait()
			runtime.KeepAlive(kept)
		})
	}
}

func TestSmallLimitKeepsAQuarterFree(t *testing.T) {
	if passesInChild(t) {
		return
	}
	limit := limitTo(t, unix.RLIMIT_DATA, 200*mib)
	assert.Positive(t, mapAll(t))
	assert.InDelta(t, limit/4, limit-status(t, "VmData"), 16*mib)
}

func TestTrialMappingFindsTheRoomWhereUsageIsNotKnown(t *testing.T) {
	if passesInChild(t) {
		return
	}
	limitTo(t, unix.RLIMIT_DATA, 512*mib)
	assert.True(t, canMap(400*mib))
	assert.True(t, canMap(400*mib), "the trial was given back")
	assert.False(t, canMap(600*mib))
}

func TestLockedPagesGoBackOrAreReportedKept(t *testing.T) {
	if passesInChild(t) {
		return
	}
	const size = 64 << 10 // the least that a process may lock
	mem := mapped(t, Default, Default.Map, size)
	require.NoError(t, unix.Mlock(mem))
	fill(mem, 1)
	// A kernel that knows the advice accepts it for an empty range.
	_, _, unknown := unix.Syscall(unix.SYS_MADVISE, 0, 0, unix.MADV_DONTNEED_LOCKED)
	zeroed, err := Default.Discard(mem)
	assert.Equal(t, unknown == 0, err == nil)
	assert.Equal(t, zeroed, filled(mem, 0))
}
