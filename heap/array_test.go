package heap_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestArrayStartsZeroedAndSharesItsSlice(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		for _, length := range []int{1, 3, 1000, 200_000} {
			for range 2 { // the second reuses the memory
				do(t, h, func(s *Scope) {
					a := NewArray[int32](s, length)
					elements := a.Slice()
					require.Equal(t, []int{length, length, length}, []int{a.Len(), len(elements), cap(elements)})
					assert.False(t, slices.ContainsFunc(elements, func(n int32) bool { return n != 0 }))
					for i := range elements {
						elements[i] = -1
					}
					assert.EqualValues(t, -1, *a.At(length - 1))
				})
			}
		}
	})
}

func TestArrayBoundsAndLengthsAreChecked(t *testing.T) {
	h := testHeap(t, Config{Limit: 1 << 30})
	for _, c := range []struct{ length, index int }{{3, -1}, {3, 3}, {0, 0}, {3, math.MinInt}} {
		refusedInScope(t, h, "out of range", func(s *Scope) { NewArray[int](s, c.length).At(c.index) })
	}
	for _, length := range []int{-1, math.MinInt, math.MaxInt, 1 << 61, 1<<61 + 1} {
		refusedInScope(t, h, "negative or overflows", func(s *Scope) { NewArray[int64](s, length) })
	}
	refusedInScope(t, h, "negative", func(s *Scope) { NewArray[struct{}](s, -1) })
	assert.ErrorIs(t, h.Do(func(s *Scope) error { NewArray[int64](s, 1<<40); return nil }), ErrLimit)
}

func TestArraysWithNoBytesAreObjectsToo(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		empty := retained(t, h, func(s *Scope) *table { return NewArray[Field[node]](s, 0) })
		defer empty.Release()
		hollow := retained(t, h, func(s *Scope) *Array[struct{}] { return NewArray[struct{}](s, math.MaxInt) })
		defer hollow.Release()
		do(t, h, func(s *Scope) {
			assert.Empty(t, empty.Get(s).Slice())
			assert.Equal(t, math.MaxInt, hollow.Get(s).Len())
		})
		assert.Equal(t, 2, liveCount(h))
	})
}

type arrayEntry struct {
	Key   uint16
	Value Field[node]
	Peer  WeakField[node]
	Table Field[Array[arrayEntry]]
}

func TestArrayOfStructsOwnsEveryTarget(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		for _, length := range []int{1, 255, 256, 257, 512, 9000} {
			for _, cyclic := range []bool{false, true} {
				r := retained(t, h, func(s *Scope) *Array[arrayEntry] {
					a := NewArray[arrayEntry](s, length)
					for i := range length {
						a.At(i).Value.Store(s, numbered(s, uint64(i)))
						a.At(i).Peer.Store(s, a.At(i/2).Value.Load(s))
					}
					if cyclic {
						a.At(length-1).Table.Store(s, a)
					}
					return a
				})
				require.Equal(t, length+1, liveCount(h))
				do(t, h, func(s *Scope) { assert.EqualValues(t, (length-1)/2, r.Get(s).At(length-1).Peer.Upgrade(s).ID) })
				if r.Release(); cyclic {
					h.Collect()
				}
				require.Zero(t, liveCount(h))
			}
		}
	})
}

func TestSmallArrayOfAnyLengthIsZeroedInACellThatWasUsed(t *testing.T) {
	h := testHeap(t, Config{})
	for length := range 300 {
		for range 2 {
			do(t, h, func(s *Scope) {
				bytes := NewArray[byte](s, length).Slice()
				require.Equal(t, make([]byte, length), append([]byte{}, bytes...))
				for i := range bytes {
					bytes[i] = 0xFF
				}
			})
		}
	}
}
