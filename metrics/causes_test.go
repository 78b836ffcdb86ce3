//go:build integration

package metrics

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/metrics/internal/heaptest"
	"github.com/rcheap/rcheap/stress"
)

func TestCallsThatFreeHugeStructuresRaiseLongDelays(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Inline})
	record(t, h, func(minute int) {
		// Short delays far outnumber the long ones.
		require.NoError(t, heaptest.DropCycles(h, 10_000))
		if minute%4 == 0 {
			heaptest.Stall(t, h, 3, 150*time.Millisecond)
		}
	}).requireFiring(t, "RcheapLongDelays")
}

func TestLeakedWeaksRaiseNearLimitAndRefusingAllocations(t *testing.T) {
	h := heaptest.New(t, heap.Config{Limit: 16 << 20})
	r := record(t, h, func(int) { heaptest.LeakWeaks(t, h) })
	require.Zero(t, h.Stats().LiveBytes)
	r.requireFiring(t, "RcheapNearLimit", "RcheapRefusingAllocations")
}

func TestOversizedRequestsRaiseRefusingAllocationsInAnEmptyHeap(t *testing.T) {
	h := heaptest.New(t, heap.Config{Limit: 16 << 20})
	record(t, h, func(int) {
		require.ErrorIs(t, h.Do(func(s *heap.Scope) error {
			heap.NewArray[byte](s, 32<<20)
			return nil
		}), heap.ErrLimit)
	}).requireFiring(t, "RcheapRefusingAllocations")
}

func TestABlockedScopeRaisesStuckScope(t *testing.T) {
	t.Parallel()
	h := heaptest.New(t, heap.Config{})
	require.NoError(t, h.Do(func(*heap.Scope) error {
		require.NoError(t, heaptest.DropCycles(h, 1000))
		record(t, h, func(minute int) {
			if minute == 1 {
				time.Sleep(35 * time.Second)
			}
		}).requireFiring(t, "RcheapStuckScope")
		return nil
	}))
}

func TestEverMoreDeadCyclesBetweenCollectionsRaiseGarbageOutrunsCollector(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual, Threshold: 100})
	record(t, h, func(minute int) {
		if minute == 2 || minute == 8 {
			h.Collect()
		}
		require.NoError(t, heaptest.DropCycles(h, 1000*minute*minute))
	}).requireFiring(t, "RcheapGarbageOutrunsCollector")
}

func TestStoppingThroughoutALargeCollectionRaisesLongPauses(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual, StopThroughout: true})
	record(t, h, func(minute int) {
		if minute%4 != 0 {
			return
		}
		var ring heap.Ref[heaptest.Node]
		require.NoError(t, h.Do(func(s *heap.Scope) error {
			first, last := heaptest.Chain(s, 1<<21)
			last.Next.Store(s, first)
			ring = heap.Retain(s, first)
			return nil
		}))
		ring.Release()
		h.Collect()
	}).requireFiring(t, "RcheapLongPauses")
}

func TestCandidatesThatWaitInAGrowingHeapRaiseNothing(t *testing.T) {
	h := heaptest.New(t, heap.Config{Mode: heap.Manual, Threshold: 100})
	list := heaptest.Hold[heaptest.Node](t, h)
	r := record(t, h, func(int) {
		for range 3000 {
			var ref heap.Ref[heaptest.Node]
			require.NoError(t, h.Do(func(s *heap.Scope) error {
				node := heap.Alloc[heaptest.Node](s)
				node.Next.Store(s, list.Get(s).Next.Swap(s, node))
				ref = heap.Retain(s, node)
				return nil
			}))
			ref.Release() // the list still holds the node, which makes it a candidate
		}
	})
	stats := h.Stats()
	require.Greater(t, stats.RootsBuffered+stats.RootsDeferred, uint64(40_000))
	r.requireQuiet(t)
}

func TestBuiltInWorkloadsRaiseNothing(t *testing.T) {
	for _, workload := range stress.Workloads() {
		t.Run(workload.Name, func(t *testing.T) {
			const workers = 2
			h := heaptest.New(t, heap.Config{Limit: 256 << 20})
			instance, err := workload.Start(h, workers)
			require.NoError(t, err)
			defer func() { require.NoError(t, instance.Close()) }()
			run := func(steps int) {
				var group errgroup.Group
				for worker := range workers {
					group.Go(func() (err error) {
						for i := 0; i < steps && err == nil; i++ {
							err = instance.Step(worker)
						}
						return err
					})
				}
				require.NoError(t, group.Wait())
			}
			steps := 1000
			switch workload.Name {
			case "bfs": // each searches thousands of vertices, and writes nothing
				steps = 2
			case "splay": // each makes dozens of objects, in small trees
				steps = 200
			}
			run(50 * steps) // to its steady state
			// What that burst has left waits for the heap's clock, for which these minutes are too short.
			h.Collect()
			record(t, h, func(int) { run(steps) }).requireQuiet(t)
		})
	}
}

func TestShortScopesBackToBackRaiseNothing(t *testing.T) {
	t.Parallel()
	h := heaptest.New(t, heap.Config{})
	root := heaptest.Hold[heaptest.Node](t, h)
	ctx, cancel := context.WithCancel(t.Context())
	var writer errgroup.Group
	writer.Go(func() (err error) {
		for err == nil && ctx.Err() == nil {
			err = h.Do(func(s *heap.Scope) error {
				root.Get(s).Next.Store(s, heap.Alloc[heaptest.Node](s))
				time.Sleep(2 * time.Millisecond)
				return nil
			})
		}
		return err
	})
	defer func() {
		cancel()
		require.NoError(t, writer.Wait())
	}()
	// Some scope is open nearly all the time, for longer than RcheapStuckScope allows one.
	record(t, h, func(int) { time.Sleep(2500 * time.Millisecond) }).requireQuiet(t)
}
