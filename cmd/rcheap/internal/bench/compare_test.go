package bench

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func fullOptions() Options {
	return Options{Workloads: Names(), Peers: []Engine{Nim, PHP, Python}, Runs: 3, Scale: 1, InterpreterScale: 0.1}
}

func TestPlanRunsNothingTwiceAndRcheapFirst(t *testing.T) {
	o := fullOptions()
	o.InterpreterScale = 1 // the interpreters now share Nim's runs of rcheap
	seen := map[Spec][]Engine{}
	for _, r := range o.plan() {
		assert.NotContains(t, seen[r.Spec], r.Engine)
		seen[r.Spec] = append(seen[r.Spec], r.Engine)
	}
	assert.Equal(t, []Engine{Rcheap, Go, GoLimited}, seen[Spec{"resident", 2_000_000, 10_000_000, 2}])
	assert.Equal(t, []Engine{Rcheap}, seen[Spec{"resident", 200_000, 1_000_000, 2}])
	assert.Equal(t, []Engine{Rcheap, Nim, PHP, Python}, seen[Spec{"rings", 1024, 5_000_000, 1}])
	assert.Equal(t, []Engine{Rcheap, Go}, seen[Spec{"trees", 20, 0, 2}])
	assert.Equal(t, []Engine{Rcheap, Go, GoLimited}, seen[Spec{"splay", 100_000, 500_000, 2}])
	assert.Equal(t, []Engine{Rcheap, Go}, seen[Spec{"dom", 10_000, 200_000, 2}])
	assert.Equal(t, []Engine{Rcheap}, seen[Spec{"bfs", 2_500_000, 768, 2}])
	assert.Equal(t, []Engine{Rcheap}, seen[Spec{"calls", 1_600_000, 200_000, 2}])
	assert.Equal(t, []Engine{Rcheap}, seen[Spec{"crowd", 100_000, 4_000_000, 2000}])
}

func TestOnlyOtherEnginesAreSparedSlowRepeats(t *testing.T) {
	o := Options{Slow: time.Second}
	after := func(engine Engine, seconds float64) *Result {
		return &Result{Engine: engine, Runs: []Measurement{{ProcessSeconds: seconds}}}
	}
	assert.True(t, o.due(after(Rcheap, 2)))
	assert.True(t, o.due(after(Go, 0.5)))
	assert.False(t, o.due(after(Go, 2)))
	assert.False(t, o.due(after(PHP, 0.5)))
	assert.False(t, o.due(&Result{Engine: Nim, TimedOut: true}))
	assert.True(t, Options{}.due(after(Go, 2)))
}

func TestEachFigureHasItsOwnMedian(t *testing.T) {
	var r Result
	r.add(Measurement{Seconds: 9, PeakBytes: 2, Stops: &Spread{P99: 1}, Collector: &Collector{Traced: 7}})
	r.add(Measurement{Seconds: 1, PeakBytes: 8, Stops: &Spread{P99: 3}, Collector: &Collector{Traced: 1}})
	assert.Equal(t, 5.0, r.Median.Seconds)
	r.add(Measurement{Seconds: 2, PeakBytes: 1, Stops: &Spread{P99: 8}, Collector: &Collector{Traced: 9}})
	assert.Equal(t, &Measurement{Seconds: 2, PeakBytes: 2, Stops: &Spread{P99: 3}, Collector: &Collector{Traced: 7}}, r.Median)
}

func TestADifferentChecksumIsAnError(t *testing.T) {
	all := fullOptions().plan()
	require.NoError(t, all.record(all[0], Measurement{Checksum: 1}))
	assert.EqualError(t, all.record(all[1], Measurement{Checksum: 2}), "the checksum is 2, but rcheap gave 1")
	assert.Error(t, all.record(all[0], Measurement{Checksum: 2}))
	assert.NoError(t, all.record(all[1], Measurement{Checksum: 1}))
	assert.NoError(t, all.record(all[2], Measurement{Checksum: 2}), "another Spec")
}
