package heap_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestCopiesShareTargetsButNotLists(t *testing.T) {
	copiers := map[string]func(*Scope, *Array[weakElement]) *Array[weakElement]{
		"Copy":    Copy[Array[weakElement]],
		"ArrayOf": func(s *Scope, a *Array[weakElement]) *Array[weakElement] { return ArrayOf(s, a.Slice()) },
	}
	eachConfig(t, func(t *testing.T, h *Heap) {
		for name, copier := range copiers {
			for _, shared := range []bool{false, true} {
				r := retained(t, h, func(s *Scope) *Array[weakElement] {
					original := NewArray[weakElement](s, 2)
					if weakKind.fill(s, original.At(1), 7); shared {
						Retain(s, original).Release()
					}
					twin := copier(s, original)
					assert.Same(t, original.At(1).Value.Load(s), twin.At(1).Value.Load(s), name)
					original.At(1).Inner.Truncate(s, 0)
					return twin
				})
				assert.Equal(t, 1+weakKind.objects, liveCount(h), name)
				do(t, h, func(s *Scope) { assert.EqualValues(t, 7, weakKind.read(s, r.Get(s).At(1)), name) })
				r.Release()
			}
		}
	})
}

func TestCopyKeepsTheTypeOfItsObject(t *testing.T) {
	layout, err := NewLayout("Pair", 16, []int{0}, nil)
	require.NoError(t, err)
	do(t, testHeap(t, Config{}), func(s *Scope) {
		assert.Nil(t, Copy[node](s, nil))
		assert.Equal(t, "text", Copy(s, NewString(s, "text")).String())
		assert.Equal(t, layout, Copy(s, NewRecord(s, layout)).Layout())
		n, ok := Cast[node](Copy(s, Erase(numbered(s, 4))))
		require.True(t, ok)
		assert.EqualValues(t, 4, n.ID)
	})
}

func TestCopyAndArrayOfRefuseWhatCannotBeCopied(t *testing.T) {
	h, other := testHeap(t, Config{}), testHeap(t, Config{})
	require.NoError(t, OnRelease(h, func(*int16) {}))
	refusedInScope(t, h, "release hook would run twice", func(s *Scope) { Copy(s, Alloc[int16](s)) })
	refusedInScope(t, h, "fill a new Map", func(s *Scope) { Copy(s, NewMap[int, node](s)) })
	refusedInScope(t, h, "Go pointer", func(s *Scope) { Copy(s, &node{}) })
	refusedInScope(t, h, "copied out of the heap", func(s *Scope) { ArrayOf(s, []node{*ring(s, 1, 2)}) })
	do(t, other, func(foreign *Scope) {
		refusedInScope(t, h, "another heap", func(s *Scope) { ArrayOf(s, NewArray[node](foreign, 1).Slice()) })
	})
}

func TestStringOfAndArrayOfTakeNothingFromGo(t *testing.T) {
	text := bytes.Repeat([]byte("ab"), 100)
	do(t, testHeap(t, Config{}), func(s *Scope) {
		assert.Equal(t, string(text), StringOf(s, text).String())
		assert.Equal(t, text, ArrayOf(s, text).Slice())
		assert.EqualValues(t, 5, ArrayOf(s, []node{{}, {ID: 5}}).At(1).ID)
		assert.Zero(t, StringOf(s, nil).Len()+ArrayOf[node](s, nil).Len())
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			var onStack [100]byte
			StringOf(s, onStack[:])
			ArrayOf(s, onStack[:])
		}))
	})
}
