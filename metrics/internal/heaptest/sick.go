package heaptest

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// Chain links n Nodes in a random order, so that each step along it misses the
// processor's cache. It returns both ends.
func Chain(s *heap.Scope, n int) (first, last *Node) {
	nodes := make([]*Node, n)
	for i := range nodes {
		nodes[i] = heap.Alloc[Node](s)
	}
	rand.Shuffle(n, func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	for i, next := range nodes[1:] {
		nodes[i].Next.Store(s, next)
	}
	return nodes[0], nodes[n-1]
}

// Stall drops ever longer chains in an Inline heap until, by the caller's own
// clock, the given number of Releases have each taken at least length.
func Stall(t *testing.T, h *heap.Heap, calls int, length time.Duration) {
	t.Helper()
	for n := 1 << 21; calls > 0; {
		require.LessOrEqual(t, n, 1<<25, "no Release takes %v", length)
		var ref heap.Ref[Node]
		require.NoError(t, h.Do(func(s *heap.Scope) error {
			first, _ := Chain(s, n)
			ref = heap.Retain(s, first)
			return nil
		}))
		start := time.Now()
		if ref.Release(); time.Since(start) >= length {
			calls--
		} else {
			n *= 2
		}
	}
}

// LeakWeaks fills a heap that has a limit with dead objects, each held by a Weak
// until the test ends. It returns at the first refusal.
func LeakWeaks(t *testing.T, h *heap.Heap) {
	t.Helper()
	type block [1000]byte
	for range h.Stats().LimitBytes/uint64(len(block{})) + 1 {
		var ref heap.Ref[block]
		err := h.Do(func(s *heap.Scope) error {
			ref = heap.Retain(s, heap.Alloc[block](s))
			return nil
		})
		if err != nil {
			require.ErrorIs(t, err, heap.ErrLimit)
			return
		}
		t.Cleanup(ref.Downgrade().Release)
		ref.Release()
	}
	require.FailNow(t, "leaked Weaks did not fill the heap")
}
