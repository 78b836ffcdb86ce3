package heap_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestBlockedScopeDelaysOnlyReclaiming(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		replacements := sized(100_000)
		root := retained(t, h, func(s *Scope) *node { return chainOf(s, 2) })
		defer root.Release()
		leave := parkScope(t, h, func(s *Scope) func() {
			borrowed := root.Get(s).Next.Load(s)
			return func() { assert.EqualValues(t, 2, borrowed.ID) }
		})
		mustReturn(t, "the writer", func() {
			for range replacements {
				_ = h.Do(func(s *Scope) error { root.Get(s).Next.Store(s, Alloc[node](s)); return nil })
			}
			h.Collect()
			h.Types()
			assert.NoError(t, h.Verify())
		})
		stats := h.Stats()
		assert.Equal(t, 1, stats.OpenScopes)
		assert.EqualValues(t, replacements, stats.WaitingDecrements)
		waitUntil(t, "the delay shows", func() bool { return h.Stats().OldestScopeDelay > 0 })

		leave()
		waitUntil(t, "the backlog has drained", func() bool { return h.Stats().WaitingDecrements == 0 })
		stats = h.Stats()
		assert.EqualValues(t, 2, stats.LiveObjects)
		assert.Zero(t, stats.OpenScopes)
		assert.Zero(t, stats.OldestScopeDelay)
	})
}

func TestStopDoesNotWaitForABlockedScope(t *testing.T) {
	for _, throughout := range []bool{false, true} {
		h := testHeap(t, Config{Mode: Manual, StopThroughout: throughout})
		retainedRing(t, h, 10).Release()
		leave := parkScope(t, h, nil)
		mustReturn(t, "Collect", func() { assert.EqualValues(t, 10, h.Collect().Freed) })
		assert.NotZero(t, h.Stats().Pauses)
		leave()
	}
}

// In a bubble the clock moves only when every goroutine waits.
func TestNobodyWaitsForABlockedScopeWhileThereIsRoom(t *testing.T) {
	for _, mode := range everyMode {
		t.Run(mode.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				h := testHeap(t, Config{Mode: mode, Limit: 8 << 20})
				parkScope(t, h, nil)
				start := time.Now()
				for range 24 {
					dropCycleWithBytes(t, h, 200<<10)
				}
				h.Collect()
				assert.Zero(t, time.Since(start))
			})
		})
	}
}

func TestScopeNearTheLimitNeverWaitsForItself(t *testing.T) {
	for _, mode := range everyMode {
		synctest.Test(t, func(t *testing.T) {
			h := testHeap(t, Config{Mode: mode, Limit: 8 << 20})
			start := time.Now()
			do(t, h, func(*Scope) {
				for range 30 {
					dropCycleWithBytes(t, h, 250<<10)
				}
			})
			assert.Zero(t, time.Since(start), mode)
		})
	}
}

func TestScopeMayCallDoAgainToAnyDepth(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 0)
		defer root.Release()
		var descend func(depth uint64)
		descend = func(depth uint64) {
			do(t, h, func(s *Scope) {
				young := numbered(s, depth)
				root.Get(s).Next.Store(s, ring(s, depth, 2))
				shared := root.Get(s).Next.Load(s)
				if depth < 100 {
					descend(depth + 1)
				} else {
					h.Collect()
				}
				require.Equal(t, depth, young.ID)
				require.Equal(t, []uint64{depth, depth + 1}, idsFrom(s, shared))
			})
		}
		descend(1)
		h.Collect()
		assert.Equal(t, 3, liveCount(h))
	})
}

func TestOldestScopeDelayIsThatOfAScopeThatIsOpenNow(t *testing.T) {
	const length = 2 * time.Millisecond
	eachModeInABubble(t, Config{}, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 0)
		defer root.Release()
		replace := func(s *Scope) { root.Get(s).Next.Store(s, Alloc[node](s)) }
		for goroutines := 1; goroutines <= 3; goroutines++ {
			stop := hammer(goroutines, func() { do(t, h, func(s *Scope) { replace(s); time.Sleep(length) }) })
			for range 100 {
				time.Sleep(3300 * time.Microsecond)
				assert.LessOrEqual(t, h.Stats().OldestScopeDelay, length)
			}
			stop()
		}

		leave := parkScope(t, h, nil)
		do(t, h, replace)
		h.Stats()
		time.Sleep(time.Second)
		assert.Equal(t, time.Second, h.Stats().OldestScopeDelay)
		leave()
		assert.Zero(t, h.Stats().OldestScopeDelay)
	})
}
