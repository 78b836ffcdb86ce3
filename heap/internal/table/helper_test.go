package table_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

// item is a value that can lead back to its Map.
type item struct {
	N    int
	Home heap.Field[heap.Map[string, item]]
}

var configs = map[string]heap.Config{
	"Background": {},
	"Inline":     {Mode: heap.Inline},
	"Manual":     {Mode: heap.Manual},
	"Debug":      {Debug: true},
}

// checkedT is a *testing.T or a *rapid.T.
type checkedT interface {
	require.TestingT
	Cleanup(func())
}

// newHeap returns a heap that must be sound and empty when the test ends.
func newHeap(t checkedT, config heap.Config) *heap.Heap {
	h, err := heap.New(config)
	require.NoError(t, err)
	t.Cleanup(func() {
		h.Collect()
		assert.NoError(t, h.Verify())
		assert.Zero(t, h.Stats().LiveObjects)
		assert.NoError(t, h.Close())
	})
	return h
}

func forEachConfig(t *testing.T, test func(*testing.T, *heap.Heap)) {
	for name, config := range configs {
		t.Run(name, func(t *testing.T) { test(t, newHeap(t, config)) })
	}
}

func do(t assert.TestingT, h *heap.Heap, fn func(*heap.Scope)) {
	assert.NoError(t, h.Do(func(s *heap.Scope) error {
		fn(s)
		return nil
	}))
}

// shared returns a function that runs its argument in a new scope, on a Map that lasts for the test.
func shared[K comparable, V any](t checkedT, h *heap.Heap) func(func(*heap.Scope, *heap.Map[K, V])) {
	var ref heap.Ref[heap.Map[K, V]]
	do(t, h, func(s *heap.Scope) { ref = heap.Retain(s, heap.NewMap[K, V](s)) })
	t.Cleanup(ref.Release)
	return func(fn func(*heap.Scope, *heap.Map[K, V])) {
		do(t, h, func(s *heap.Scope) { fn(s, ref.Get(s)) })
	}
}

func number(s *heap.Scope, n int) *int {
	p := heap.Alloc[int](s)
	*p = n
	return p
}

// valueOf returns zero for nil.
func valueOf(p *int) int {
	if p == nil {
		return 0
	}
	return *p
}

func contents[K comparable](t assert.TestingT, s *heap.Scope, m *heap.Map[K, int]) map[K]int {
	all, given := map[K]int{}, 0
	for key, p := range m.All(s) {
		all[key] = *p
		given++
	}
	assert.Len(t, all, given, "a key was given twice")
	assert.Equal(t, given, m.Len())
	return all
}
