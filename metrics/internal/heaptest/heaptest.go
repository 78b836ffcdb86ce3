// Package heaptest makes heaps and garbage for the tests of package metrics.
package heaptest

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// Node is an object that can be part of a cycle.
type Node struct{ Next heap.Field[Node] }

// New returns a heap that is verified and closed when the test ends.
func New(t *testing.T, config heap.Config) *heap.Heap {
	t.Helper()
	h, err := heap.New(config)
	require.NoError(t, err)
	t.Cleanup(func() {
		if !h.Stats().Closed {
			assert.NoError(t, h.Verify())
			assert.NoError(t, h.Close())
		}
	})
	return h
}

// Hold allocates a T that lives until the test ends.
func Hold[T any](t *testing.T, h *heap.Heap) heap.Ref[T] {
	t.Helper()
	var ref heap.Ref[T]
	require.NoError(t, h.Do(func(s *heap.Scope) error {
		ref = heap.Retain(s, heap.Alloc[T](s))
		return nil
	}))
	t.Cleanup(ref.Release)
	return ref
}

// DropCycles leaves n dead cycles of two Nodes for the collector.
func DropCycles(h *heap.Heap, n int) error {
	for range n {
		var ref heap.Ref[Node]
		err := h.Do(func(s *heap.Scope) error {
			a, b := heap.Alloc[Node](s), heap.Alloc[Node](s)
			a.Next.Store(s, b)
			b.Next.Store(s, a)
			ref = heap.Retain(s, a)
			return nil
		})
		if err != nil {
			return err
		}
		ref.Release()
	}
	return nil
}
