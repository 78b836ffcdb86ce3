package bench

import (
	"math"
	"slices"
)

// Target is one figure beside the bound that the project sets for it.
type Target struct {
	ID      string   `json:"id"`
	Measure string   `json:"measure"`
	Figure  *float64 `json:"figure"` // nil if it was not measured
	Unit    string   `json:"unit"`
	Rule    string   `json:"rule"`
	Bound   float64  `json:"bound"`
	Verdict string   `json:"verdict"`
	Detail  string   `json:"detail,omitempty"` // the measurements behind a ratio
}

const (
	atLeast = "at least"
	atMost  = "at most"
	above   = "above"
	below   = "below"

	met         = "met"
	missed      = "missed"
	notMeasured = "not measured"

	times   = "times"
	percent = "%"
)

// A figure is a measured number, or NaN if there is none.
type figure struct {
	value        float64
	unit, detail string
}

// A quantity is one number of a Measurement, and the way to print it.
type quantity struct {
	of     func(*Measurement) float64
	format func(float64) string
}

var (
	runTime     = quantity{func(m *Measurement) float64 { return m.Seconds }, formatSeconds}
	processTime = quantity{func(m *Measurement) float64 { return m.ProcessSeconds }, formatSeconds}
	peakMemory  = quantity{func(m *Measurement) float64 { return float64(m.PeakBytes) }, formatBytes}
	stopP99     = quantity{func(m *Measurement) float64 { return m.Stops.P99 }, formatMicroseconds}
	requestTail = quantity{func(m *Measurement) float64 { return m.Latency.P9999 }, formatSeconds}
)

// ratio divides a's quantity by b's. A quantity of 0 was not observed: there
// was no stop, or the system does not give peak memory.
func (q quantity) ratio(a, b *Measurement) figure {
	if a == nil || b == nil || q.of(a) == 0 || q.of(b) == 0 {
		return figure{math.NaN(), times, ""}
	}
	return figure{q.of(a) / q.of(b), times, q.format(q.of(a)) + " / " + q.format(q.of(b))}
}

// collectorFigure takes a figure from the account of m's collector.
func collectorFigure(m *Measurement, unit string, of func(*Collector) float64) figure {
	if m == nil {
		return figure{math.NaN(), unit, ""}
	}
	return figure{of(m.Collector), unit, ""}
}

func newTarget(id, measure string, f figure, rule string, bound float64) Target {
	t := Target{ID: id, Measure: measure, Unit: f.unit, Rule: rule, Bound: bound, Verdict: notMeasured, Detail: f.detail}
	if math.IsNaN(f.value) {
		return t
	}
	t.Figure, t.Verdict = &f.value, missed
	if rule == atLeast && f.value >= bound || rule == atMost && f.value <= bound ||
		rule == above && f.value > bound || rule == below && f.value < bound {
		t.Verdict = met
	}
	return t
}

// judge returns the targets of the chosen workloads, and those of a scope.
func judge(o Options, all results, scope Scope) (targets []Target) {
	add := func(id, measure string, f figure, rule string, bound float64) {
		targets = append(targets, newTarget(id, measure, f, rule, bound))
	}
	for _, w := range workloads {
		if !slices.Contains(o.Workloads, w.name) {
			continue
		}
		row := func(id, measure string, f figure, rule string, bound float64) {
			add(w.name+"-"+id, w.name+": "+measure, f, rule, bound)
		}
		get := func(engine Engine, scale float64, workers int) *Measurement {
			if r := all.find(o.spec(w, scale, workers), engine); r != nil {
				return r.Median
			}
			return nil
		}
		ours, alone := get(Rcheap, 1, comparedWorkers), get(Rcheap, 1, 1)
		gos, limited := get(Go, 1, comparedWorkers), get(GoLimited, 1, comparedWorkers)
		speed := func(bound float64) { row("speed", "speed against Go", runTime.ratio(gos, ours), atLeast, bound) }
		memory := func(bound float64) {
			row("memory", "peak memory against Go", peakMemory.ratio(ours, gos), atMost, bound)
		}

		switch w.name {
		case "trees":
			speed(2)
		case "rings":
			speed(1.6)
			row("workers", "speed of two goroutines against one", runTime.ratio(alone, ours), atLeast, 1.7)
		case "resident":
			small := get(Rcheap, smallForm, comparedWorkers)
			speed(1.8)
			memory(0.55)
			row("limited", "speed against Go in equal memory", runTime.ratio(limited, ours), atLeast, 6)
			row("stop", "p99 stop against a tenth of the size", stopP99.ratio(ours, small), atMost, 2)
			row("time-growth", "time against a tenth of the size", runTime.ratio(ours, small), atMost, 15)
			row("memory-growth", "peak memory against a tenth of the size", peakMemory.ratio(ours, small), atMost, 11)
		case "hub":
			speed(1)
			memory(1)
		case "service":
			row("latency", "p99.99 request against Go in equal memory", requestTail.ratio(ours, limited), atMost, 0.1)
			row("collector", "CPU spent collecting",
				collectorFigure(ours, percent, func(c *Collector) float64 { return 100 * c.CPUShare }), atMost, 10)
			row("major", "CPU spent on major collections",
				collectorFigure(ours, percent, func(c *Collector) float64 { return 100 * c.MajorCPUShare }), atMost, 5)
		case "walk":
			row("time", "time against Go", runTime.ratio(ours, gos), atMost, 1.2)
		case "social":
			ops := float64(o.spec(w, 1, comparedWorkers).Ops)
			row("time", "time against Go", runTime.ratio(ours, gos), atMost, 2)
			row("traced", "objects traced for each operation",
				collectorFigure(ours, "", func(c *Collector) float64 { return float64(c.Traced) / ops }), atMost, 1)
		}
		if slices.Contains(peerWorkloads, w.name) {
			row("nim", "speed of one goroutine against Nim ORC", processTime.ratio(get(Nim, 1, 1), alone), above, 1)
		}
	}
	if scope.Bytes > 0 {
		add("scope-end", "scope: ending one that made "+formatBytes(float64(scope.Bytes))+" of garbage",
			figure{1000 * scope.EndSeconds, "ms", ""}, below, 2)
		add("scope-counts", "scope: count operations on objects that stay in it",
			figure{float64(scope.CountOps), "", ""}, atMost, 0)
	}
	return targets
}
