package bench

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// costing returns a Measurement whose times and peak are in proportion to cost.
func costing(cost float64) Measurement {
	spread := &Spread{Count: 1, P99: cost, P9999: cost, Max: cost}
	return Measurement{
		Seconds: cost, OperationSeconds: cost, ProcessSeconds: cost, PeakBytes: uint64(cost * (1 << 20)),
		Stops: spread, Latency: spread, Delays: &Spread{Count: 4, P9999: 0.002, Max: 0.003},
		BuilderCalls:   &Spread{Count: 1, P9999: cost / 1e4, Max: cost / 1e3},
		BystanderCalls: &Spread{Count: 1, P9999: cost / 1e5, Max: cost / 1e4},
		Collector: &Collector{
			CPUShare: 0.08, MajorCPUShare: 0.06, RunCPUShare: 0.04, SerialShare: cost / 400,
			Traced: uint64(cost * 1e6), LiveObjects: 8e6, CountOps: 50e6,
		},
	}
}

// figures returns each target's figure and verdict, by its id.
func figures(targets []Target) map[string]string {
	got := map[string]string{}
	for _, target := range targets {
		got[target.ID] = target.Verdict
		if target.Figure != nil {
			got[target.ID] = formatNumber(*target.Figure) + " " + target.Verdict
		}
	}
	return got
}

func TestTargetsAreJudgedFromTheRightRuns(t *testing.T) {
	o := fullOptions()
	all := o.plan()
	for _, r := range all {
		w, err := lookup(r.Workload)
		require.NoError(t, err)
		cost := map[Engine]float64{Rcheap: 10, Go: 19, GoLimited: 70, Nim: 20, PHP: 1000, Python: 1000}[r.Engine]
		switch {
		case r.Engine == Nim && r.Workload == "hub":
			r.TimedOut = true
			continue
		case r.Engine != Rcheap:
		case r.Workers == 1:
			cost = 16
		case r.Workers == crowdWorkers:
			cost = 25
		case r.Spec == o.spec(w, tenth):
			cost = 0.8
		case r.Spec == o.spec(w, third):
			cost = 15
		case r.Ops > w.ops:
			cost = 24
		case r.Workload == "versions":
			cost = 38
		}
		r.add(costing(cost))
	}
	targets := judge(o, all, Scope{Bytes: 16 << 20, EndSeconds: 0.001, CountOps: 3})

	got := figures(targets)
	assert.Len(t, got, len(targets), "ids are distinct")
	assert.Subset(t, got, map[string]string{
		"trees-speed": "1.90 missed", "trees-nim": "1.25 met",
		"rings-speed": "1.90 met", "rings-workers": "1.60 missed", "rings-nim": "1.25 met",
		"resident-speed": "1.90 met", "resident-memory": "0.526 met", "resident-limited": "7.00 met",
		"resident-stop": "12.5 missed", "resident-time-growth": "12.5 met", "resident-memory-growth": "12.5 missed",
		"resident-nim": "1.25 met",
		"hub-speed":    "1.90 met", "hub-memory": "0.526 met", "hub-nim": "not measured",
		"service-latency": "0.143 missed", "service-latency-default": "0.526 met",
		"service-collector": "8.00 met", "service-major": "6.00 missed",
		"walk-time": "0.526 met", "social-time": "0.526 met", "social-memory": "0.526 met", "social-traced": "0.500 met",
		"scope-end": "1.00 met", "scope-counts": "3.00 missed",

		"splay-traced": "1.25 met", "bfs-traced-longer": "3.00 missed", "dom-collector": "4.00 met",
		"splay-counts": "50.0 missed", "edits-workers": "1.60 missed", "lru-third-memory": "0.789 met",
		"five-speed": "1.90 met", "five-least-speed": "1.90 met", "five-limited": "7.00 met",
		"five-memory": "0.526 met", "five-greatest-memory": "0.526 met",
		"five-third-memory": "0.789 missed", "five-greatest-third-memory": "0.789 met",
		"programs-speed": "1.57 met", "programs-least-speed": "0.500 missed", "programs-limited": "5.78 met",
		"programs-memory": "0.637 met", "programs-greatest-memory": "2.00 missed",

		"calls-large-builder-longest": "10.0 missed", "calls-large-builder-tail": "1.00 missed",
		"calls-small-builder-longest": "0.800 met", "calls-large-bystander-tail": "0.100 met",
		"crowd-throughput": "0.400 missed", "crowd-memory": "7.69 met", "crowd-serial": "6.25 missed",
	})
	for _, name := range Names() {
		assert.Contains(t, got, name+"-serial")
	}

	report := Report{Scale: 1, Results: all, Targets: targets}
	var text bytes.Buffer
	require.NoError(t, report.WriteTable(&text))
	assert.Regexp(t, `hub 1000000 10000000 1 +nim +0 +timed out`, text.String())
	assert.Regexp(t, `trees 20 2 +rcheap +2.50% +4 +2.00 ms +3.00 ms\n`, text.String())
	assert.Regexp(t, `all programs: least speed against Go .* missed +versions\n`, text.String())
	assert.Contains(t, text.String(), " missed, 1 not measured.", "the plan has a run for every other target")
	_, err := json.Marshal(report)
	assert.NoError(t, err)
}

func TestFiguresShowTheLeastAndGreatestRound(t *testing.T) {
	o := Options{Workloads: []string{"walk"}, Runs: 3, Scale: 1}
	all := o.plan()
	for _, cost := range []float64{0.5, 6, 2} {
		all[0].add(costing(cost))
	}
	all[1].add(costing(1))
	all[1].add(costing(3)) // and no third run

	var text strings.Builder
	require.NoError(t, Report{Scale: 1, Results: all, Targets: judge(o, all, Scope{})}.WriteTable(&text))
	assert.Regexp(t, `rcheap +3 +2.00 s \(0.500-6.00\) `, text.String())
	assert.Regexp(t, `walk: time against Go +1.00 times \(0.500-2.00\) `, text.String())
	assert.Equal(t, "-1.50 MiB (-2.00 to 1.00)", inBytes.spread(-1.5*(1<<20), -2<<20, 1<<20))
}

func TestAMeanNeedsAllItsPrograms(t *testing.T) {
	judged := func(names ...string) map[string]string {
		o := Options{Workloads: names, Runs: 1, Scale: 1}
		all := o.plan()
		for _, r := range all {
			if r.TimedOut = r.Workload == "lru" && r.Engine == Go; !r.TimedOut {
				r.add(costing(1))
			}
		}
		return figures(judge(o, all, Scope{}))
	}
	assert.NotContains(t, judged("splay", "dom"), "five-speed")
	assert.NotContains(t, judged(firstPrograms...), "programs-speed")
	assert.Subset(t, judged(programsGroup), map[string]string{
		"five-speed": notMeasured, "five-least-speed": notMeasured, "programs-greatest-memory": notMeasured,
		"programs-limited": "1.00 missed",
	})
}
