package tune

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/rcheap/rcheap/heap"
	"github.com/rcheap/rcheap/stress"
)

type loop struct{ self heap.Field[loop] }

// loops is an Instance whose first operations each drop one cycle.
type loops struct {
	h    *heap.Heap
	left atomic.Int64
	err  error
}

func (l *loops) Step(int) error {
	if l.left.Add(-1) < 0 {
		return l.err
	}
	var ref heap.Ref[loop]
	defer func() { ref.Release() }()
	return l.h.Do(func(s *heap.Scope) error {
		p := heap.Alloc[loop](s)
		p.self.Store(s, p)
		ref = heap.Retain(s, p)
		return nil
	})
}

func (l *loops) Close() error { return nil }

// loopWorkload makes that many cycles, and then returns err from every Step.
func loopWorkload(cycles int64, err error, started func(*heap.Heap)) stress.Workload {
	return stress.Workload{Name: "loops", Start: func(h *heap.Heap, _ int) (stress.Instance, error) {
		started(h)
		l := &loops{h: h, err: err}
		l.left.Store(cycles)
		return l, nil
	}}
}

func TestSweepTriesEveryThresholdOnceInEachRound(t *testing.T) {
	var order, progress []int
	w := loopWorkload(1<<40, nil, func(h *heap.Heap) {
		if s := h.Stats(); s.Adaptive {
			order = append(order, 0)
		} else {
			order = append(order, s.Threshold)
		}
	})
	result, err := Sweep(t.Context(), w, Options{
		Thresholds: []int{100, 10, 100}, Repeats: 4, Duration: time.Millisecond, Workers: 2,
		Progress: func(done, total int) { progress = append(progress, total-done) },
	})
	require.NoError(t, err)

	require.Len(t, order, 12)
	for round := range slices.Chunk(order, 3) {
		assert.ElementsMatch(t, []int{0, 10, 100}, round)
	}
	assert.NotEqual(t, slices.Repeat(order[:3], 4), order)
	assert.Equal(t, []int{12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0}, progress)
	require.Len(t, result.Runs, 3)
	for i, threshold := range []int{0, 10, 100} {
		assert.Equal(t, threshold, result.Runs[i].Threshold)
		assert.Len(t, result.Runs[i].Throughputs, 4)
		assert.Positive(t, result.Runs[i].OpsPerSecond)
	}
	assert.Equal(t, 100, result.Runs[2].FinalThreshold)
	assert.NotNil(t, result.Recommended)
}

// burst is an Instance that drops 2000 cycles in its first operation after each
// call of Collect, so that what is measured does not depend on the clock.
type burst struct {
	loops
	calls uint64
}

func (b *burst) Step(worker int) (err error) {
	if s := b.h.Stats(); s.Minor.ByCall+s.Major.ByCall > b.calls {
		b.calls = s.Minor.ByCall + s.Major.ByCall
		for b.left.Store(2000); b.left.Load() > 0 && err == nil; {
			err = b.loops.Step(worker)
		}
	}
	return err
}

func TestSweepSeesWhatAThresholdCosts(t *testing.T) {
	w := stress.Workload{Start: func(h *heap.Heap, _ int) (stress.Instance, error) {
		b := &burst{loops: loops{h: h}}
		b.left.Store(1) // gives the first Collect something to do
		return b, b.loops.Step(0)
	}}
	o := Options{Thresholds: []int{16, 1 << 20}, Repeats: 1, Duration: 1, Workers: 1, Config: heap.Config{Mode: heap.Inline}}
	result, err := Sweep(t.Context(), w, o)
	require.NoError(t, err)

	low, high := result.Runs[1], result.Runs[2]
	assert.Positive(t, low.Collections)
	assert.Positive(t, low.TracedPerOp)
	assert.False(t, low.TooShort)
	assert.True(t, high.TooShort)
	assert.Greater(t, high.PeakGarbageBytes, 4*low.PeakGarbageBytes)
}

func TestSweepKeepsTheRoundsBeforeAnInterrupt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := Sweep(ctx, loopWorkload(100, nil, func(*heap.Heap) {}), Options{
		Thresholds: []int{10}, Duration: time.Millisecond,
		Progress: func(done, _ int) {
			if done == 5 {
				cancel()
			}
		},
	})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 2, result.Repeats)
}

func TestSweepReportsAFailingWorkloadAndClosesItsHeap(t *testing.T) {
	broken := errors.New("broken")
	var last *heap.Heap
	result, err := Sweep(t.Context(), loopWorkload(10, broken, func(h *heap.Heap) { last = h }), Options{Duration: time.Hour})
	require.ErrorIs(t, err, broken)
	assert.Nil(t, result)
	assert.True(t, last.Stats().Closed)

	_, err = Sweep(t.Context(), stress.Workload{Start: func(*heap.Heap, int) (stress.Instance, error) { return nil, broken }}, Options{})
	assert.ErrorIs(t, err, broken)
}

func TestSweepRefusesWrongOptions(t *testing.T) {
	for want, o := range map[string]Options{
		"threshold": {Thresholds: []int{5, -1}}, "repeats": {Repeats: -1}, "duration": {Duration: -1},
		"at most 4096": {Workers: math.MaxInt}, "at most 10000": {Repeats: math.MaxInt},
		"percentage": {GarbagePercents: []int{-1}}, "budget": {Budget: -1}, "delay": {Limits: Limits{MaxDelay: -1}},
		"workers": {Workers: -1}, "pause": {Limits: Limits{MaxPause: -1}}, "Manual": {Config: heap.Config{Mode: heap.Manual}},
	} {
		_, err := Sweep(t.Context(), stress.Workloads()[0], o)
		assert.ErrorContains(t, err, want)
	}
	_, err := Sweep(t.Context(), stress.Workload{}, Options{})
	assert.ErrorContains(t, err, "Start")
}

func TestSweepTriesEachGarbagePercentOnce(t *testing.T) {
	o := Options{GarbagePercents: []int{100, 25, 10, 0, 100}, Repeats: 1, Duration: 1, Workers: 1}
	result, err := Sweep(t.Context(), loopWorkload(10, nil, func(*heap.Heap) {}), o)
	require.NoError(t, err)
	assert.Len(t, result.Runs, 1)
	require.Len(t, result.PercentRuns, 2)
	assert.Equal(t, setting{0, 10}, result.PercentRuns[0].setting())
	assert.Equal(t, setting{0, 100}, result.PercentRuns[1].setting())

	o = Options{Thresholds: []int{8}, GarbagePercents: []int{25, 50}, Config: heap.Config{GarbagePercent: 50}}
	assert.Equal(t, []setting{{0, 50}, {0, 25}, {8, 50}}, o.settings())
}

func TestGrowingLiveDataIsNotGarbage(t *testing.T) {
	mean, peak := garbage([]sample{{1, 200}, {2, 370}, {3, 400}, {4, 510}}, 100, 500)
	assert.Equal(t, 20.0, mean)
	assert.Equal(t, 70.0, peak)
}
