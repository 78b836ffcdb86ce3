package heap_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

func TestTracingGrowsInProportionToALiveGraph(t *testing.T) {
	const first, last = 1 << 14, 1 << 18
	h := testHeap(t, Config{Mode: Inline})
	all := retained(t, h, func(s *Scope) *table {
		a := NewArray[Field[node]](s, last)
		a.At(0).Store(s, ring(s, 0, 1))
		return a
	})
	defer all.Release()
	rng := rand.New(rand.NewPCG(1, 2))
	for size := 1; size <= max(sized(last), 4*first); size++ {
		if size >= first && size&(size-1) == 0 {
			assert.LessOrEqual(t, h.Stats().Traced, uint64(2*size), "at %d objects", size)
		}
		_ = h.Do(func(s *Scope) error {
			nodes, n := all.Get(s), Alloc[node](s)
			pick := func() *node { return nodes.At(rng.IntN(size)).Load(s) }
			n.Next.Store(s, pick())
			n.Prev.Store(s, pick())
			nodes.At(size%last).Store(s, n)
			pick().Next.Store(s, n)
			return nil
		})
	}
	assert.NotZero(t, h.Stats().Traced)
}

func TestSmallCyclesDoNotRetraceTheLiveRingThatTheyPointAt(t *testing.T) {
	size := sized(400_000)
	h := testHeap(t, Config{Mode: Inline})
	holder := retained(t, h, func(s *Scope) *node {
		n := Alloc[node](s)
		n.Next.Store(s, ring(s, 0, size))
		return n
	})
	defer holder.Release()
	for range size {
		_ = h.Do(func(s *Scope) error {
			small := ring(s, 0, 2)
			small.Prev.Store(s, holder.Get(s).Next.Load(s))
			holder.Get(s).Prev.Store(s, small)
			return nil
		})
	}
	stats := h.Stats()
	assert.Greater(t, stats.Collections, uint64(20))
	assert.Less(t, stats.LiveObjects, uint64(2*size), "the small cycles are freed as it goes")
	assert.Less(t, stats.Traced, uint64((2+6)*size), "each small cycle once, and the ring a few times")
}

type bulkyCycle struct {
	Self Field[bulkyCycle]
	Data Field[Array[byte]]
}

func newBulkyCycle(s *Scope, size int) *bulkyCycle {
	c := Alloc[bulkyCycle](s)
	c.Self.Store(s, c)
	c.Data.Store(s, NewArray[byte](s, size))
	return c
}

func dropCycleWithBytes(t *testing.T, h *Heap, size int) {
	t.Helper()
	retained(t, h, func(s *Scope) *bulkyCycle { return newBulkyCycle(s, size) }).Release()
}

func TestFewCyclesThatOwnLargeArraysAreCollectedPromptly(t *testing.T) {
	for _, mode := range []Mode{Background, Inline} {
		h := testHeap(t, Config{Mode: mode})
		for range 40 {
			dropCycleWithBytes(t, h, 4<<20)
			require.Less(t, h.Stats().LiveBytes, uint64(20<<20), mode)
		}
	}
}

func TestMemoryStaysBoundedWithManyMoreGoroutinesThanCores(t *testing.T) {
	const goroutines, ringLength = 64, 16
	rounds := sized(3200)
	if underRace {
		rounds /= 8
	}
	for _, cores := range []int{2, 1} {
		for _, mode := range []Mode{Background, Inline} {
			t.Run(fmt.Sprint(mode, "/", cores), func(t *testing.T) {
				defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
				h := testHeap(t, Config{Mode: mode})
				root := retained(t, h, func(s *Scope) *table { return NewArray[Field[node]](s, goroutines) })
				defer root.Release()
				var over atomic.Uint64
				var group sync.WaitGroup
				for worker := range goroutines {
					group.Go(func() {
						for i := range rounds {
							_ = h.Do(func(s *Scope) error {
								root.Get(s).At((worker+i)%goroutines).Store(s, ring(s, 0, ringLength))
								return nil
							})
							if i%128 == 0 {
								if bytes := h.Stats().LiveBytes; bytes > 48<<20 { // of the 150 MiB that are allocated
									over.Store(bytes)
								}
							}
						}
					})
				}
				group.Wait()
				assert.Zero(t, over.Load())
				h.Collect()
				assert.Equal(t, 1+goroutines*ringLength, liveCount(h))
			})
		}
	}
}
