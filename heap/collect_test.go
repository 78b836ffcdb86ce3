package heap_test

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func weakTree(s *Scope, parent *node, depth int) *node {
	n := Alloc[node](s)
	n.Parent.Store(s, parent)
	if depth > 1 {
		n.Next.Store(s, weakTree(s, n, depth-1))
		n.Prev.Store(s, weakTree(s, n, depth-1))
	}
	return n
}

type nestedList struct{ Items List[Field[nestedList]] }

func listOfLists(s *Scope, depth int) *nestedList {
	l := Alloc[nestedList](s)
	for i := 0; depth > 0 && i < 5; i++ {
		l.Items.Append(s).Store(s, listOfLists(s, depth-1))
	}
	return l
}

func TestShapesAreFreedByTheRightMeans(t *testing.T) {
	for name, shape := range map[string]struct {
		build                func(*Scope) *Any
		byCount, byCollector uint64
	}{
		"parent and child": {func(s *Scope) *Any { return Erase(ring(s, 0, 2)) }, 0, 2},
		"self-loop":        {func(s *Scope) *Any { return Erase(ring(s, 0, 1)) }, 0, 1},
		"weak parents":     {func(s *Scope) *Any { return Erase(weakTree(s, nil, 6)) }, 63, 0},
		"cycles that share members": {func(s *Scope) *Any {
			a := ring(s, 0, 4)
			detour := chainOf(s, 2)
			detour.Next.Load(s).Next.Store(s, a.Next.Load(s))
			a.Prev.Store(s, detour)
			return Erase(a)
		}, 0, 6},
		"chain into a cycle into a chain": {func(s *Scope) *Any {
			head, loop := Alloc[node](s), ring(s, 0, 3)
			head.Next.Store(s, loop)
			loop.Prev.Store(s, chainOf(s, 4))
			return Erase(head)
		}, 1, 7},
		"diamond": {func(s *Scope) *Any {
			head := chainOf(s, 3)
			head.Prev.Store(s, head.Next.Load(s).Next.Load(s))
			return Erase(head)
		}, 3, 0},
		"lists of lists": {func(s *Scope) *Any { return Erase(listOfLists(s, 2)) }, 31 + 6, 0},
		"list within itself": {func(s *Scope) *Any {
			l := listOfLists(s, 2)
			l.Items.At(s, 4).Load(s).Items.Append(s).Store(s, l)
			return Erase(l)
		}, 0, 31 + 6},
	} {
		t.Run(name, func(t *testing.T) {
			eachConfig(t, func(t *testing.T, h *Heap) {
				r := retained(t, h, shape.build)
				r.Clone().Release()
				h.Collect()
				require.EqualValues(t, shape.byCount+shape.byCollector, liveCount(h))
				r.Release()
				h.Collect()
				stats := h.Stats()
				assert.Equal(t, shape.byCount, stats.FreedByCount)
				assert.Equal(t, shape.byCollector, stats.FreedByCollector)
				assert.Zero(t, stats.LiveBytes)
			})
		})
	}
}

func TestDeadCycleLeavesTheLiveObjectsThatItPointsAt(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		holder := retained(t, h, func(s *Scope) *node { return chainOf(s, 3) })
		retained(t, h, func(s *Scope) *node {
			dead := ring(s, 10, 3)
			dead.Prev.Store(s, holder.Get(s).Next.Load(s))
			dead.Next.Load(s).Prev.Store(s, holder.Get(s))
			dead.Parent.Store(s, holder.Get(s))
			return dead
		}).Release()
		h.Collect()
		overwriteFreed(t, h)
		assert.Equal(t, 3, liveCount(h))
		assert.Equal(t, []uint64{1, 2, 3}, idsOf(t, h, holder))
		holder.Release()
		assert.Zero(t, liveCount(h))
	})
}

func TestCollectReportsWhatItDid(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	retainedRing(t, h, 10).Release()
	bytes := h.Stats().LiveBytes
	report := h.Collect()
	report.Duration = 0
	assert.Equal(t, Report{Roots: 1, Traced: 10, Freed: 10, FreedBytes: bytes}, report)
	assert.Zero(t, h.Collect().Freed)
}

func TestCollectInsideAScopeFreesOlderGarbageAndSparesTheScopes(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		borrowed, dead := retainedRing(t, h, 3), retainedRing(t, h, 5)
		w := dead.Downgrade()
		defer w.Release()
		dead.Release()
		mustReturn(t, "Collect", func() {
			do(t, h, func(s *Scope) {
				shared, young := borrowed.Get(s), ring(s, 1, 2)
				borrowed.Release()
				h.Collect()
				assert.False(t, canUpgrade(w))
				ring(s, 90, 100)
				assert.Equal(t, []uint64{1, 2, 3}, idsFrom(s, shared))
				assert.Equal(t, []uint64{1, 2}, idsFrom(s, young))
			})
		})
		h.Collect()
		assert.Zero(t, liveCount(h))
	})
}

