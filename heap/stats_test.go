package heap_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/rcheap/rcheap/heap"
)

const nodeCell = 16 + 32

func TestStatsAreExactWithNoScopeOpen(t *testing.T) {
	eachConfig(t, func(t *testing.T, h *Heap) {
		m := h.Mutator()
		defer m.Close()
		require.NoError(t, m.Do(func(s *Scope) error { ring(s, 0, 7); return nil }))
		retainedChain(t, h, 5).Release()
		dead, kept := retainedRing(t, h, 3), retainedRing(t, h, 2)
		defer kept.Release()
		lost, found := dead.Downgrade(), kept.Downgrade()
		defer found.Release()
		dead.Release()
		h.Collect()
		canUpgrade(lost)
		canUpgrade(found)
		canUpgrade(found)
		lost.Release()

		s := h.Stats()
		assert.Equal(t, []uint64{17, 15, 7, 5, 3, 2}, []uint64{s.Allocated, s.Freed, s.FreedByScope, s.FreedByCount, s.FreedByCollector, s.LiveObjects})
		assert.Equal(t, []uint64{17 * nodeCell, 7 * nodeCell, 5 * nodeCell, 3 * nodeCell, 2 * nodeCell},
			[]uint64{s.AllocatedBytes, s.BytesFreedByScope, s.BytesFreedByCount, s.BytesFreedByCollector, s.LiveBytes})
		assert.Equal(t, []uint64{10, 1, 1, 2, 1}, []uint64{s.Published, s.HeldRefs, s.HeldWeaks, s.Upgrades, s.FailedUpgrades})
		assert.Equal(t, []uint64{3, 1, 1, 1}, []uint64{s.Traced, s.RootsProcessed, s.RootsDead, s.Major.ByCall})
		assert.GreaterOrEqual(t, s.MappedBytes, s.LiveBytes)
		assert.NotZero(t, s.Pauses)
		assert.Equal(t, s.Pauses, s.PauseTimes.Count())
		assert.Equal(t, s.MaxPause, s.PauseTimes.Quantile(1))
	})
}

func TestReleasedObjectIsNotLiveThoughItsMemoryIsHeld(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	r := retainedNode(t, h, 1)
	clone, w := r.Clone(), r.Downgrade()
	defer w.Release()
	r.Release()
	require.EqualValues(t, 1, h.Stats().RootsBuffered)
	clone.Release()
	assert.Zero(t, liveCount(h))
	assert.Zero(t, h.Stats().LiveBytes)
	assert.Empty(t, h.Types())
}

func TestStatsNeverGoBackUnderLoad(t *testing.T) {
	h := testHeap(t, Config{Threshold: 4})
	root := retained(t, h, func(s *Scope) *table { return NewArray[Field[node]](s, 32) })
	defer root.Release()
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	var group sync.WaitGroup
	defer group.Wait()
	for worker := range uint64(3) {
		group.Go(func() {
			rng := rand.New(rand.NewPCG(seed, worker))
			var last []uint64
			for i := range sized(16_000) {
				assert.NoError(t, h.Do(func(s *Scope) error { return churn(s, root.Get(s), rng) }))
				if i%8 != 0 {
					continue
				}
				s := h.Stats()
				now := []uint64{s.Allocated, s.Freed, s.FreedByCollector, s.Collections, s.Traced, s.Pauses, s.PauseTimes.AtMost(1 << 10)}
				wrong := max(s.Freed, s.LiveObjects) > s.Allocated || max(s.LiveBytes, s.HeldRefs, s.HeldWeaks, s.WaitingDecrements) > 1<<40
				for j := range last {
					wrong = wrong || now[j] < last[j]
				}
				if wrong {
					t.Errorf("after %v came %+v", last, s)
					return
				}
				if last = now; i%512 == 0 {
					h.Types()
				}
			}
		})
	}
}

func TestTypesListsLiveObjectsLargestFirst(t *testing.T) {
	layout := mustLayout(t, "Point", 16, nil, nil)
	eachConfig(t, func(t *testing.T, h *Heap) {
		defer retainedRing(t, h, 10).Release()
		for _, length := range []int{8, 104, 1<<20 - 24} {
			defer retained(t, h, func(s *Scope) *Array[byte] { return NewArray[byte](s, length) }).Release()
		}
		defer retained(t, h, func(s *Scope) *Record { return NewRecord(s, layout) }).Release()
		retainedChain(t, h, 20).Release()
		do(t, h, func(s *Scope) {
			NewString(s, "young")
			assert.Equal(t, []TypeStats{
				{"heap.Array[uint8]", 3, 32 + 128 + 1<<20}, {"heap_test.node", 10, 10 * nodeCell}, {"Point", 1, 32},
			}, h.Types())
		})
	})
}

func TestEmptyHistogramIsZero(t *testing.T) {
	var h Histogram
	assert.Zero(t, h.Count())
	assert.Zero(t, h.Sum())
	assert.Zero(t, h.AtMost(time.Hour))
	assert.Zero(t, h.Quantile(0.5))
}

