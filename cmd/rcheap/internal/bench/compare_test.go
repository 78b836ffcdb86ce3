package bench

import (
	"bytes"
	"encoding/json"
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

func TestTargetsAreJudgedFromTheRightRuns(t *testing.T) {
	o := fullOptions()
	all := o.plan()
	for _, r := range all {
		cost := map[Engine]float64{Rcheap: 10, Go: 19, GoLimited: 70, Nim: 20, PHP: 1000, Python: 1000}[r.Engine]
		switch {
		case r.Engine == Nim && r.Workload == "hub":
			r.TimedOut = true
			continue
		case r.Engine == Rcheap && r.Workers == 1:
			cost = 16
		case r.Size == 200_000:
			cost = 0.8
		}
		r.add(Measurement{
			Seconds: cost, ProcessSeconds: cost, PeakBytes: uint64(cost * 1e6),
			Stops: &Spread{P99: cost}, Latency: &Spread{P9999: cost},
			Collector: &Collector{CPUShare: 0.08, MajorCPUShare: 0.06, Traced: 10_000_000},
		})
	}
	targets := judge(o, all, Scope{Bytes: 16 << 20, EndSeconds: 0.001, CountOps: 3})

	got := map[string]string{}
	for _, target := range targets {
		got[target.ID] = target.Verdict
		if target.Figure != nil {
			got[target.ID] = formatNumber(*target.Figure) + " " + target.Verdict
		}
	}
	assert.Equal(t, map[string]string{
		"trees-speed": "1.90 missed", "trees-nim": "1.25 met",
		"rings-speed": "1.90 met", "rings-workers": "1.60 missed", "rings-nim": "1.25 met",
		"resident-speed": "1.90 met", "resident-memory": "0.526 met", "resident-limited": "7.00 met",
		"resident-stop": "12.5 missed", "resident-time-growth": "12.5 met", "resident-memory-growth": "12.5 missed",
		"resident-nim": "1.25 met",
		"hub-speed":    "1.90 met", "hub-memory": "0.526 met", "hub-nim": "not measured",
		"service-latency": "0.143 missed", "service-collector": "8.00 met", "service-major": "6.00 missed",
		"walk-time": "0.526 met", "social-time": "0.526 met", "social-traced": "0.500 met",
		"scope-end": "1.00 met", "scope-counts": "3.00 missed",
	}, got)

	report := Report{Scale: 1, Results: all, Targets: targets}
	var text bytes.Buffer
	require.NoError(t, report.WriteTable(&text))
	assert.Regexp(t, `hub 1000000 10000000 1 +nim +0 +timed out`, text.String())
	assert.Contains(t, text.String(), "15 met, 7 missed, 1 not measured.")
	_, err := json.Marshal(report)
	assert.NoError(t, err)
}
