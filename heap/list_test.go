package heap_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestListGrowsAcrossScopesAndKeepsOneArray(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, Alloc[List[int]])
		defer r.Release()
		var want []int
		for range 20 {
			do(t, h, func(s *Scope) {
				l := r.Get(s)
				require.Equal(t, want, l.Slice(s))
				for range 30 {
					*l.Append(s) = len(want)
					want = append(want, len(want))
				}
				assert.Equal(t, len(want), l.Len())
				assert.Equal(t, 29, *l.At(s, 29))
			})
			assert.Equal(t, 2, liveCount(h))
		}
	})
}

func TestListKeepsReferencesAsItGrowsAndDropsThemWhenTruncated(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, Alloc[List[arrayEntry]])
		defer r.Release()
		for i := range 100 {
			do(t, h, func(s *Scope) {
				e := r.Get(s).Append(s)
				e.Key = uint16(i)
				e.Value.Store(s, numbered(s, uint64(i)))
				e.Peer.Store(s, r.Get(s).At(s, i/2).Value.Load(s))
			})
		}
		assert.Equal(t, 102, liveCount(h))
		do(t, h, func(s *Scope) {
			for i := range 100 {
				e := r.Get(s).At(s, i)
				assert.Equal(t, []int{i, i, i / 2}, []int{int(e.Key), int(e.Value.Load(s).ID), int(e.Peer.Upgrade(s).ID)})
			}
			r.Get(s).Truncate(s, 10)
		})
		assert.Equal(t, 12, liveCount(h))
		do(t, h, func(s *Scope) { assert.Zero(t, *r.Get(s).Append(s)) })
	})
}

func TestTruncatedPlainElementsComeBackZeroed(t *testing.T) {
	do(t, testHeap(t, Config{}), func(s *Scope) {
		l := Alloc[List[int16]](s)
		l.Truncate(s, 0)
		*l.Append(s) = 1
		*l.Append(s) = 2
		l.Truncate(s, 1)
		l.Append(s)
		assert.Equal(t, []int16{1, 0}, l.Slice(s))
		assert.Equal(t, 2, cap(l.Slice(s)))
	})
}

func TestListBoundsAreItsLengthNotItsCapacity(t *testing.T) {
	h := testHeap(t, Config{})
	for _, mistake := range []func(*Scope, *List[int]){
		func(s *Scope, l *List[int]) { l.At(s, 1) },
		func(s *Scope, l *List[int]) { l.At(s, -1) },
		func(s *Scope, l *List[int]) { l.Truncate(s, 2) },
		func(s *Scope, l *List[int]) { l.Truncate(s, -1) },
	} {
		refusedInScope(t, h, "out of range", func(s *Scope) {
			l := Alloc[List[int]](s)
			l.Append(s)
			mistake(s, l)
		})
	}
}

func TestListMayGrowInNestedScopes(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		do(t, h, func(outer *Scope) {
			l := Alloc[List[Field[node]]](outer)
			for i := range uint64(100) {
				nest(t, outer, func(inner *Scope) {
					through := []*Scope{inner, outer}[i%2]
					l.Append(through).Store(through, numbered(inner, i))
					ring(inner, 900, 3)
				})
			}
			for i := range 100 {
				assert.EqualValues(t, i, l.At(outer, i).Load(outer).ID)
			}
		})
		assert.Zero(t, liveCount(h))
	})
}

func TestListIsUnchangedByAGrowthThatIsRefused(t *testing.T) {
	h := testHeap(t, Config{Limit: 1 << 20})
	r := retained(t, h, Alloc[List[int]])
	defer r.Release()
	appended := 0
	require.ErrorIs(t, h.Do(func(s *Scope) error {
		for ; ; appended++ {
			*r.Get(s).Append(s) = appended
		}
	}), ErrLimit)
	do(t, h, func(s *Scope) {
		assert.Equal(t, appended, r.Get(s).Len())
		assert.Equal(t, appended-1, *r.Get(s).At(s, appended-1))
	})
}