func TestEachOfSeveralCollectsAtOnceFreesTheCallersGarbage(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		var hooks atomic.Int64
		require.NoError(t, OnRelease(h, func(*node) { runtime.Gosched(); hooks.Add(1) }))
		for round := range sized(160) {
			retainedRing(t, h, 50).Release()
			var group sync.WaitGroup
			for range 4 {
				group.Go(func() {
					h.Collect()
					assert.Zero(t, liveCount(h))
				})
			}
			group.Wait()
			require.EqualValues(t, 50*(round+1), hooks.Load())
		}
	})
}

func TestLongChainAndRingNeedNoStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	length := sized(1_000_000)
	h := testHeap(t, Config{Mode: Manual})
	chain := retained(t, h, func(s *Scope) *node { return chainOf(s, length) })
	require.NoError(t, h.Verify())
	chain.Release()
	assert.EqualValues(t, length, h.Stats().FreedByCount)

	cycle := retainedRing(t, h, length)
	do(t, h, func(*Scope) { require.NoError(t, h.Verify()) })
	cycle.Release()
	assert.EqualValues(t, length, h.Collect().Freed)

	do(t, h, func(s *Scope) {
		holder := Alloc[node](s)
		nest(t, s, func(inner *Scope) { holder.Next.Store(inner, ring(inner, 0, length)) })
		Static(s, holder)
	})
	require.NoError(t, h.Close())
}

func TestOneCollectFreesAFloodOfWatchedSelfCycles(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	weaks := make([]Weak[node], sized(500_000))
	for i := range weaks {
		var r Ref[node]
		_ = h.Do(func(s *Scope) error { r = Retain(s, ring(s, 0, 1)); return nil })
		weaks[i] = r.Downgrade()
		r.Release()
	}
	assert.EqualValues(t, len(weaks), h.Stats().RootsBuffered)
	assert.EqualValues(t, len(weaks), h.Collect().Freed)
	for _, w := range weaks {
		if canUpgrade(w) {
			t.Fatal("a self-cycle survived")
		}
		w.Release()
	}
	h.Collect()
	assert.Zero(t, h.Stats().UsedBytes)
}

func TestNewObjectIsNotTakenForABufferedOneThatDied(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	for range 3 {
		head := retained(t, h, func(s *Scope) *node { return chainOf(s, 100) })
		do(t, h, func(s *Scope) {
			for n := head.Get(s).Next.Load(s); n != nil; n = n.Next.Load(s) {
				Retain(s, n).Release()
			}
		})
		require.EqualValues(t, 99, h.Stats().RootsBuffered)
		head.Release()
		require.Zero(t, liveCount(h))

		fresh := retainedRing(t, h, 200)
		assert.Zero(t, h.Collect().Freed)
		assert.Len(t, idsOf(t, h, fresh), 200)
		require.NoError(t, h.Verify())
		fresh.Release()
		assert.EqualValues(t, 200, h.Collect().Freed)
	}
}

func TestRootsOfAnAbandonedMutatorAreCollected(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		root := retainedNode(t, h, 0)
		defer root.Release()
		for _, overlap := range []bool{false, true} {
			leave := func() {}
			if overlap {
				leave = parkScope(t, h, nil)
			}
			mustReturn(t, "the goroutine", func() {
				m := h.Mutator()
				for range 100 {
					assert.NoError(t, m.Do(func(s *Scope) error {
						root.Get(s).Next.Store(s, ring(s, 0, 3))
						root.Get(s).Next.Store(s, nil)
						return nil
					}))
				}
			})
			leave()
			if configOf(h).Mode != Background {
				h.Collect()
				assert.Equal(t, 1, liveCount(h))
			}
			waitForLive(t, h, 1)
		}
	})
}

func TestAbandonedMutatorsHoldNothing(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	use := func() { require.NoError(t, h.Mutator().Do(func(s *Scope) error { Alloc[node](s); return nil })) }
	use()
	before := h.Stats()
	for range 499 {
		use()
	}
	after := h.Stats()
	assert.Equal(t, before.UsedBytes, after.UsedBytes)
	assert.Equal(t, before.MappedBytes, after.MappedBytes)
	assert.EqualValues(t, 500, after.Freed)
}
