package heap_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// The compiler drops a comparison with nil if it believes that the pointer's
// origin cannot be nil, so these compare directly.
func TestNilResultsCompareEqualToNil(t *testing.T) {
	do(t, testHeap(t, Config{}), func(s *Scope) {
		n := Alloc[node](s)
		var zero Ref[node]
		cast, _ := Cast[node](nil)
		assert.Equal(t, []bool{true, true, true, true, true, true, true, true}, []bool{
			n.Next.Load(s) == nil, n.Next.Swap(s, nil) == nil, n.Next.Edit(s) == nil, n.Parent.Upgrade(s) == nil,
			zero.Get(s) == nil, zero.Edit(s) == nil, Erase[node](nil) == nil, cast == nil,
		})
	})
}

func TestSwapAndCompareAndSwapOnYoungAndSharedObjects(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		shared := retainedNode(t, h, 0)
		defer shared.Release()
		do(t, h, func(s *Scope) {
			for _, owner := range []*node{Alloc[node](s), shared.Get(s)} {
				a, b := numbered(s, 1), numbered(s, 2)
				assert.Nil(t, owner.Next.Swap(s, a))
				assert.False(t, owner.Next.CompareAndSwap(s, nil, b))
				assert.False(t, owner.Next.CompareAndSwap(s, b, nil))
				assert.Same(t, a, owner.Next.Load(s))
				assert.True(t, owner.Next.CompareAndSwap(s, a, a))
				assert.True(t, owner.Next.CompareAndSwap(s, a, b))
				owner.Next.Store(s, b)
				assert.Same(t, b, owner.Next.Swap(s, nil))
				assert.EqualValues(t, 2, b.ID)
			}
		})
		assert.Equal(t, 1, liveCount(h))
	})
}

func TestCompareAndSwapLosesNoUpdate(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		root := retained(t, h, func(s *Scope) *node { return chainOf(s, 2) })
		defer root.Release()
		rounds := sized(8000)
		var group sync.WaitGroup
		for range 4 {
			group.Go(func() {
				for range rounds {
					do(t, h, func(s *Scope) {
						counter := &root.Get(s).Next
						for old := counter.Load(s); !counter.CompareAndSwap(s, old, numbered(s, old.ID+1)); {
							old = counter.Load(s)
						}
					})
				}
			})
		}
		group.Wait()
		h.Collect()
		assert.Equal(t, []uint64{1, uint64(2 + 4*rounds)}, idsOf(t, h, root))
		assert.Equal(t, 2, liveCount(h))
	})
}

func TestObjectRetainedWhileItsFieldIsSwappedIsWhole(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 0)
		defer root.Release()
		replace := func(id uint64) { do(t, h, func(s *Scope) { root.Get(s).Next.Swap(s, ring(s, id, 2)) }) }
		replace(0)
		var stop atomic.Bool
		var writer sync.WaitGroup
		defer writer.Wait()
		defer stop.Store(true)
		writer.Go(func() {
			for id := uint64(2); !stop.Load(); id += 2 {
				replace(id)
			}
		})
		for range sized(8000) {
			var id uint64
			r := retained(t, h, func(s *Scope) *node {
				n := root.Get(s).Next.Load(s)
				id = n.ID
				return n
			})
			ids := idsOf(t, h, r)
			r.Release()
			require.Equal(t, []uint64{id, id + 1}, ids)
		}
	})
}

func TestZeroRefAndZeroWeakAreHarmless(t *testing.T) {
	var r Ref[node]
	var w Weak[node]
	r.Release()
	w.Release()
	assert.Zero(t, r.Clone())
	assert.Zero(t, r.Downgrade())
	upgraded, ok := w.Upgrade()
	assert.False(t, ok)
	assert.Zero(t, upgraded)
	assert.Zero(t, retained(t, testHeap(t, Config{}), func(*Scope) *node { return nil }))
}

func TestMovePassesTheCountOfARefToAField(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		owner, moved := retainedNode(t, h, 1), retainedNode(t, h, 2)
		before := h.Stats().CountOps
		do(t, h, func(s *Scope) { owner.Get(s).Next.Move(s, moved) })
		assert.Equal(t, before, h.Stats().CountOps)
		assert.EqualValues(t, 1, h.Stats().HeldRefs)
		refused(t, h, "released", moved.Release)
		assert.Equal(t, []uint64{1, 2}, idsOf(t, h, owner))

		do(t, h, func(s *Scope) { owner.Get(s).Next.Move(s, Ref[node]{}) })
		assert.Equal(t, 1, liveCount(h))
		do(t, h, func(s *Scope) { owner.Get(s).Next.Move(s, owner) })
		h.Collect()
		assert.Zero(t, liveCount(h), "a Ref moved into its own object leaves a dead cycle")
	})
}

func TestMoveIntoAYoungObjectFollowsItsFate(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		lost, saved := retainedNode(t, h, 2), retainedNode(t, h, 3)
		r := retained(t, h, func(s *Scope) *node {
			Alloc[node](s).Next.Move(s, lost)
			n := numbered(s, 1)
			n.Next.Move(s, saved)
			return n
		})
		defer r.Release()
		assert.Equal(t, 2, liveCount(h))
		assert.Equal(t, []uint64{1, 3}, idsOf(t, h, r))
	})
}

func TestMoveIntoADyingOwnerKeepsTheObjectForItsBorrower(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		owner, moved := retainedNode(t, h, 1), retainedNode(t, h, 2)
		mover := parkScope(t, h, func(s *Scope) func() {
			n := owner.Get(s)
			return func() { n.Next.Move(s, moved) }
		})
		owner.Release() // this waits for the mover alone
		borrower := parkScope(t, h, func(s *Scope) func() {
			n := moved.Get(s)
			return func() { assert.EqualValues(t, 2, n.ID) }
		})
		mover()
		h.Collect()
		assert.Equal(t, 1, liveCount(h))
		overwriteFreed(t, h)
		borrower()
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}
