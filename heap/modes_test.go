package heap_test

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	. "github.com/rcheap/rcheap/heap"
)

func TestInlineAndManualStartNoGoroutine(t *testing.T) {
	for _, mode := range []Mode{Inline, Manual} {
		before := goleak.IgnoreCurrent()
		h := testHeap(t, Config{Mode: mode, Threshold: 2})
		caller := goroutineName()
		tally := tallyHooks(t, h, func(*node) { assert.Equal(t, caller, goroutineName()) })
		for range 100 {
			retainedRing(t, h, 3).Release()
		}
		h.Collect()
		assert.Equal(t, 100, tally.snapshot()[1])
		goleak.VerifyNone(t, before)
	}
}

// inlineCounts runs a seeded program and returns what it counted along the way.
func inlineCounts(t *testing.T, config Config, seed uint64, dawdle func()) (trail []Stats) {
	h := testHeap(t, config)
	root := retained(t, h, func(s *Scope) *table { return NewArray[Field[node]](s, 2000) })
	defer root.Release()
	rng := rand.New(rand.NewPCG(seed, 0))
	for range 10 {
		for range sized(4000) {
			require.NoError(t, h.Do(func(s *Scope) error { return churn(s, root.Get(s), rng) }))
		}
		dawdle()
		stats := h.Stats()
		stats.MaxPause, stats.Minor.Time, stats.Major.Time = 0, 0, 0
		stats.MaxDelay, stats.SerialTime = 0, 0
		stats.PauseTimes, stats.TimesToStop, stats.Delays = Histogram{}, Histogram{}, Histogram{}
		trail = append(trail, stats)
	}
	return trail
}

func TestInlineGivesTheSameCountsOnEveryRun(t *testing.T) {
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	for _, config := range []Config{{Mode: Inline}, {Mode: Inline, Threshold: 16, Limit: 4 << 20}} {
		want := inlineCounts(t, config, seed, func() {})
		assert.NotZero(t, want[len(want)-1].Collections)
		synctest.Test(t, func(t *testing.T) { // where the clock stands still, and then leaps
			assert.Equal(t, want, inlineCounts(t, config, seed, func() { time.Sleep(time.Hour) }))
		})
	}
}

func TestManualCollectsCyclesOnlyInCollect(t *testing.T) {
	h := testHeap(t, Config{Mode: Manual, Threshold: 1})
	const cycles = 300
	for range cycles {
		dropCycleWithBytes(t, h, 256<<10)
	}
	require.NoError(t, h.Verify())
	assert.Zero(t, h.Stats().Collections)
	assert.Equal(t, 2*cycles, liveCount(h))
	assert.EqualValues(t, 2*cycles, h.Collect().Freed)
}

func TestThresholdStartsACollection(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline, Threshold: 100})
	for _, threshold := range []int{100, 10, 1, 1000} {
		h.SetThreshold(threshold)
		before := h.Stats()
		assert.Equal(t, threshold, before.Threshold)
		assert.False(t, before.Adaptive)
		for range threshold - 1 {
			retainedRing(t, h, 2).Release()
		}
		assert.Equal(t, 2*(threshold-1), liveCount(h), "threshold %d", threshold)
		retainedRing(t, h, 2).Release()
		for range threshold / 500 { // each call does only a slice of a long collection
			retainedNode(t, h, 0).Release()
		}
		assert.Zero(t, liveCount(h), "threshold %d", threshold)
		assert.Equal(t, before.Minor.ByRoots+1, h.Stats().Minor.ByRoots)
	}
	h.SetThreshold(0)
	assert.True(t, h.Stats().Adaptive)
	assert.Positive(t, h.Stats().Threshold)
	assert.Contains(t, panicText(func() { h.SetThreshold(-1) }), "SetThreshold(-1)")
}

func TestWrongConfigIsAnErrorThatNamesTheField(t *testing.T) {
	for want, config := range map[string]Config{
		"Config.Mode is -1":           {Mode: -1},
		"Config.Mode is 3":            {Mode: 3},
		"Config.Threshold is -5":      {Threshold: -5},
		"Config.Limit is -1":          {Limit: -1},
		"Config.GarbagePercent is -2": {GarbagePercent: -2},
	} {
		h, err := New(config)
		assert.Nil(t, h)
		assert.ErrorContains(t, err, want)
	}
	assert.Equal(t, "Mode(3)", Mode(3).String())
}

func TestExtremeConfigStillWorks(t *testing.T) {
	h := testHeap(t, Config{Mode: Inline, Threshold: 1<<63 - 1, GarbagePercent: 1<<63 - 1, Limit: 1<<63 - 1})
	for range 100 {
		retainedRing(t, h, 2).Release()
	}
	assert.Zero(t, h.Stats().Collections)
	assert.EqualValues(t, 200, h.Collect().Freed)
}

func TestBackgroundCollectsWhenTheProgramGoesIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := testHeap(t, Config{Threshold: 1 << 20})
		for range 2 {
			time.Sleep(time.Minute) // the heap's goroutine falls asleep
			retainedRing(t, h, 3).Release()
			time.Sleep(50 * time.Millisecond)
			assert.Zero(t, liveCount(h))
		}
		stats := h.Stats()
		assert.NotZero(t, stats.Minor.ByIdle+stats.Major.ByIdle)
	})
}
