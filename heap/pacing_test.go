package heap_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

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

// plainTree returns a binary tree with no link to a parent.
func plainTree(s *Scope, depth int) *bead {
	b := Alloc[bead](s)
	if depth > 1 {
		b.Next.Store(s, plainTree(s, depth-1))
		b.Prev.Store(s, plainTree(s, depth-1))
	}
	return b
}

func TestProgramWithNoDeadCyclesHardlyTraces(t *testing.T) {
	const size = 20_000
	for _, mode := range []Mode{Background, Inline} {
		inABubble(t, Config{Mode: mode}, func(t *testing.T, h *Heap) {
			// Every node is in one live ring, and every call makes candidates of some.
			all := retained(t, h, func(s *Scope) *table {
				a, n := NewArray[Field[node]](s, size), ring(s, 0, size)
				for i := range size {
					a.At(i).Store(s, n)
					n = n.Next.Load(s)
				}
				return a
			})
			defer all.Release()
			rng, calls := rand.New(rand.NewPCG(5, 6)), max(sized(400_000), 100_000)
			for range calls {
				_ = h.Do(func(s *Scope) error {
					nodes := all.Get(s)
					nodes.At(rng.IntN(size)).Load(s).Prev.Store(s, nodes.At(rng.IntN(size)).Load(s))
					return nil
				})
			}
			stats := h.Stats()
			assert.Less(t, stats.Traced, uint64(size+calls/10), mode)
			assert.NotZero(t, stats.RootsDeferred, mode)
			assert.Zero(t, stats.Pauses, mode)
		})
	}
}

func TestCollectTracesTheHeapOnlyIfSomethingWasDeferred(t *testing.T) {
	const depth, size = 14, 1<<14 - 1
	h := testHeap(t, Config{Mode: Manual})
	defer retained(t, h, func(s *Scope) *bead { return plainTree(s, depth) }).Release()
	retainedRing(t, h, 5).Release()
	assert.EqualValues(t, 5, h.Collect().Traced)
	deferACandidate(t, h)
	assert.InDelta(t, size, h.Collect().Traced, 5, "one visit for each live object")
	assert.Zero(t, h.Collect().Traced)
	stats := h.Stats()
	assert.Equal(t, []uint64{3, 3, 0}, []uint64{stats.Major.ByCall, stats.Pauses, stats.RootsDeferred})
}

func TestMinorCollectionStopsOnlyForWeakReferences(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline, Threshold: 1})
	retainedRing(t, h, 5).Release()
	assert.Zero(t, liveCount(h))
	assert.Zero(t, h.Stats().Pauses)

	r := retainedRing(t, h, 5)
	defer r.Downgrade().Release()
	r.Release()
	assert.Zero(t, liveCount(h))
	assert.EqualValues(t, 1, h.Stats().Pauses)
}

// beyondTrials is the length of a ring that only a major collection can free.
var beyondTrials = 2 * DefaultTuning.Reach

// dropLargeCycle returns a function that reports whether the cycle is still there. Unlike an
// upgrade, it does nothing to keep it.
func dropLargeCycle(t *testing.T, h *Heap, length int) (floats func() bool) {
	retainedRing(t, h, length).Release()
	return func() bool { return h.Stats().FreedByCollector < uint64(length) }
}

func TestLargeDeadCycleOnABusyHeapOfSteadySizeGoes(t *testing.T) {
	const length = 50_000
	for mode, c := range map[Mode]struct {
		rounds int
		pause  time.Duration
	}{
		Background: {2000, time.Millisecond}, // by the clock, though the heap is never quiet
		Inline:     {3000, 0},                // by the work that is done
	} {
		inABubble(t, Config{Mode: mode}, func(t *testing.T, h *Heap) {
			root := retained(t, h, func(s *Scope) *beadTable {
				a := NewArray[Field[bead]](s, 100)
				for i := range a.Len() {
					a.At(i).Store(s, Alloc[bead](s))
				}
				return a
			})
			defer root.Release()
			floats := dropLargeCycle(t, h, length)
			require.True(t, floats(), mode)
			for round := 0; floats(); round++ {
				require.Less(t, round, c.rounds, mode)
				for range 10 {
					do(t, h, func(s *Scope) { // rotates the table
						a := root.Get(s)
						moved := a.At(a.Len() - 1).Load(s)
						for i := range a.Len() {
							moved = a.At(i).Swap(s, moved)
						}
					})
				}
				time.Sleep(c.pause)
			}
			assert.Less(t, h.Stats().Traced, uint64(4*length), mode)
		})
	}
}

func TestBackgroundFreesALargeCycleWithNoCall(t *testing.T) {
	inABubble(t, Config{}, func(t *testing.T, h *Heap) {
		floats := dropLargeCycle(t, h, beyondTrials)
		time.Sleep(100 * time.Millisecond)
		assert.False(t, floats())
		assert.NotZero(t, h.Stats().Major.ByIdle)
	})
}

func TestInlineFreesALargeCycleAsTheHeapGrows(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline})
	floats := dropLargeCycle(t, h, beyondTrials)
	for range 32 {
		defer retained(t, h, func(s *Scope) *Array[byte] { return NewArray[byte](s, 1<<20) }).Release()
	}
	assert.False(t, floats())
}

func TestGarbagePercentBoundsLargeFloatingCycles(t *testing.T) {
	if underRace || testing.Short() {
		t.Skip("needs a heap well above the least growth that starts a collection")
	}
	for _, mode := range []Mode{Background, Inline} {
		majors := map[int]uint64{}
		for _, percent := range []int{0, 15, 100} {
			inABubble(t, Config{Mode: mode, GarbagePercent: percent}, func(t *testing.T, h *Heap) {
				defer retained(t, h, func(s *Scope) *bead { return plainTree(s, 19) }).Release()
				defer retained(t, h, func(s *Scope) *Array[byte] { return NewArray[byte](s, 12<<20) }).Release()
				live, peak := h.Stats().LiveBytes, uint64(0)
				for h.Stats().AllocatedBytes < 7*live {
					retainedRing(t, h, beyondTrials).Release()
					// Until a collection has found garbage, the heap takes growth for live data.
					if stats := h.Stats(); stats.Major.ByBytes > 1 && stats.FreedByCollector != 0 {
						peak = max(peak, stats.LiveBytes)
					}
				}
				require.NotZero(t, peak)
				floating := 100 * float64(peak-live) / float64(live)
				t.Logf("%v, %d%%: %.0f%% floated", mode, percent, floating)
				// More comes while a collection is under way.
				assert.Less(t, floating, float64(cmp.Or(percent, 25))*1.25+20, "%v, %d%%", mode, percent)
				majors[percent] = h.Stats().Major.ByBytes
			})
		}
		assert.Greater(t, majors[15], majors[0], mode)
		assert.Greater(t, majors[0], majors[100], mode)
	}
}
