package heap_test

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

// These test stores that change nothing, or only move references within one object.

type rack struct {
	Cells [8]struct {
		Key  uint64
		Item Field[station]
	}
}

func stationWith(s *Scope, id uint64) *station {
	p := Alloc[station](s)
	p.ID = id
	return p
}

func TestStoreOfWhatAFieldHoldsLeavesNothingToCountOrCollect(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	root := retained(t, h, func(s *Scope) *station {
		p := stationWith(s, 1)
		p.Next.Store(s, stationWith(s, 2))
		return p
	})
	defer root.Release()
	h.Collect()
	before := h.Stats()
	do(t, h, func(s *Scope) {
		next := &root.Get(s).Next
		assert.Same(t, next.Load(s), next.Swap(s, next.Load(s)))
		assert.Nil(t, next.Load(s).Next.Swap(s, nil))
	})
	after := h.Stats()
	assert.Equal(t, before.CountOps, after.CountOps)
	assert.Equal(t, before.RootsDeferred, after.RootsDeferred)
}

func TestShiftInAnArrayKeepsEveryCountRight(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		r := retained(t, h, Alloc[rack])
		defer r.Release()
		var want [len(rack{}.Cells)]uint64
		random := rand.New(rand.NewPCG(1, 2))
		for id := range uint64(300) {
			do(t, h, func(s *Scope) {
				cells := &r.Get(s).Cells
				at, end := random.IntN(len(cells)), random.IntN(len(cells))
				for step := cmp.Compare(end, at); at != end; at += step {
					cells[at].Item.Store(s, cells[at+step].Item.Load(s))
					want[at] = want[at+step]
				}
				if id%3 != 0 { // or two cells stay alike
					cells[end].Item.Store(s, stationWith(s, id))
					want[end] = id
				}
				for i := range cells {
					if p := cells[i].Item.Load(s); want[i] != 0 {
						require.Equal(t, want[i], p.ID)
					}
				}
			})
			require.NoError(t, h.Verify())
		}
	})
}

func TestRearrangingASharedListChangesNoCount(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	const length = 300 // more than a ledger holds
	root := retained(t, h, func(s *Scope) *station {
		p := Alloc[station](s)
		p.Links.Grow(s, length+1)
		for id := range uint64(length) {
			p.Links.Append(s).Store(s, stationWith(s, id))
		}
		return p
	})
	defer root.Release()
	ops := countOpsOf(t, h, func(s *Scope) {
		list := &root.Get(s).Links
		list.Insert(s, 0)
		list.Delete(s, 0, 1)
		list.SortFunc(s, func(a, b *Field[station]) int { return cmp.Compare(b.Load(s).ID, a.Load(s).ID) })
		list.Swap(s, 0, length-1)
		list.Swap(s, 5, 5)
		var ids []uint64
		for _, f := range list.All(s) {
			ids = append(ids, f.Load(s).ID)
		}
		ids[0], ids[length-1] = ids[length-1], ids[0]
		slices.Reverse(ids)
		assert.True(t, len(ids) == length && slices.IsSorted(ids))
	})
	assert.Zero(t, ops)
}

func TestSwapsThatRaceWithStoresLeaveEveryCountRight(t *testing.T) {
	for _, length := range []int{2, 100} { // short arrays and long ones announce stores differently
		h := testHeap(t, Config{})
		root := retained(t, h, func(s *Scope) *station {
			p := Alloc[station](s)
			for range length {
				p.Links.Append(s).Store(s, p)
			}
			return p
		})
		var wg sync.WaitGroup
		for worker := range 3 {
			wg.Go(func() {
				for i := range 20_000 {
					do(t, h, func(s *Scope) {
						if list := &root.Get(s).Links; worker == 0 {
							list.At(s, i%2).Store(s, Alloc[station](s))
						} else {
							list.Swap(s, worker%2, 1-worker%2)
						}
					})
				}
			})
		}
		wg.Wait()
		require.NoError(t, h.Verify())
		root.Release()
		h.Collect()
		assert.Zero(t, h.Stats().LiveObjects)
	}
}

func TestShiftDoesNotRelyOnACopyThatAnotherScopeHasYetToCount(t *testing.T) {
	for _, mode := range []Mode{Inline, Manual, Background} {
		h := testHeap(t, Config{Mode: mode})
		r := retained(t, h, func(s *Scope) *rack {
			p := Alloc[rack](s)
			p.Cells[0].Item.Store(s, stationWith(s, 1))
			p.Cells[1].Item.Store(s, stationWith(s, 2))
			return p
		})
		copyUp := func(s *Scope, from int) { r.Get(s).Cells[from+1].Item.Store(s, r.Get(s).Cells[from].Item.Load(s)) }
		endFirst := parkScope(t, h, func(s *Scope) func() {
			copyUp(s, 1)
			return func() { copyUp(s, 0) }
		})
		do(t, h, func(s *Scope) { r.Get(s).Cells[2].Item.Store(s, nil) })
		endSecond := parkScope(t, h, func(s *Scope) func() {
			copyUp(s, 1)
			return nil
		})
		endFirst()
		h.Collect()
		assert.EqualValues(t, 3, h.Stats().LiveObjects)
		endSecond()
		r.Release()
	}
}