func TestHistogramIsAccurateToAnEighth(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	durations := []time.Duration{0, 1, 2, 1 << 10, 1<<10 + 1, time.Hour}
	for range 5000 {
		durations = append(durations, time.Duration(math.Exp2(rng.Float64()*35)))
	}
	slices.Sort(durations)
	var sum time.Duration
	for _, d := range durations {
		sum += d
	}
	h := HistogramOf(durations)
	assert.EqualValues(t, len(durations), h.Count())
	assert.Equal(t, sum, h.Sum())
	for power := range 37 {
		want, _ := slices.BinarySearch(durations, 1<<power+1)
		assert.EqualValues(t, want, h.AtMost(1<<power), "2^%d", power)
	}
	for _, q := range []float64{0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 1} {
		exact := durations[int(math.Ceil(q*float64(len(durations))))-1]
		assert.GreaterOrEqual(t, h.Quantile(q), exact)
		assert.LessOrEqual(t, h.Quantile(q), exact+exact/8)
	}
}

func TestStatsAndTypesNeitherStopTheHeapNorWaitForAScope(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual})
	defer retainedRing(t, h, 3).Release()
	defer parkScope(t, h, nil)()
	mustReturn(t, "Stats", func() {
		assert.Len(t, h.Types(), 1)
		assert.EqualValues(t, 3, h.Stats().LiveObjects)
		assert.Zero(t, h.Stats().Pauses)
	})
}

func TestDelaysCountTheCallsThatDidMoreThanTheirOwnQuickWork(t *testing.T) {
	eachMode(t, func(t *testing.T, h *Heap) {
		for range 100 {
			retainedChain(t, h, 3).Release()
		}
		assert.Zero(t, h.Stats().Delays.Count())
		assert.Zero(t, h.Stats().MaxDelay)

		long := retainedChain(t, h, 50_000)
		before := h.Stats().Delays.Count()
		long.Release()
		stats := h.Stats()
		assert.Equal(t, before+1, stats.Delays.Count())
		assert.Equal(t, stats.MaxDelay, stats.Delays.Quantile(1))
		assert.GreaterOrEqual(t, stats.Delays.Sum(), stats.MaxDelay)
	})
}

func TestDelaysHoldAWaitForRoomButNotTheTimeOfAHook(t *testing.T) {
	eachModeInABubble(t, Config{Limit: 8 << 20}, func(t *testing.T, h *Heap) {
		require.NoError(t, OnRelease(h, func(*node) { time.Sleep(time.Hour) }))
		retainedChain(t, h, 1000).Release()
		assert.NotZero(t, h.Stats().Delays.Count())
		assert.Zero(t, h.Stats().MaxDelay)

		parkScope(t, h, nil)
		start := time.Now()
		for range 30 {
			dropCycleWithBytes(t, h, 250<<10)
		}
		require.Positive(t, time.Since(start), "a call waited for the blocked scope")
		assert.Equal(t, time.Since(start), h.Stats().Delays.Sum())
	})
}

func TestRefusalsCountTheAllocationsThatFailed(t *testing.T) {
	eachLimitedHeap(t, 1<<20, func(t *testing.T, h *Heap) {
		for range 5 {
			dropCycleWithBytes(t, h, 700<<10) // fits once the last has been collected
		}
		assert.Zero(t, h.Stats().Refusals)
		tooMuch := func(s *Scope) error { NewArray[byte](s, 2<<20); return nil }
		assert.ErrorIs(t, h.Do(tooMuch), ErrLimit)
		assert.ErrorIs(t, h.Do(func(s *Scope) error { return s.Do(tooMuch) }), ErrLimit)
		assert.ErrorIs(t, h.Do(func(s *Scope) error { chainOf(s, 1<<20); return nil }), ErrLimit)
		assert.EqualValues(t, 3, h.Stats().Refusals)
	})
}

func TestUsedBytesAreWhatCountsAgainstTheLimit(t *testing.T) {
	const limit = 1 << 20
	h := testHeap(t, Config{Mode: Manual, Limit: limit})
	assert.Zero(t, h.Stats().UsedBytes)
	r := retained(t, h, func(s *Scope) *Array[byte] { return NewArray[byte](s, limit/2-24) })
	w := r.Downgrade()
	r.Release()
	h.Collect()
	assert.Zero(t, h.Stats().LiveBytes)
	assert.EqualValues(t, limit/2, h.Stats().UsedBytes, "a Weak keeps the memory")

	release, err := fillHeap(t, h, 1000)
	require.ErrorIs(t, err, ErrLimit)
	stats := h.Stats()
	assert.Equal(t, []uint64{limit, limit / 2, limit}, []uint64{stats.UsedBytes, stats.LiveBytes, stats.LimitBytes})
	release()
	w.Release()
	h.Collect()
	assert.Zero(t, h.Stats().UsedBytes)
}
