package engine_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
)

func TestStoreIntoAnElementThatHasMovedIsLostAndChangesNoCount(t *testing.T) {
	type element = heap.Field[int]
	for name, store := range map[string]func(*heap.Scope, *element){
		"Store":          func(s *heap.Scope, f *element) { f.Store(s, heap.Alloc[int](s)) },
		"Store of nil":   func(s *heap.Scope, f *element) { f.Store(s, nil) },
		"CompareAndSwap": func(s *heap.Scope, f *element) { f.CompareAndSwap(s, f.Load(s), heap.Alloc[int](s)) },
		"Move":           func(s *heap.Scope, f *element) { f.Move(s, heap.Retain(s, heap.Alloc[int](s))) },
	} {
		h, err := heap.New(heap.Config{Mode: heap.Manual})
		require.NoError(t, err)
		var list heap.Ref[heap.List[element]]
		require.NoError(t, h.Do(func(s *heap.Scope) error {
			list = heap.Retain(s, heap.Alloc[heap.List[element]](s))
			l, first := list.Get(s), heap.Alloc[int](s)
			stale := l.Append(s)
			for stale.Store(s, first); l.At(s, 0) == stale; {
				l.Append(s)
			}
			store(s, stale)
			assert.Same(t, first, l.At(s, 0).Load(s), name)
			return nil
		}))
		require.NoError(t, h.Verify(), name)
		assert.EqualValues(t, 3, h.Stats().LiveObjects, name)
		list.Release()
		require.NoError(t, h.Close())
	}
}

func TestListThatGrowsLetsGoOfTheCellsOfDeadWeakTargets(t *testing.T) {
	type (
		target [1 << 20]byte
		list   = heap.List[heap.WeakField[target]]
	)
	h, err := heap.New(heap.Config{Mode: heap.Manual})
	require.NoError(t, err)
	watchers, err := heap.Eval(h, func(s *heap.Scope) (heap.Ref[list], error) { return heap.Retain(s, heap.Alloc[list](s)), nil })
	require.NoError(t, err)
	require.NoError(t, h.Do(func(s *heap.Scope) error {
		watchers.Get(s).Append(s).Store(s, heap.Alloc[target](s))
		return nil
	}))
	require.Greater(t, h.Stats().UsedBytes, uint64(len(target{})))
	require.NoError(t, h.Do(func(s *heap.Scope) error {
		watchers.Get(s).Grow(s, 100)
		return nil
	}))
	assert.Less(t, h.Stats().UsedBytes, uint64(len(target{})))
	watchers.Release()
	require.NoError(t, h.Close())
}
